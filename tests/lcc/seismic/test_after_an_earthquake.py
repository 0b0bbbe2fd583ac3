"""The list, the loss and the pairs after an earthquake, and how findings replace the estimate."""

import math
from datetime import timedelta

import numpy as np
import pytest
from django.core.files.uploadedfile import SimpleUploadedFile
from django.utils import timezone
from scipy.stats import multivariate_normal, norm

from core import exporting
from core.errors import Refused
from core.models import Change
from core.roles import Role
from inventory.models import Bridge, Work
from lcc.seismic.charts._shaking import bands
from lcc.seismic.models import Earthquake, Finding, Fragility
from lcc.seismic.services._shaking import exposure, pairs
from networks.models import CostBasis, Link, Network, Node, Pair
from reliability.services import _next_steps
from tests.lcc.seismic.shakemaps import SIGMA, grid_xml, rasters, shaking, uncertainty_xml, zipped
from tests.lcc.seismic.support import SINGLE_SPAN_MEDIANS, single_span
from tests.support.data import settle
from tests.support.forms import send
from tests.support.tables import imported, undone

pytestmark = pytest.mark.django_db
STRONG, WEAK = {"longitude": -118.05, "latitude": 34.9}, {"longitude": -118.9, "latitude": 34.1}
STATES, RATIOS, TOTAL = ("slight", "moderate", "extensive", "complete"), (0.03, 0.08, 0.25, 1), math.hypot(0.6, SIGMA)


def quake_of(**options):
    files = {"grid.xml": grid_xml(**options), "uncertainty.xml": uncertainty_xml(**options)}
    job = imported(zipped(files), "shakemap", "map.zip")
    return Earthquake.objects.first(), job


def reaching(place, medians=SINGLE_SPAN_MEDIANS, total=TOTAL):
    return norm.cdf(np.log(shaking(**place) / np.array(medians)) / total)


def listed():
    sheet = exporting.EXPORTS["shaking"]()
    return {row[1]: dict(zip(sheet.columns, row, strict=True)) for row in sheet.rows}


def chances(row):
    return [row[state] for state in STATES]


def found(quake, bridge, damage, traffic, **more):
    return Finding.objects.create(earthquake=quake, bridge=bridge, damage=damage, traffic=traffic, **more)


def pair_over(*routes):
    """A and B, joined by a link for each of `routes`, which lists its bridges. Text is one not in the inventory."""
    network = Network.objects.create(name="Roads", geographic=True)
    start, end = (Node.objects.create(network=network, name=name, x=-118.9, y=34.1) for name in "AB")
    for index, bridges in enumerate(routes):
        link = Link.objects.create(network=network, name=str(index), start=start, end=end)
        for each in bridges:
            link.placements.create(network=network, reference=str(each), bridge=None if isinstance(each, str) else each)
    return Pair.objects.create(network=network, origin=start, destination=end)


def cut_off(api, quake):
    address = f"/api/v1/earthquakes/{quake.pk}/pairs/"
    assert api.post(address).status_code == 202
    settle()
    result = api.get(address).json()
    assert not result["stale"]
    return [dict(zip(result["days"], result["pairs"][0][side], strict=True)) for side in ("lower", "upper")]


