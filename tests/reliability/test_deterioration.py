from datetime import date

import numpy as np
import pytest

from core import importing
from inventory.models import Bridge, Inspection, Work
from reliability.engine import _class_test, deterioration
from reliability.models import DeteriorationFit, Policy
from reliability.services import assessing
from tests.support.data import rated_bridge, settle, shared

DEFAULTS = np.array([np.inf, *[30.0] * 9])


def simulated(stays, count, material=0):
    random = np.random.default_rng(material)
    before, months = random.integers(5, 10, count), random.integers(6, 150, count)
    waits = random.exponential(1, (count, 9)) * np.array(stays)[np.maximum(before[:, None] - np.arange(9), 1)]
    after = np.maximum(before - (waits.cumsum(axis=1) < months[:, None] / 12).sum(axis=1), 0)
    return np.array([before, after, months, np.full(count, material)])


def test_known_rates_are_recovered_and_thin_data_leans_on_the_rest():
    stays = [np.inf, 30, 30, 30, 30, 40, 25, 15, 10, 4]
    columns = np.hstack([simulated(stays, 20_000), simulated([np.inf, *[2] * 9], 2, material=1)])
    pooled, by_material = deterioration.fit_by_material(deterioration.Pairs(*columns), 3, DEFAULTS)
    assert by_material[0, 5:] == pytest.approx(stays[5:], rel=0.08)
    assert by_material[1, 1:] == pytest.approx(pooled[1:], rel=0.5)
    assert by_material[2] == pytest.approx(pooled)


def test_the_brier_score_of_one_pair():
    stay = np.exp(-1 / 30)
    chances = np.array([stay, stay / 30, stay / 30**2 / 2])
    scores = deterioration.back_test(deterioration.Pairs(*np.array([[9], [8], [12], [0]])), DEFAULTS[None])
    assert (scores["brier"], scores["brier_no_change"]) == (pytest.approx(((chances - [0, 1, 0]) ** 2).sum()), 2)


def test_repairs_are_left_out_and_the_fit_can_be_adopted(web):
    with assessing.held():
        for number in range(26):
            bridge = rated_bridge(f"B{number}", when=date(2010, 1, 1))
            Inspection.objects.create(bridge=bridge, date=date(2012, 1, 1), superstructure=6 if number > 1 else 8)
        Work.objects.create(bridge=bridge, date=date(2011, 1, 1), name="Patch", repair_to=6)
    web.post("/settings/deterioration/")
    settle()
    fit = DeteriorationFit.objects.get()
    assert fit.left_out == {"improved": 2, "worked_on": 1}
    assert "Screening uses these rates" in web.post("/settings/deterioration/", {"adopt": fit.pk}, follow=True).text
    assert Policy.current().assumptions.parsed().sojourns_of("steel").rating_7 < 5


def test_too_few_inspections_fail_the_job_in_plain_words(api):
    address = api.post("/api/v1/deterioration-fits/")["Location"]
    settle()
    assert "Import another year's inspections" in api.get(address).data["error"]


def test_the_back_test_on_maryland(api):
    importing.run("bridges", [(shared(f"nbi/{name}"), name) for name in ("MD07.txt", "MD17.txt")])
    api.post("/api/v1/deterioration-fits/")
    settle()
    scores = api.get("/api/v1/deterioration-fits/").data["results"][0]["back_test"]
    assert scores["brier"] <= 0.45 < scores["brier_no_change"]
    assert scores["poor_forecast"] == pytest.approx(scores["poor_found"], rel=0.25)
    assert set(scores["parts"]) == {"deck", "superstructure", "substructure", "culvert"}
    classes = scores["classes"]
    assert classes["fit"]["count"]["good"] == pytest.approx(classes["found"]["count"]["good"], abs=2)
    assert classes["fit"]["count"]["poor"] == pytest.approx(classes["found"]["count"]["poor"], abs=2)
    assert classes["fit"]["brier"] <= 0.27
    # The published trial, on another half of the same bridges
    assert classes["no_change"]["brier"] == pytest.approx(0.372, abs=0.02)
    assert classes["found"]["count"] == pytest.approx({"good": 29.0, "fair": 64.9, "poor": 6.1}, abs=2.5)
    assert not scores["doubts"]


