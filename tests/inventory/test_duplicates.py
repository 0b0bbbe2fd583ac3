"""Merging two records of one bridge, and what the page says before a bridge is deleted."""

from datetime import date

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile
from django.db import connection

from core._dependents import relations
from core.errors import Refused
from core.models import Change
from core.roles import ensure_user
from inventory._duplicates import merge
from inventory.models import Attachment, Bridge, Inspection, LoadRating, SectionLoss, Span, TrafficPeriod, Work
from lcc.planning.models import Commitment
from lcc.seismic.models import BridgeRisk, Fragility, HazardCurve, HazardLink
from networks.models import Action, Network, Placement, Treatment
from reliability.models import FailureModel, SignOff
from tests.support.data import PAPER_ARCHES, nbi_text, rated_bridge, standing
from tests.support.tables import all_tables, imported

pytestmark = pytest.mark.django_db
DAY = date(2020, 5, 1)


@pytest.fixture
def pair():
    return [Bridge.objects.create(identifier=name) for name in ("A", "B")]


def merged(kept, absorbed):
    plan = merge(kept.pk, absorbed.pk)
    connection.check_constraints()
    kept.refresh_from_db()
    return plan


def furnished(name):
    bridge = rated_bridge(name, year_built=1970, length_m=30, span_count=2, structure_type=302)
    Attachment.keep(bridge.inspection_set.get(), SimpleUploadedFile(f"{name}.gif", b"GIF8"))
    bridge.span_set.create(number=1, length_m=12)
    member = bridge.member_set.create(name="Girder")
    SectionLoss.objects.create(bridge=bridge, member=member, date=DAY, loss_mm2=ord(name), error_mm2=1)
    bridge.work_set.create(date=DAY, name="Strengthened", capacity_factor=1.2)
    bridge.trafficperiod_set.create(from_year=1970, to_year=2000, trains_per_day=10)
    Commitment.objects.create(bridge=bridge, treatment=Treatment.objects.first(), year=2100)
    Fragility.objects.create(bridge=bridge, hazus_class=3)
    curve = HazardCurve.objects.create(name=name, measure="Sa(1.0)", levels_g=[0.1, 0.5], annual_rates=[1e-2, 1e-4])
    HazardLink.objects.create(bridge=bridge, curve=curve)
    SignOff.sign(standing(bridge).assessment, ensure_user("ann"), name)
    return bridge


def test_everything_moves_to_a_bridge_that_has_nothing():
    kept, absorbed = Bridge.objects.create(identifier="A"), furnished("B")
    FailureModel.objects.create(bridge=absorbed, kind="arch", name="Arch", parameters=PAPER_ARCHES)
    before = {label: len(rows) for label, rows in all_tables(["reliability.standing"]).items()}
    merged(kept, absorbed)
    after = {label: len(rows) for label, rows in all_tables(["reliability.standing"]).items()}
    assert after == before | {"inventory.bridge": 1, "inventory.alias": 1}
    assert not any(key.model._base_manager.exclude(**{key.name: kept}).exists() for key in relations(Bridge))
    assert SignOff.objects.get().assessment.bridge == kept
    assert (kept.condition, kept.year_built) == ("good", 1970)
    assert set(Change.objects.filter(subject__startswith="bridge").values_list("subject", flat=True)) == {
        f"bridge:{kept.pk}"
    }
    assert standing(kept).revision == kept.revision


def test_what_both_have_becomes_one_and_what_hangs_on_it_stays():
    kept = furnished("A")
    merged(kept, furnished("B"))
    for model in (Inspection, LoadRating, Span, Work, TrafficPeriod, Commitment, Fragility, HazardLink, BridgeRisk):
        assert model.objects.get().bridge == kept
    assert sorted(kept.inspection_set.get().attachments.values_list("name", flat=True)) == ["A.gif", "B.gif"]
    assert sorted(kept.member_set.get().losses.values_list("loss_mm2", flat=True)) == [65, 66]
    assert SignOff.objects.count() == 2


@pytest.mark.parametrize("keeps_the_earlier", [True, False])
def test_each_value_comes_from_the_later_record(keeps_the_earlier):
    imported(nbi_text({"008": "OLD", "090": "706", "029": "100", "027": "1950"}), name="MD06.txt")
    imported(nbi_text({"008": "NEW", "090": "716", "029": "900", "027": "", "049": "60"}), name="MD16.txt")
    old, new = Bridge.objects.named("OLD"), Bridge.objects.named("NEW")
    old.detour_km, old.notes, old.attributes = 7, "Flooded in 1972", {"Ward": "North"}
    old.save()
    Bridge.objects.filter(pk=new.pk).update(attributes={"Painter": "Smith"})
    kept, absorbed = (old, new) if keeps_the_earlier else (new, old)
    merged(kept, absorbed)
    assert (kept.daily_traffic, kept.length_m, kept.year_built, kept.detour_km) == (900, 60, 1950, 7)
    assert (kept.notes, kept.attributes) == ("Flooded in 1972", {"Ward": "North", "Painter": "Smith"})
    assert (kept.inspected_on.year, kept.unlisted) == (2016, False)
    imported(nbi_text({"008": kept.identifier, "090": "710", "029": "500", "027": "1955"}), name="MD10.txt")
    assert Bridge.objects.values_list("daily_traffic", "year_built").get() == (900, 1955)
    imported(nbi_text({"008": absorbed.identifier, "090": "720", "029": "1100"}), name="MD20.txt")
    assert Bridge.objects.values_list("identifier", "daily_traffic").get() == (kept.identifier, 1100)