def test_the_list_is_in_order_and_the_unknown_is_never_unshaken(web, api):
    with pytest.raises(Refused, match="no ShakeMap"):
        listed()
    single_span("far", longitude=0, latitude=0)
    single_span("nowhere")
    single_span("weak", **WEAK, district="2")
    Bridge.objects.create(identifier="unclassed", longitude=-118.9, latitude=34.3)
    single_span("strong", **STRONG)
    own = dict(zip(Fragility.MEDIANS, (0.05, 0.1, 2, 3), strict=True))
    Fragility.objects.create(bridge=single_span("own", **WEAK), measure="PGA", dispersion=0.3, **own)
    Fragility.objects.create(bridge=single_span("other measure", **WEAK), measure="SA(0.2)", **own)
    quake, _ = quake_of()
    rows = listed()
    assert list(rows) == ["strong", "own", "unclassed", "other measure", "weak", "nowhere", "far"]
    assert chances(rows["strong"]) == pytest.approx(reaching(STRONG), rel=1e-4)
    assert chances(rows["own"]) == pytest.approx(norm.cdf(np.log(0.075 / np.array([*own.values()])) / 0.3), abs=1e-5)
    assert rows["unclassed"]["sa_1s_g"] == pytest.approx(shaking(-118.9, 34.3), rel=1e-5)
    for name in ("unclassed", "other measure", "nowhere", "far"):
        assert (chances(rows[name]), rows[name]["expected_loss"], rows[name]["basis"]) == ([None] * 4, None, "unknown")
    assert (rows["far"]["sa_1s_g"], rows["nowhere"]["sa_1s_g"]) == (None, None)
    address = quake.get_absolute_url()
    for tail in ("", "print/", "effects/"):
        assert "4 bridges</a> is unknown" in web.get(address + tail).text
    assert [row.identifier for row in web.get(address + "?district=2").context["rows"]] == ["weak"]
    narrowed = api.get(f"/api/v1/earthquakes/{quake.pk}/bridges/?show=unknown&q=w").json()["results"]
    assert [(row["order"], row["bridge"]) for row in narrowed] == [(6, "nowhere")]
    Bridge.objects.get(identifier="own").fragility_set.get().delete()
    assert send(web, address + "edit/", {"nature": "actual", "closes_at": "slight", "adds_scatter": ""}).redirect_chain
    assert chances(listed()["own"]) == pytest.approx(reaching(WEAK, total=0.6), rel=1e-4)


def test_the_loss_and_its_spread_at_one_position(api):
    bridges = [single_span(name, **STRONG) for name in "AB"]
    quake, _ = quake_of()
    steps = np.diff(RATIOS, prepend=0) * 200 * CostBasis.current().replacement_per_m2
    chance, rho = reaching(STRONG), SIGMA**2 / TOTAL**2
    both = [[multivariate_normal([0, 0], [[1, rho], [rho, 1]]).cdf(norm.ppf([p, q])) for p in chance] for q in chance]
    own, shared = (
        steps @ (each - np.outer(chance, chance)) @ steps for each in (np.minimum.outer(chance, chance), both)
    )
    loss = api.get(f"/api/v1/earthquakes/{quake.pk}/summary/").json()["loss"]
    assert loss["expected"] == pytest.approx(2 * steps @ chance, rel=1e-4)
    assert loss["sd"] == pytest.approx(math.sqrt(2 * own + 2 * shared), rel=0.015)
    found(quake, bridges[0], "moderate", "open")
    found(quake, single_span("far"), "slight", "open")
    loss = api.get(f"/api/v1/earthquakes/{quake.pk}/summary/").json()["loss"]
    assert loss["expected"] == pytest.approx(steps @ chance + steps[:2].sum() + steps[0], rel=1e-4)
    assert loss["sd"] == pytest.approx(math.sqrt(own), rel=0.015)


def test_a_pair_reopens_by_hazuss_days_and_then_by_what_is_found(api, web):
    bridge, today = single_span(**STRONG), timezone.localdate()
    pair_over([bridge])
    quake, _ = quake_of()
    Earthquake.objects.update(occurred_on=today - timedelta(days=10))
    *_, extensive, complete = reaching(STRONG)
    lower, upper = cut_off(api, quake)
    assert lower == upper
    assert lower[0] == pytest.approx(extensive, abs=0.01)
    for day in (30, 90, 270):
        still = (extensive - complete) * norm.sf(day, 75, 42) + complete * norm.sf(day, 230, 110)
        assert lower[day] == pytest.approx(still, abs=0.01)
    finding = found(quake, bridge, "extensive", "closed")
    assert api.get(f"/api/v1/earthquakes/{quake.pk}/pairs/").json()["stale"]
    Bridge.objects.update(service="closed")
    lower, _ = cut_off(api, quake)
    assert (lower[7], lower[90]) == (1, pytest.approx(norm.sf(90, 75, 42) / norm.sf(10, 75, 42), abs=0.01))
    finding.reopens_on = today + timedelta(days=20)
    finding.save()
    lower, _ = cut_off(api, quake)
    assert (lower[14], lower[30]) == (1, 0)
    Bridge.objects.update(service="open")
    Finding.objects.update(traffic="open", reopens_on=None)
    assert "out of date" in web.get(f"{quake.get_absolute_url()}effects/").text
    pairs.keep_recent_up()
    settle()
    assert "on the day is under 0.1%" in web.get(f"{quake.get_absolute_url()}effects/").text


