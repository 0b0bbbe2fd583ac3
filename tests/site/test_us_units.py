"""US customary units on the site: what is shown and typed changes, and nothing else does."""

import re
from datetime import date

import numpy as np
import pytest
from django.apps import apps
from django.db import transaction
from django.urls import reverse

from betaspan import demo
from betaspan.demo import seismic
from core import _measures, jobs
from core._measures import words
from core.models import Change, Job, Upload
from core.roles import Role
from core.schema import Schema
from inventory.models import AxleSurvey, Bridge, ElementInspection, Member, SectionLoss, Site, Span, StressRecord
from inventory.surveys import ClassifiedCount
from networks.models import CostBasis
from reliability.models import FailureModel, SignOff
from reliability.modes import MODES
from reliability.services import assessing
from tests.support.crawling import Page, crawl
from tests.support.data import arch_bridge, import_text, rated_bridge, settle, standing, table

METRIC = re.compile(
    r"(?<![\w’'/.-])(?:µm|[mck]?m[²³]?|kN|[MG]Pa|kg|gal|tonnes?|(?:kilo|milli)?metres?)(?![\w’'])|\d t\b|\(t\)"
)
JUSTIFIED = (
    # The units that a file may be in, and what was made of one.
    (r"^/import/", r"^([mck]?m(/s2)?|m2|kN|kg|MPa|gal|tonnes)$"),
    (r"^/jobs/", r"\d \S+ \([\d,.]+ [^)]+\)"),
    # How to use a figure from a metric source.
    (r"", r"the NBI's metric tonnes by 32\.4|For a level in gal, divide"),
    # The account's page names both systems.
    (r"^/account/|/units/|/access/", r"^ ?Metric \("),
)
ARCH = {"span_m": 19.3, "rise_m": 5.1, "quarter_rise_m": 3.9, "ring_m": 0.93, "fill_m": 1.3, "barrel": 1, "fill": 0.7}


@pytest.fixture
def us(signed_in):
    client = signed_in(Role.ADMINISTRATOR)
    client.post("/account/", {"units": "us"})
    return client


def page(client, address):
    return Page(address, client.get(address).text)


def form_of(shown):
    """The page's own form, which is the one that guards against a conflict."""
    return next((values for _, values in shown.forms if "form_drawn_at" in values), None)


def send(client, address, **changes):
    return client.post(address, form_of(page(client, address)) | changes)


def edit(bridge):
    return reverse("bridge-edit", args=[bridge.pk])


def test_the_default_is_metric_until_an_administrator_changes_it_and_a_users_choice_wins(signed_in):
    address = edit(rated_bridge())
    engineer, administrator = signed_in(), signed_in(Role.ADMINISTRATOR)

    def unit():
        return re.search(r"Longest span \((\w+)\)", engineer.get(address).text)[1]

    assert (engineer.post("/settings/units/", {"units": "us"}).status_code, unit()) == (403, "m")
    administrator.post("/settings/units/", {"units": "us"})
    assert (unit(), Change.objects.first().after) == ("ft", {"units": "us"})
    for chosen, expected in [("metric", "m"), ("cubits", "m"), ("", "ft")]:
        engineer.post("/account/", {"units": chosen})
        assert unit() == expected
    assert "Nothing was changed" in administrator.post("/settings/units/", {"units": ""}, follow=True).text


def test_a_typed_quantity_is_stored_in_si_and_its_history_is_read_in_each_users_units(us, web):
    bridge = rated_bridge(length_m=30.48, detour_km=7.7, attributes={"Clearance (m)": "5.2"})
    drawn = form_of(page(us, edit(bridge)))
    assert (drawn["length_m"], drawn["detour_km"], ["5.2"] in drawn.values()) == (["100"], ["4.78456"], True)
    send(us, edit(bridge), length_m="1,250")
    bridge.refresh_from_db()
    assert (bridge.length_m, bridge.detour_km, bridge.max_span_m) == (381, 7.7, 25)
    assert "length (ft): 100 → 1250" in page(us, reverse("change-list")).words
    assert "length (m): 30.48 → 381" in page(web, reverse("change-list")).words


def test_a_rate_converts_the_other_way(us):
    send(us, reverse("cost-basis"), replacement_per_m2="300", car_per_km="1")
    basis = CostBasis.current()
    assert (basis.replacement_per_m2, basis.car_per_km) == pytest.approx((3229.173, 0.6213712))
    assert basis.heavy_per_km == 1.2


@pytest.mark.parametrize(
    ("first", "then", "stored", "again"), [("us", "metric", 30.48, "30.48"), ("metric", "us", 100, "328.084")]
)
def test_a_form_is_read_as_it_was_drawn_after_a_switch_in_another_tab(web, first, then, stored, again):
    bridge = rated_bridge()
    web.post("/account/", {"units": first})
    drawn = form_of(page(web, edit(bridge))) | {"length_m": "100"}
    web.post("/account/", {"units": then})
    redrawn = form_of(Page("", web.post(edit(bridge), drawn | {"year_built": "soon"}).text))
    assert redrawn["length_m"] == [again]
    web.post(edit(bridge), redrawn | {"year_built": ""})
    bridge.refresh_from_db()
    assert (bridge.length_m, bridge.max_span_m) == (stored, 25)


