import csv
import io
import math

import pytest
from django.db import connection
from django.test.utils import CaptureQueriesContext
from python_calamine import CalamineWorkbook

from betaspan import demo
from core.roles import Role
from inventory.models import Bridge
from lcc.seismic.models import BridgeRisk, Fragility, GroundMotion, HazardCurve, HazardLink, PierStudy, SpectrumStudy
from lcc.seismic.services import piers
from reliability.models import FailureModel
from tests.lcc.seismic.support import (
    CASE_1,
    CASE_2,
    SINGLE_SPAN_MEDIANS,
    STUDY,
    at2,
    closed_form,
    curve,
    exposed,
    loss_ratio,
    posted,
    single_span,
    wave,
)
from tests.support.data import import_text, settle
from tests.support.tabs import tab

pytestmark = pytest.mark.django_db

LISTS = ["/earthquakes/", *(f"/earthquakes/{name}/" for name in ("hazard", "motions", "spectra", "piers"))]
ROUTES = ["hazard-curves", "hazard-links", "fragilities", "seismic-risks", "ground-motions", "pier-studies"]
FROM_SOURCES = {"level_gal": 800, "ductility": 2, "loss_ratio": 1.1}


def downloaded(response):
    return b"".join(response.streaming_content)


def test_empty_pages_say_what_is_missing(web):
    bridge = single_span()
    for address in LISTS:
        assert " yet." in web.get(address).text
    assert "unknown, which is not the same as low" in web.get(LISTS[0]).text
    assert "Its seismic risk is unknown" in web.get(tab(bridge, "safety")).text


def test_the_demo_has_every_page_and_export_and_can_be_removed(web, signed_in):
    demo.load()
    demo.seismic.follow_up()
    settle()
    optima = [piers.calculate(study)["optimum"]["thickness_mm"] for study in PierStudy.objects.all()]
    assert optima[:2] == [50, 56]
    assert 42 < optima[2] < 74
    records = [
        record for model in (HazardCurve, GroundMotion, SpectrumStudy, PierStudy) for record in model.objects.all()
    ]
    viewer, own = signed_in(Role.VIEWER), f"/earthquakes/bridges/{BridgeRisk.objects.filter(reason='').first().pk}/"
    for address in [*LISTS, own, *(record.get_absolute_url() for record in records)]:
        assert "xample" in viewer.get(address).text
        assert len(downloaded(viewer.get(address, {"export": "csv"})).splitlines()) > 1
        assert downloaded(viewer.get(address, {"export": "xlsx"})).startswith(b"PK")
    for address in (record.get_absolute_url() + action for record in records for action in ("edit/", "delete/")):
        assert (web.get(address).status_code, viewer.post(address).status_code) == (200, 403)
    demo.remove()
    assert not any(type(record).objects.exists() for record in records)


def test_the_ranking_sorts_filters_and_exports(web, api):
    exposed("small", name="=<b>Small</b>")
    exposed("large", length_m=40)
    exposed("unknown", span_count=None)
    page = web.get("/earthquakes/").text
    assert f"USD {600 * 3000 * loss_ratio(SINGLE_SPAN_MEDIANS):,.0f} a year in damage to 2 bridges" in page
    assert "<b>Small" not in page
    rows = list(csv.DictReader(io.StringIO(downloaded(web.get("/earthquakes/?export=csv")).decode("utf-8-sig"))))
    assert [(row["identifier"], row["name"][:2]) for row in rows] == [("large", ""), ("small", "'="), ("unknown", "")]
    assert (rows[2]["expected_annual_loss"], rows[0]["stale"]) == ("", "False")
    for query, expected in {"ordering=expected_annual_loss&risk=known": ["small", "large"], "q=sma": ["small"]}.items():
        assert [row["identifier"] for row in api.get(f"/api/v1/seismic-risks/?{query}").json()["results"]] == expected
    assert "1 bridge found" in web.get("/earthquakes/?hazus_class=3&q=large&risk=").text
    assert 'name="hazus_class" id="id_hazus_class">\n  <option value="" selected>' in page
    assert "No bridge with a known" in web.get("/earthquakes/?hazus_class=99").text
    web.post("/earthquakes/failure-modes/?q=small")
    assert api.post("/api/v1/seismic-risks/failure-modes/", {"joined": True}, format="json").json() == {"changed": 1}
    web.post("/earthquakes/failure-modes/?q=large", {"leave": ""})
    assert [model.bridge.identifier for model in FailureModel.objects.all()] == ["small"]


def test_the_ranking_and_its_button_keep_to_the_selection(web, api):
    exposed("ours", district="1")
    exposed("theirs", district="2")
    web.post("/selection/use/", {"district": "1"})
    page = web.get("/earthquakes/")
    assert [row.bridge.identifier for row in page.context["page"]] == ["ours"]
    assert page.context["whole"]["without_hazard"] == 0
    assert 'action="/earthquakes/failure-modes/?district=1"' in page.text
    web.post("/earthquakes/failure-modes/")
    assert [model.bridge.identifier for model in FailureModel.objects.all()] == ["ours"]
    assert api.get("/api/v1/seismic-risks/summary/?district=2").json()["known"] == 1