def test_a_missed_day_of_reopening_does_not_promise_tomorrow(api):
    bridge, today = single_span(**STRONG), timezone.localdate()
    pair_over([bridge])
    quake, _ = quake_of()
    Earthquake.objects.update(occurred_on=today - timedelta(days=10))
    found(quake, bridge, "extensive", "closed", reopens_on=today - timedelta(days=2))
    lower, _ = cut_off(api, quake)
    assert lower[90] == pytest.approx(norm.sf(90, 75, 42) / norm.sf(10, 75, 42), abs=0.01)


@pytest.mark.parametrize(("nature", "damage"), [("actual", "none"), ("scenario", "extensive")])
def test_a_bridge_closed_for_another_reason_does_not_reopen_by_being_inspected(api, nature, damage):
    pair_over([bridge := single_span(service="closed", **STRONG)])
    quake, _ = quake_of()
    Earthquake.objects.update(nature=nature, occurred_on=timezone.localdate())
    found(quake, bridge, damage, "closed")
    assert set(cut_off(api, quake)[0].values()) == {1}


def test_a_network_whose_bridges_are_not_placed_is_not_called_safe(api, web):
    network, bridge = pair_over([]).network, single_span(**STRONG)
    quake, _ = quake_of()
    assert [set(bound.values()) for bound in cut_off(api, quake)[:2]] == [{0}, {1}]
    page = web.get(f"{quake.get_absolute_url()}effects/").text
    assert "Whether any saved pair is cut off is unknown" in page
    assert "No bridge has been placed on it" in page
    network.links.get().placements.create(network=network, reference="1", bridge=bridge, doubt="Two roads fit.")
    Bridge.objects.update(unlisted=True)
    cut_off(api, quake)
    page = web.get(f"{quake.get_absolute_url()}effects/").text
    assert "The placing of 1 bridge is still to be checked" in page
    assert "The latest NBI file leaves out 1 bridge" in page


def test_unknown_bridges_bound_a_pair(api):
    pair_over([single_span("far", longitude=0, latitude=0)], ["Not in the inventory"], [single_span(service="closed")])
    lower, upper = cut_off(api, quake_of()[0])
    assert lower[0] == 0
    assert upper[0] == pytest.approx(reaching(WEAK, [0.45])[0], abs=0.01)


def test_an_inspector_records_and_corrects_a_finding(signed_in):
    bridge, _ = single_span("A", **WEAK), single_span("B", **STRONG)
    quake, _ = quake_of()
    address, inspector = f"{quake.get_absolute_url()}bridges/{bridge.pk}/", signed_in(Role.INSPECTOR)
    answer = {"damage": "complete", "traffic": "closed", "inspected_on": "2020-01-02"}
    assert signed_in(Role.VIEWER).post(address, answer).status_code == 403
    assert "cannot be open" in inspector.post(address, answer | {"traffic": "open"}).text
    assert "before the earthquake" in inspector.post(address, answer | {"inspected_on": "2019-01-01"}).text
    assert "1 bridge found closed" in send(inspector, address, answer).text
    assert "Someone has just recorded" in inspector.post(address, answer | {"damage": "none", "first": ""}).text
    assert (chances(listed()["A"]), listed()["A"]["basis"], list(listed())) == ([1] * 4, "found", ["B", "A"])
    assert "complete damage; closed" in inspector.get(bridge.get_absolute_url()).text
    assert _next_steps.of_bridge(Bridge.objects.get(pk=bridge.pk))[0].what == "Record that it is closed."
    send(inspector, address, answer | {"damage": "moderate", "traffic": "open"})
    assert chances(listed()["A"]) == [1, 1, 0, 0]
    assert Change.objects.filter(subject=f"bridge:{bridge.pk}", user="inspector").count() == 2
    Work.objects.create(bridge=bridge, date=timezone.localdate(), name="Weight limit", load_factor=0.8)
    assert "Found after" in inspector.get(bridge.get_absolute_url()).text
    Work.objects.create(bridge=bridge, date=timezone.localdate(), name="Repair", repair_to=7)
    assert "Found after" not in inspector.get(bridge.get_absolute_url()).text
    inspector.post(address + "delete/")
    assert listed()["A"]["basis"] == "estimated"


