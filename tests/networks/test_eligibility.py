"""The rule for which treatments a bridge may have, on the example catalogue."""

from datetime import date

import pytest

from inventory.models import Bridge, Inspection, Work
from networks.models import CostBasis, Treatment
from networks.services import candidates
from networks.services.costs import economics
from networks.services.eligibility import Eligibility
from tests.support.data import YEAR, rated_bridge

pytestmark = pytest.mark.django_db
SOUND = {"deck": 8, "superstructure": 8, "substructure": 8}
LIMITS = {f"Restrict loads to {percent}%" for percent in (75, 50, 25)}
ANYWHERE = {"Strengthen by a quarter", "Seismic retrofit", *LIMITS}
WHOLE = {"Rehabilitate the whole bridge", "Replace"}


def offered(findings=SOUND, work=None, **facts):
    bridge = rated_bridge(f"B{Bridge.objects.count()}", **{"material": "concrete"} | facts)
    bridge.inspection_set.all().delete()
    if findings:
        Inspection.objects.create(bridge=bridge, date=date(YEAR, 1, 1), **findings)
    if work:
        Work.objects.create(bridge=bridge, date=date(YEAR, 1, 2), name="Work", **work)
    priced = economics(Bridge.objects.filter(pk=bridge.pk))
    found = candidates.gather(priced, [], list(Treatment.objects.all()), YEAR, lambda *progress: None)
    return {each.name for each in found.actions}


@pytest.mark.parametrize(
    ("findings", "names"),
    [
        (SOUND, {"Seal a deck"}),
        (SOUND | {"deck": 6}, {"Seal a deck", "Overlay a deck"}),
        (SOUND | {"deck": 5}, {"Overlay a deck", "Replace a deck", *WHOLE}),
        (SOUND | {"deck": 4}, {"Replace a deck", *WHOLE}),
        (SOUND | {"superstructure": 5}, {"Seal a deck", "Repair a superstructure", *WHOLE}),
        (SOUND | {"substructure": 3}, {"Seal a deck", "Repair a substructure", *WHOLE}),
        ({"culvert": 4}, {"Line a culvert", *WHOLE}),
        ({"culvert": 6}, set()),
        ({"condition": "poor"}, WHOLE),
        ({"condition": "good"}, set()),
    ],
)
def test_a_treatment_is_offered_in_its_range_on_the_parts_that_a_bridge_has(findings, names):
    assert offered(findings) == ANYWHERE | names


def test_a_critical_part_is_beyond_repair():
    assert offered(SOUND | {"substructure": 2}) == {"Seal a deck", "Replace", "Seismic retrofit", *LIMITS}


def test_the_range_follows_recorded_work():
    repaired = offered(SOUND | {"deck": 4}, {"acts_on": "deck", "repair_to": 9})
    assert repaired == ANYWHERE | {"Seal a deck"}


@pytest.mark.parametrize(("lower", "is_offered"), [(3, False), (4, True), (5, True), (6, False)])
def test_the_lowest_of_its_parts_counts_and_both_ends_are_included(lower, is_offered):
    treatment = Treatment(acts_on="deck, substructure", repair_to=7, worst_condition=4, best_condition=5)
    obstacle = Eligibility("steel").obstacle(treatment, {"deck": 7, "substructure": lower, "superstructure": 2})
    assert obstacle == ("" if is_offered else f"It is not offered at condition {lower}.")


def test_material_and_water():
    assert offered(material="steel") - offered() == {"Paint the steel"}
    assert offered(over_water=True) - offered() == {"Protect against scour"}


@pytest.mark.parametrize(
    ("road_class", "is_offered"), [("local", True), ("Major Collector", True), ("minor arterial", False), ("", False)]
)
def test_road_classes(road_class, is_offered):
    Treatment.objects.filter(name="Seal a deck").update(road_classes="Collector, local")
    assert ("Seal a deck" in offered(road_class=road_class)) == is_offered


@pytest.mark.parametrize(
    "major",
    [
        *({"road_class": name} for name in ("interstate", "freeway", "principal arterial", "Motorway", "trunk road")),
        {"road_class": "local", "highway_system": "NHS"},
    ],
)
def test_a_major_road_is_restricted_only_where_the_settings_allow(major):
    assert offered(road_class="minor arterial") - offered(**major) == LIMITS
    CostBasis.objects.update(restrict_major_roads=True)
    assert offered(**major) >= LIMITS


def test_a_bridge_is_not_restricted_twice():
    assert offered() - offered(service="posted") == LIMITS
    assert offered() - offered(work={"load_factor": 0.9}) == LIMITS


@pytest.mark.parametrize("findings", [SOUND, SOUND | {"superstructure": 3}])
def test_a_closed_bridge_can_only_be_replaced(findings):
    assert offered(findings, service="closed") == {"Replace"}
