"""Work that names parts, recorded and planned. With equal stays T, the drops in t years are Poisson with mean t / T."""

from datetime import date

import numpy as np
import pytest
from scipy import stats

from inventory.models import Bridge, Inspection, LoadRating, Work
from reliability.assumptions import Assumptions
from reliability.engine.collapse import FLOOD, SCOUR
from reliability.engine.effects import Effect, names_in
from reliability.evaluation import NOW
from reliability.models import Policy
from reliability.services.forecasting import Forecaster
from tests.support.data import YEAR

STAYS = {"sojourns": 20, "deck_sojourns": 10, "substructure_sojourns": 40, "culvert_sojourns": 5, "overall_sojourns": 8}
WORN = {"deck": 4, "superstructure": 4, "substructure": 3}
both_ways = pytest.mark.parametrize("recorded", [True, False], ids=["recorded", "planned"])


@pytest.fixture(autouse=True)
def _equal_stays(db):
    tables = {name: [{f"rating_{rating}": years for rating in range(1, 10)}] for name, years in STAYS.items()}
    Policy.current().adopt(Assumptions.model_validate(tables))


def future(findings, recorded=False, acts_on="", ago=0, **work):
    """A bridge over water that was rated when it was sound, has been found as given, and has the work this year."""
    facts = {"material": "steel", "max_span_m": 25, "over_water": True}
    bridge = Bridge.objects.create(identifier=f"B{Bridge.objects.count()}", **facts)
    LoadRating.objects.create(bridge=bridge, date=date(YEAR - 20, 1, 1), operating_factor=1.2)
    Inspection.objects.create(bridge=bridge, date=date(YEAR - ago, 1, 1), scour="5", **findings)
    if work and recorded:
        Work.objects.create(bridge=bridge, date=date(YEAR, 1, 2), name="Work", acts_on=acts_on, **work)
    planned = [Effect(YEAR, acts_on=names_in(acts_on), **work)] if work and not recorded else []
    return Forecaster([bridge.pk]).forecast([(bridge.pk, planned)])[0]


def beta(found):
    """The structure's, from this year on."""
    return next(check.curve.beta[NOW:] for check in found.outcome.checks if check.key == "structure")


def water(found):
    return np.array([found.outcome.collapse[cause][0] for cause in (SCOUR, FLOOD)])


@both_ways
def test_a_deck_repair_moves_only_the_deck(recorded):
    before, after = future(WORN), future(WORN, recorded, "deck", repair_to=9)
    assert after.condition.likely(0) == WORN | {"deck": 9}
    assert after.condition.parts["deck"][10, 9] == pytest.approx(np.exp(-1))
    assert beta(after) == pytest.approx(beta(before))
    assert after.collapse_pf() == pytest.approx(before.collapse_pf())
    assert list(after.outcome.concerns) == ["serious"]


@both_ways
def test_a_substructure_repair_ends_the_tripling_of_the_water_rates(recorded):
    before, after = future(WORN), future(WORN, recorded, "substructure", repair_to=7)
    assert after.condition.likely(0) == WORN | {"substructure": 7}
    assert water(after) == pytest.approx(water(before) / 3)
    assert beta(after) == pytest.approx(beta(before))


@pytest.mark.parametrize(
    ("acts_on", "left"), [("substructure", []), ("", []), ("superstructure", ["serious"]), ("culvert", ["serious"])]
)
def test_a_concern_ends_with_a_recorded_repair_of_its_own_part(acts_on, left):
    assert list(future(WORN, True, acts_on, repair_to=7).outcome.concerns) == left