def test_a_stale_ranking_says_so_until_it_is_updated(web, api):
    exposed()
    Bridge.objects.update(deck_area_m2=400, revision=99)
    assert "out of date" in web.get("/earthquakes/").text
    assert api.get("/api/v1/seismic-risks/").json()["results"][0]["stale"]
    assert api.post("/api/v1/seismic-risks/run/").status_code == 202
    settle()
    summary = api.get("/api/v1/seismic-risks/summary/").json()
    assert (summary["stale"], BridgeRisk.objects.get().replacement_cost) == (0, 400 * 3000)


def test_lists_take_the_same_queries_however_long_they_are(web, api):
    def queries(count):
        for _ in range(count):
            Fragility.objects.create(bridge=exposed(f"B{Bridge.objects.count()}"))
            parameters = piers.PierParameters(**STUDY, serviceability=CASE_1).model_dump()
            PierStudy.objects.create(name="P", parameters=parameters, hazard=curve(measure="PGA"))
        with CaptureQueriesContext(connection) as captured:
            answers = [*map(web.get, LISTS), *(api.get(f"/api/v1/{route}/") for route in ROUTES)]
        assert {answer.status_code for answer in answers} == {200}
        return len(captured)

    assert queries(1) == queries(5)


def test_a_curve_is_typed_in_attached_and_given_a_fragility(web):
    bridge = single_span()
    points = {"0": {"level_g": 0.1, "value": 0.5}, "1": {"level_g": 1, "value": 0.6}}
    form = {"name": "Typed", "measure": "pga"} | posted({"values": "probability", "years": 50, "points": points})
    assert "The curve rises" in web.post("/earthquakes/hazard/add/", form).text
    address = web.post("/earthquakes/hazard/add/", form | {"p.points.1.value": 0.02}).url
    assert HazardCurve.objects.get().annual_rates == pytest.approx([-math.log(0.5) / 50, -math.log(0.98) / 50])
    assert "in 100 years is 0.75" in web.get(address, {"at.level_gal": 98.0665, "at.years": 100}).text
    assert "its chance is unknown" in web.get(address, {"at.level_gal": 2000}).text
    assert "There is no bridge" in web.post(address, {"bridge": "B9"}).text
    own = web.post(address, {"bridge": "B1"}).url
    assert "its hazard is for PGA" in web.get(own).text
    fragility = dict(zip((*Fragility.MEDIANS, *Fragility.LOSSES), (0.2, 0.3, 0.4, 0.5, 0.1, 0.2, 0.5, 1), strict=True))
    web.post(f"{own}fragility/", fragility | {"measure": "PGA", "dispersion": 0.5, "retrofit_factor": 1})
    assert "The medians were entered" in web.get(own).text
    web.post(f"{own}curves/{HazardLink.objects.get(bridge=bridge).pk}/delete/")
    assert not BridgeRisk.objects.exists()


def test_the_api_does_what_the_forms_do(api):
    bridge, held = single_span(), curve()
    body = {"name": "Typed", "measure": "sa1p0", "levels_g": [0.1, 1], "probabilities": [0.5, 0.02], "years": 50}
    made = api.post("/api/v1/hazard-curves/", body, format="json").json()
    assert (made["measure"], made["annual_rates"][0]) == ("SA(1.0)", pytest.approx(math.log(2) / 50))
    address = f"/api/v1/hazard-curves/{made['id']}/"
    assert "annual_rates.1" in api.patch(address, {"annual_rates": [0.1, 0.2]}, format="json").json()["detail"]
    assert api.post(f"{address}chance/", {"level_gal": 980.665}, format="json").json()["probability"] == pytest.approx(
        0.02
    )
    for pk in (made["id"], held.pk):
        assert api.post("/api/v1/hazard-links/", {"bridge": bridge.pk, "curve": pk}, format="json").status_code == 201
    assert HazardLink.objects.get().curve == held
    body = {"bridge": bridge.pk, "hazus_class": 5, "retrofit_factor": 2, "retrofit_year": 2020}
    assert [api.post("/api/v1/fragilities/", body, format="json").status_code for _ in range(2)] == [201, 400]
    workings = api.get(f"/api/v1/seismic-risks/{bridge.pk}/workings/").json()
    assert workings["states"][3]["annual_rate"] == pytest.approx(closed_form(1.4))
    assert api.post("/api/v1/hazard-curves/attach/", {"within_km": -1}, format="json").status_code == 400