def test_a_conflict_is_told_in_us_units_and_saving_over_it_is_exact(us, web):
    bridge = rated_bridge(length_m=48.5)
    mine = form_of(page(us, edit(bridge))) | {"deck_width_m": "40"}
    send(web, edit(bridge), length_m="60.96")
    conflict = Page("", us.post(edit(bridge), mine).text)
    assert "length (ft): 159.121 → 200" in conflict.words
    us.post(edit(bridge), form_of(conflict))
    bridge.refresh_from_db()
    assert (bridge.length_m, bridge.deck_width_m) == (48.5, 12.192)


def test_limits_are_told_in_us_units_and_a_limit_that_is_typed_is_taken(us):
    bridge = arch_bridge()
    refused = Page("", send(us, edit(bridge), length_m="0.2", max_span_m="20000", deck_width_m="wide").text).words
    for told in ("greater than or equal to 0.329 ft.", "less than or equal to 16,400 ft.", "Enter a number."):
        assert told in refused
    assert send(us, edit(bridge), length_m="0.329", max_span_m="16400").status_code == 302
    address = reverse("model-edit", args=[bridge.pk, FailureModel.objects.get().pk])
    refused = Page("", send(us, address, **{"p.arches.1.initial_pal_kn": "0.1"}).text).words
    assert 'Must be at least 0.225 kip, not "0.1".' in refused


def test_a_schema_forms_rows_keep_their_values_when_one_is_removed(us):
    bridge = arch_bridge(arches=[{"initial_pal_kn": load} for load in (900.1, 1000.2, 1100.3)])
    address = reverse("model-edit", args=[bridge.pk, FailureModel.objects.get().pk])
    kept = {name: value for name, value in form_of(page(us, address)).items() if not name.startswith("p.arches.0.")}
    us.post(address, kept | {"p.arches.2.initial_pal_kn": "200"})
    loads = [arch["initial_pal_kn"] for arch in FailureModel.objects.get().parameters["arches"]]
    assert loads == [1000.2, pytest.approx(889.6443)]


@pytest.mark.parametrize("units", ["metric", "us"])
def test_a_schema_form_that_is_saved_as_drawn_keeps_every_digit(web, units):
    web.post("/account/", {"units": units})
    bridge = arch_bridge(arches=[{"initial_pal_kn": 1000 / 3, "shape": 2 / 3}])
    send(web, reverse("model-edit", args=[bridge.pk, FailureModel.objects.get().pk]))
    arch = FailureModel.objects.get().parameters["arches"][0]
    assert (arch["initial_pal_kn"], arch["shape"], arch["joint"]) == (1000 / 3, 2 / 3, 1)


def test_an_imports_option_is_handed_on_in_si_or_refused(us, settings, tmp_path):
    settings.MEDIA_ROOT = tmp_path
    (path := tmp_path / "gauge.csv").write_text("time (s),microstrain\n0,0\n1,100\n2,0\n")
    address = reverse("import", args=["stress"])
    drawn = next(values for _, values in page(us, address).forms if "modulus_mpa" in values) | {"preview": ""}
    for text, status in [("29 000", 200), ("29,000", 302)]:
        with path.open("rb") as file:
            assert us.post(address, drawn | {"file": file, "modulus_mpa": text}).status_code == status
    assert float(Upload.objects.get().arguments["options"]["modulus_mpa"]) == pytest.approx(199_947.96)


def test_the_api_and_downloads_are_the_same_for_everyone(us, web):
    bridge = rated_bridge(length_m=48.5)
    standing(bridge)
    for address in (f"/api/v1/bridges/{bridge.pk}/", "/bridges/?export=csv", reverse("treatment-list") + "?export=csv"):
        assert us.get(address).getvalue() == web.get(address).getvalue()
    refused = us.patch(f"/api/v1/bridges/{bridge.pk}/", {"length_m": 0}, "application/json")
    assert "0.1." in refused.text


def test_a_job_that_runs_inside_a_request_is_metric(db, monkeypatch):
    monkeypatch.setitem(jobs._kinds, "told", jobs.Kind("told", lambda job: {"text": _measures.written(3, "m")}))
    with _measures.using("us"):
        jobs.start("told", "Told")
        settle()
    assert Job.objects.get(kind="told").result == {"text": "3\u00a0m"}


def test_an_owners_own_element_and_a_merge_keep_each_number_with_its_unit(us):
    one, other = rated_bridge("one", length_m=30.48), rated_bridge("other", length_m=60.96)
    for bridge, length_m in [(one, 3.048), (other, 6.096)]:
        Span.objects.create(bridge=bridge, number=1, length_m=length_m)
    told = page(us, f"{reverse('bridge-merge', args=[one.pk])}?other={other.pk}").words
    assert re.search(r"Length \(ft\)\s+100\s+200\s", told)
    assert "clear span (ft) 20, not 10" in told
    own = [[900, None, 50, 30, 20, 0, 0, "m²", "Cladding"]]
    record = ElementInspection.objects.create(bridge=one, date=date(2020, 1, 1), elements=own)
    assert re.search(r"50 m²\s+30\s+20\s", page(us, reverse("element-inspection", args=[record.pk])).words)