@both_ways
@pytest.mark.parametrize(
    ("findings", "carrier", "other"),
    [
        (WORN, "superstructure", "culvert"),
        ({"culvert": 4}, "culvert", "superstructure"),
        ({"culvert": 4, "superstructure": 7}, "culvert", "superstructure"),
        ({"culvert": 7, "superstructure": 4}, "superstructure", "culvert"),
    ],
)
def test_a_repair_moves_beta_only_on_the_part_that_carries_the_rating(recorded, findings, carrier, other):
    before, sound = beta(future(findings)), beta(future(findings | {carrier: 7}))
    assert sound[0] > before[0] + 0.1
    assert beta(future(findings, recorded, carrier, repair_to=7))[0] == pytest.approx(sound[0], abs=1e-3)
    assert beta(future(findings, recorded, other, repair_to=7)) == pytest.approx(before)


@both_ways
@pytest.mark.parametrize("repaired", ["culvert", "superstructure"])
def test_mending_one_of_two_poor_carrying_parts_leaves_beta_with_the_other(recorded, repaired):
    findings = {"culvert": 4, "superstructure": 4} | {repaired: 3}
    at_best = beta(future(findings | {repaired: 7}))
    assert beta(future(findings, recorded, repaired, repair_to=7))[0] <= at_best[0] + 1e-3


@both_ways
def test_the_water_rates_stay_tripled_until_the_part_in_the_water_is_mended(recorded):
    assert water(future(WORN, recorded, "superstructure", repair_to=7)) == pytest.approx(water(future(WORN)))
    culvert = {"culvert": 4}
    assert water(future(culvert, recorded, "culvert", repair_to=7)) == pytest.approx(water(future(culvert)) / 3)


@both_ways
@pytest.mark.parametrize(
    ("findings", "repaired", "times"),
    [
        ({"superstructure": 7, "substructure": 4, "culvert": 7}, "culvert", 1),
        ({"superstructure": 7, "substructure": 4, "culvert": 4}, "culvert", 1),
        ({"superstructure": 7, "substructure": 4, "culvert": 7}, "substructure", 3),
        ({"substructure": 4, "culvert": 4}, "structure, scour", 3),
    ],
)
def test_with_a_substructure_and_a_culvert_each_poor_one_must_be_mended(recorded, findings, repaired, times):
    assert water(future(findings, recorded, repaired, repair_to=7)) == pytest.approx(water(future(findings)) / times)


@both_ways
@pytest.mark.parametrize("acts_on", ["deck", "superstructure", "substructure", "culvert"])
def test_a_bridge_known_only_by_its_class_moves_only_by_work_on_the_whole(recorded, acts_on):
    poor = {"condition": "poor"}
    before, part, whole = future(poor), *(future(poor, recorded, names, repair_to=7) for names in (acts_on, ""))
    assert beta(part) == pytest.approx(beta(before))
    assert part.condition.classes == pytest.approx(before.condition.classes)
    assert part.condition.classes[0] == pytest.approx([0, 0, 1])
    assert whole.condition.classes[0] == pytest.approx([1, 0, 0])
    assert beta(whole)[0] > beta(before)[0] + 0.1


def test_an_overlay_mends_no_poor_deck():
    overlay = {"acts_on": "deck", "repair_to": 7, "repair_from": 5}
    assert future(WORN, **overlay).condition.likely(0) == WORN
    deck = future(WORN | {"deck": 6}, ago=10, **overlay).condition.parts["deck"][0]
    assert deck[7] == pytest.approx(stats.poisson.cdf(1, 1))
    assert deck[6:1:-1] == pytest.approx([0, 0, *stats.poisson.pmf([2, 3, 4], 1)])


@both_ways
@pytest.mark.parametrize("part", ["deck", "superstructure", "substructure"])
def test_upkeep_slows_only_its_part(recorded, part):
    fair = dict.fromkeys(WORN, 6)
    before, after = future(fair), future(fair, recorded, part, ageing_factor=0.5, ageing_years=6)
    for name, stay in {"deck": 10, "superstructure": 20, "substructure": 40}.items():
        years = 7 if name == part else 10
        assert after.condition.parts[name][10, 6] == pytest.approx(np.exp(-years / stay))
    assert beta(after)[10] == pytest.approx(beta(before)[7 if part == "superstructure" else 10], abs=1e-3)