def test_a_pier_study_is_refused_by_field_then_saved_copied_and_exported(web):
    form = {"name": "=Pier"} | posted(STUDY | {"serviceability": CASE_1})
    for field, value, words in [
        ("p.axial_load_kn", 200_000, "The pier yields under its own load"),
        ("p.unit_costs.material_per_t", -1, "Must be at least 0"),
        ("p.serviceability.probability", "", "Is needed where there is no hazard curve"),
    ]:
        page = web.post("/earthquakes/piers/add/", form | {field: value}).text
        assert words in page.partition(f'name="{field}"')[2].partition('class="field')[0]
    assert "must be of peak" in web.post("/earthquakes/piers/add/", form | {"hazard": curve().pk}).text.lower()
    address = web.post("/earthquakes/piers/add/", form).url
    assert "Plates of 50 mm cost least over the pier's life: USD 3,476,182" in web.get(address).text
    book = CalamineWorkbook.from_filelike(io.BytesIO(downloaded(web.get(address, {"export": "xlsx"}))))
    headings, *rows = book.get_sheet_by_index(0).to_python()
    assert [row[0] for row in rows if row[headings.index("optimum")]] == [50]
    assert ["name", "=Pier"] in book.get_sheet_by_index(1).to_python()
    web.post(f"{address}copy/", form)
    assert PierStudy.objects.count() == 2


def test_records_give_spectra_and_a_pier_follows_them(api, web, tmp_path):
    """A steady load needs 2μ / (2μ - 1) of itself at every period, so the whole chain has a closed form."""
    import_text(tmp_path, at2([0.1] * 500 + [0]), "ground-motion", "steady.at2")
    record = GroundMotion.objects.get()
    body = {"name": "Steady", "motions": [record.pk], "damping": 0}
    spectra = api.post("/api/v1/spectrum-studies/", body, format="json").json()
    parameters = STUDY | {"ultimate": FROM_SOURCES | {"earthquake_type": 2, "soil": 2}}
    body = {
        "name": "P",
        "hazard": curve(measure="PGA").pk,
        "ultimate_spectrum": spectra["id"],
        "parameters": parameters,
    }
    assert (
        "not been calculated" in api.post("/api/v1/pier-studies/", body, format="json").json()["ultimate_spectrum"][0]
    )
    assert "data-job" in web.get(f"/earthquakes/spectra/{spectra['id']}/").text
    settle()
    study = api.post("/api/v1/pier-studies/", body, format="json").json()
    required = study["result"]["optimum"]["limit_states"][0]["required_strength_median_kn"]
    assert required == pytest.approx(10840 * 800 / 980.665 * 4 / 3, rel=0.01)
    assert not any("overstated" in text for text in study["result"]["warnings"])
    narrow = {"parameters": STUDY | {"ultimate": FROM_SOURCES | {"sigma_ln": 1e-6}}}
    assert (
        "overstated" in api.post("/api/v1/pier-studies/", body | narrow, format="json").json()["result"]["warnings"][-1]
    )
    quake = study["result"]["earthquakes"][0]
    assert (quake["annual_rate"], quake["sigma_ln"]) == (pytest.approx(1e-4 * (800 / 980.665) ** -2.5), 0.19)
    for route, pk in (
        ("ground-motions", record.pk),
        ("spectrum-studies", spectra["id"]),
        ("hazard-curves", body["hazard"]),
    ):
        assert api.delete(f"/api/v1/{route}/{pk}/").status_code == 409
    assert api.get(f"/api/v1/ground-motions/{record.pk}/").json()["acceleration_g"] == [0.1] * 500 + [0]

    assert "calculated again" in import_text(tmp_path, at2(wave()), "ground-motion", "steady.at2")["warnings"][-1]
    assert "has no result" in web.get(f"/earthquakes/piers/{study['id']}/").text
    changed = {"ultimate_spectrum": None, "parameters": STUDY | {"ultimate": CASE_2}}
    answer = api.patch(f"/api/v1/pier-studies/{study['id']}/", changed, format="json").json()
    assert answer["result"]["optimum"]["thickness_mm"] == 56


def test_only_an_engineer_changes_anything(signed_in, with_token):
    bridge = exposed()
    web, api, held = signed_in(Role.INSPECTOR), with_token(Role.INSPECTOR), HazardCurve.objects.get()
    pages = ["update", "failure-modes", "hazard/add", "hazard/attach", f"hazard/{held.pk}", "spectra/add", "piers/add"]
    pages += [f"bridges/{bridge.pk}/{rest}" for rest in ("fragility", "fragility/delete", "curves/1/delete")]
    routes = [*ROUTES, "spectrum-studies", "hazard-curves/attach", "seismic-risks/run", "seismic-risks/failure-modes"]
    answers = [web.post(f"/earthquakes/{page}/") for page in pages]
    answers += [api.post(f"/api/v1/{route}/") for route in (*routes, "import/hazard", "import/ground-motion")]
    assert {answer.status_code for answer in answers} == {403}