def test_the_lower_of_two_ratings_of_one_day_counts(pair):
    for bridge, factor in zip(pair, (1.6, 0.8), strict=True):
        bridge.loadrating_set.create(date=DAY, operating_factor=factor)
    assert "0.8 counts" in merged(*pair).notes[0]
    assert {each.operating_factor: bool(each.withdrawn) for each in LoadRating.objects.all()} == {0.8: False, 1.6: True}


@pytest.mark.parametrize(
    ("first", "second", "held"),
    [
        ({"deck": 4, "substructure": 6}, {"deck": 7, "substructure": 6}, 2),
        ({"deck": 4, "substructure": 7}, {"deck": 7, "substructure": 6}, 3),
        ({"deck": 4, "notes": "Spalled"}, {"deck": 4, "substructure": 6, "notes": "Cracked"}, 1),
    ],
)
def test_the_worse_findings_of_one_day_count_and_none_is_lost(pair, first, second, held):
    for bridge, findings in zip(pair, (first, second), strict=True):
        bridge.inspection_set.create(date=DAY, **findings)
    merged(*pair)
    counting = Inspection.objects.get(withdrawn="")
    assert (counting.deck, counting.substructure, pair[0].condition) == (4, 6, "poor")
    assert Inspection.objects.count() == held
    assert held > 1 or counting.notes == "Spalled\n\nCracked"


def test_a_span_that_differs_is_named_and_the_history_keeps_it(pair):
    pair[0].span_set.create(number=1, length_m=10, fill_m=0.5)
    pair[1].span_set.create(number=1, length_m=14)
    assert "clear span (m) 14, not 10" in merged(*pair).notes[0]
    assert Span.objects.values_list("length_m", "fill_m").get() == (14, 0.5)
    assert Change.objects.get(model="inventory.span", after_json="").before["length_m"] == 10


def test_on_one_network_it_lies_on_the_links_of_both(pair):
    imported("id,from,to,bridges\nL1,P,Q,A\nL2,Q,R,B\nL3,R,S,A;B\n", "network")
    Action.objects.create(bridge=pair[1], name="Prop", cost=5, pf_after=0.001)
    revision = Network.objects.get().revision
    merged(*pair)
    assert sorted(Placement.objects.get(bridge=pair[0]).links.values_list("name", flat=True)) == ["L1", "L2", "L3"]
    assert Placement.objects.count() == pair[0].entered_actions.count() == 1
    assert Network.objects.get().revision > revision


def test_traffic_that_would_count_twice_is_refused(pair):
    for bridge, start in zip(pair, (1950, 1980), strict=True):
        bridge.trafficperiod_set.create(from_year=start, to_year=2000, trains_per_day=10)
    with pytest.raises(Refused, match="would count twice"):
        merged(*pair)
    assert Bridge.objects.count() == 2


def test_records_far_apart_are_doubted(pair):
    for bridge, latitude in zip(pair, (39.0, 39.1), strict=True):
        bridge.latitude, bridge.longitude = latitude, -76.0
        bridge.save()
    assert "11.1 km apart" in merged(*pair).doubt  # six nautical miles


def test_by_page_and_by_api(web, api):
    first, second, third = (rated_bridge(name, year_built=1900 + ord(name)) for name in "ABC")
    page, route = f"/bridges/{first.pk}/merge/", f"/api/v1/bridges/{first.pk}/merge/"
    assert f"?other={second.pk}" in web.get(page, {"q": "B"}).text
    preview = web.get(page, {"other": second.pk}).text
    assert "1 inspection and 1 load rating" in preview
    assert "<td>Year built</td><td>1965</td><td>1966</td>" in preview
    assert api.post(route, {"other": third.pk, "dry_run": True}, "json").data["differences"][0]["absorbed"] == "1967"
    assert Bridge.objects.count() == 3
    assert "B is now part of A" in web.post(f"{page}?other={second.pk}", follow=True).text
    assert "no longer exists" in web.post(f"{page}?other={second.pk}").text
    assert [api.post(route, {"other": pk}, "json").status_code for pk in (first.pk, 10**30, third.pk)] == [
        400,
        400,
        200,
    ]
    assert Bridge.objects.get() == first


def test_the_delete_page_counts_what_goes_and_what_loses_its_link(web):
    bridge = rated_bridge("A")
    bridge.inspection_set.create(date=DAY, deck=5)
    Attachment.keep(bridge.inspection_set.first(), SimpleUploadedFile("a.gif", b"GIF8"))
    imported("id,from,to,bridges\nL1,P,Q,A\n", "network")
    assessment = standing(bridge).assessment
    page = web.get(f"/bridges/{bridge.pk}/delete/").text
    assert "With it will go 2 inspections, 1 attachment, 1 load rating and 1 assessment." in page
    assert "lose their link to it: 1 placing on a network." in page
    SignOff.sign(assessment, ensure_user("ann"), "")
    page = web.get(f"/bridges/{bridge.pk}/delete/").text
    assert "It cannot be deleted, because it has 1 signed assessment." in page
    assert '<button class="danger">' not in page