def test_the_class_test_takes_the_least_of_the_parts_and_weighs_by_area():
    """Two parts at 7, with stays of 10 and 20 years, ten years on; and a bridge with the slower part alone."""
    stays = np.array([[[np.inf, *[10.0] * 9]], [[np.inf, *[20.0] * 9]]])
    before, after = np.array([[7, 7], [-1, 7]]), np.array([[6, 7], [-1, 7]])
    stretches = _class_test.Stretches(before, after, np.array([120, 120]), np.array([0, 0]), np.array([300.0, 100.0]))
    scores, good = _class_test.scores(stretches, stays, stays), np.exp([-1, -0.5])
    assert scores["fit"]["count"]["good"] == pytest.approx(100 * good.mean())
    assert scores["fit"]["area"]["good"] == pytest.approx(75 * good[0] + 25 * good[1])
    assert scores["fit"]["area"]["poor"] == pytest.approx(75 * (1 - 2.5 * good[0]) + 25 * (1 - 1.625 * good[1]))
    assert scores["found"]["area"] == {"good": 25, "fair": 75, "poor": 0}
    assert scores["no_change"]["brier"] == 1


def test_classes_alone_recover_the_years_that_a_bridge_stays_good():
    before, after, months, material = simulated([np.inf, *[30] * 4, 20, 20, 12, 10, 4], 20_000)
    stand_in = np.array([4, 4, 4, 4, 4, 5, 5, 7, 7, 7])
    pairs = deterioration.Pairs(before, stand_in[after], months, material, by_class=True)
    fitted = deterioration.fit(pairs.take(np.isin(before, (5, 7))), DEFAULTS)
    assert fitted[[5, 7]] == pytest.approx([20, 12], rel=0.08)


def inspected(count, *visits):
    with assessing.held():
        for number in range(count):
            bridge = Bridge.objects.create(identifier=f"B{Bridge.objects.count()}-{number}", material="steel")
            for year, findings in visits:
                Inspection.objects.create(bridge=bridge, date=date(year, 6, 1), **findings)


def fitted(api):
    api.post("/api/v1/deterioration-fits/")
    settle()
    return api.get("/api/v1/deterioration-fits/").data["results"][0]


def test_each_part_has_its_own_rates_and_one_without_data_keeps_what_it_had(api):
    """A deck that is left out of one inspection is paired with its next rating."""
    both = {"deck": 7, "substructure": 7}
    inspected(30, (2000, both), (2005, {"substructure": 7}), (2010, both | {"deck": 6}))
    fit = fitted(api)
    assert (fit["materials"], set(fit["parts"])) == ([], {"deck", "substructure"})
    assert [fit["parts"][part][0]["pairs"][2] for part in ("deck", "substructure")] == [30, 60]
    api.post(f"/api/v1/deterioration-fits/{fit['id']}/adopt/")
    stays = Policy.current().assumptions.parsed().sojourns_of
    assert stays("steel", "deck").rating_7 < 10 < 60 < stays("steel", "substructure").rating_7
    assert stays("steel").rating_7 == 26


def test_a_bridge_is_tested_on_its_longest_run_without_improvement(api):
    inspected(
        30, *((year, {"culvert": rating}) for year, rating in {2000: 5, 2002: 5, 2004: 8, 2008: 7, 2013: 6}.items())
    )
    classes = fitted(api)["back_test"]["classes"]
    assert classes["mean_years"] == pytest.approx(9)
    assert (classes["no_change"]["count"]["good"], classes["found"]["count"]["fair"]) == (100, 100)
    assert classes["found"]["area"] is None


def test_a_list_of_bridges_that_became_poor_is_doubted(api, web):
    inspected(60, (2014, {"condition": "good"}), (2016, {"condition": "fair"}), (2018, {"condition": "poor"}))
    assert set(fitted(api)["parts"]) == {"overall"}
    assert "lists only bridges that became poor" in web.get("/settings/deterioration/").text


def test_a_fit_from_before_there_were_parts_still_opens_and_can_be_used(web):
    row = {"material": "all", "years": [20.0] * 9, "pairs": [5] * 9}
    scores = {"brier": 0.4, "brier_no_change": 0.6, "brier_defaults": 0.5, "poor_forecast": 3.0, "poor_found": 2}
    fit = DeteriorationFit.objects.create(materials=[row], back_test=scores | {"pairs": 40}, left_out={})
    page = web.post("/settings/deterioration/", {"adopt": fit.pk}, follow=True).text
    assert "better than assuming no change" in page
    assert Policy.current().assumptions.parsed().sojourns_of("steel", "culvert").rating_7 == 20