def test_findings_by_the_api_and_a_scenarios_stay_off_the_bridge(with_token, web):
    bridge, api = single_span(**STRONG), with_token(Role.INSPECTOR)
    quake, _ = quake_of(kind="SCENARIO")
    sent = {"earthquake": quake.pk, "bridge": bridge.pk, "damage": "complete", "traffic": "closed"}
    assert with_token(Role.VIEWER).post("/api/v1/earthquake-findings/", sent).status_code == 403
    assert api.post("/api/v1/earthquake-findings/", sent, format="json").status_code == 201
    assert "already has a finding" in api.post("/api/v1/earthquake-findings/", sent, format="json").text
    assert api.delete(f"/api/v1/earthquakes/{quake.pk}/").status_code == 403
    assert "Found after" not in web.get(bridge.get_absolute_url()).text
    assert listed()["B1"]["event_type"] == "scenario"
    for tail in ("", "print/", "effects/"):
        assert "This is a scenario" in web.get(quake.get_absolute_url() + tail).text


def test_undo_brings_back_the_earlier_version_and_never_loses_a_finding():
    bridge = single_span(**WEAK)
    pair_over([bridge])
    undone(quake_of()[1])
    assert not Earthquake.objects.exists()
    quake, first = quake_of()
    finding = found(quake, bridge, "slight", "open")
    second = quake_of(version=2, scale=2)[1]
    assert listed()["B1"]["sa_1s_g"] == pytest.approx(2 * shaking(**WEAK), rel=1e-5)
    for job in (second, first):
        undone(job)
        assert listed()["B1"]["sa_1s_g"] == pytest.approx(shaking(**WEAK), rel=1e-5)
    assert Finding.objects.get() == finding


def test_merged_bridges_keep_the_worse_damage_and_the_closure(api):
    quake, _ = quake_of()
    kept, other = single_span("A"), single_span("B")
    found(quake, kept, "slight", "closed", notes="Approach")
    found(quake, other, "moderate", "open", notes="Column")
    assert api.post(f"/api/v1/bridges/{kept.pk}/merge/", {"other": other.pk}, format="json").status_code == 200
    held = Finding.objects.values_list("bridge", "damage", "traffic", "notes").get()
    assert held == (kept.pk, "moderate", "closed", "Column\nApproach")


def test_the_bands_on_the_map_lie_where_their_shaking_is():
    quake_of()
    edges = [0, 0.05, 0.1, 0.2, 0.4, 0.8, 99]
    drawn = bands(exposure.grid_of(exposure.earthquakes().get()))
    assert len(drawn) == 3
    for band in drawn:
        level = int(band["properties"]["kind"])
        for (corners,) in band["geometry"]["coordinates"]:
            assert 0.99 * edges[level] < shaking(*np.mean(corners[:4], axis=0)) < 1.01 * edges[level + 1]


def test_rasters_can_be_previewed(web):
    file = SimpleUploadedFile("raster.zip", zipped(rasters()))
    page = web.post("/import/shakemap/", {"file": file, "preview": ""}, follow=True).text
    assert "no columns to match" in page