def schemas(base=Schema):
    for each in base.__subclasses__():
        yield from (each, *schemas(each))


def test_every_labelled_quantity_has_the_unit_that_its_name_says():
    """Forms go by the label, and the history of a model's parameters by the name."""
    labels = [(f.name, str(f.verbose_name)) for m in apps.get_models() for f in m._meta.fields if f.editable]
    labels = [(name, label) for name, label in labels if label != name.replace("_", " ")]
    labels += [(name, info.title) for each in schemas() for name, info in each.model_fields.items() if info.title]
    found = 0
    for name, label in labels:
        ending = words._IN_NAME.search(name)
        assert words.unit_in(label) == (words._ENDINGS[ending[1].replace("_", " ")] if ending else ""), name
        found += bool(ending)
    assert found > 50


@pytest.fixture
def everything(db, tmp_path):
    """The demo, but for its slow plans, and the kinds of record that it lacks. Gives the pages to start from."""
    demo.load()
    bridge = arch_bridge("extra", axles_per_year=1e5)
    FailureModel.objects.create(
        bridge=bridge, kind="arch-modified", name="Modified", parameters={"arches": [ARCH]}, replaces_screening=True
    )
    Span.objects.create(bridge=bridge, number=1, length_m=9.37, rise_m=2.11, ring_m=0.457, fill_m=0.31)
    member = Member.objects.create(bridge=bridge, name="Tie", area_mm2=9001)
    SectionLoss.objects.create(bridge=bridge, member=member, date=date(2020, 1, 1), loss_mm2=77.7, error_mm2=9.1)
    for model in FailureModel.objects.filter(bridge=bridge):
        model.parameters = MODES[model.kind].schema.model_validate(model.parameters).model_dump(mode="json")
        model.save()
    loads = np.random.default_rng(1).lognormal(4, 0.3, (400, 2)).round(1).tolist()
    axles = table("axle 1 (kN),axle 2 (kN)", *loads, (50, 900))
    import_text(tmp_path, axles, "axle-loads", options={"site": "Scales", "date": "2020-01-01"})
    import_text(tmp_path, "time (s),microstrain\n0,0\n1,100\n2,0\n", "stress")
    counted = ClassifiedCount(classes=[{"name": "A", "vehicles_per_day": 9, "axles": 2, "mean_kn": 61.3, "cov": 0.2}])
    AxleSurvey.objects.create(site=Site.objects.create(name="Count"), date=date(2020, 1, 1), **counted.survey_fields())
    assessing.start()
    settle()
    seismic.follow_up()
    settle()
    starts = ["/", "/account/", edit(bridge), StressRecord.objects.get().get_absolute_url()]
    starts.append(reverse("bridge-records", args=[bridge.pk]))
    for model in FailureModel.objects.select_related("bridge__standing"):
        starts += [reverse(name, args=[model.bridge_id]) for name in ("bridge", "bridge-safety")]
        starts.append(reverse("model-edit", args=[model.bridge_id, model.pk]))
        starts.append(reverse("assessment-report", args=[model.bridge.standing.assessment_id]))
    for survey in AxleSurvey.objects.all():
        starts += [survey.get_absolute_url(), reverse("survey-edit", args=[survey.site_id, survey.pk])]
    return list(dict.fromkeys(starts))


def test_no_page_is_metric_and_no_form_that_is_saved_as_drawn_changes_anything(everything, us):
    pages = list(crawl(us, everything))
    left = {
        line.strip(): each.address
        for each in pages
        for line in each.words.splitlines()
        if METRIC.search(line)
        and not any(re.search(where, each.address) and re.search(what, line) for where, what in JUSTIFIED)
    }
    edits, saved = [], 0
    for each in pages:
        if not (values := form_of(each)):
            continue
        with transaction.atomic():
            last, ranks = Change.objects.latest("pk").pk, list(Bridge.objects.values_list("ranks"))
            status = us.post(each.address, values).status_code
            assert status == 302 or re.search("/(add|new|commit)/", each.address), each.address
            changes = Change.objects.filter(pk__gt=last)
            if not any(change.action == "added" for change in changes) and status == 302:
                saved += 1
                edits += [(each.address, change.differences()) for change in changes]
                assert list(Bridge.objects.values_list("ranks")) == ranks
            transaction.set_rollback(True)
    assert not left, "\n".join(f"{address}: {line}" for line, address in left.items())
    assert edits == []
    assert (len(pages) > 100, saved > 30) == (True, True)


def test_saving_as_drawn_supersedes_no_signature(us):
    bridge = rated_bridge(length_m=48.5, deck_width_m=11.3, max_span_m=24.7)
    signed = standing(bridge).assessment
    us.post(reverse("assessment-sign", args=[signed.pk]), {"comment": "Agreed."})
    assert send(us, edit(bridge)).status_code == 302
    assert standing(bridge).assessment == signed == SignOff.objects.get().assessment
