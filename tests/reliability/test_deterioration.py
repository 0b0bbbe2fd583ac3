from datetime import date

import numpy as np
import pytest

from core import importing
from inventory.models import Inspection, Work
from reliability.engine import deterioration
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
