"""The sweep must give what the forecaster gives, which the other tests hold to closed forms."""

from datetime import date

import numpy as np
import pytest

from inventory.models import Bridge, Inspection, LoadRating, Work
from reliability.assumptions import MATERIALS, Assumptions
from reliability.engine.effects import Effect
from reliability.evaluation import NOW
from reliability.models import Policy
from reliability.services import assessing
from reliability.services._sweep import Sweep
from reliability.services.forecasting import Forecaster
from tests.support.data import YEAR, arch_bridge

YEARS = 12
NAMES = ["structure", "deck", "superstructure", "substructure", "culvert", "scour"]
WORK = [
    {"repair_to": 7},
    {"repair_to": 8},
    {"ageing_factor": 0.5, "ageing_years": 6},
    {"capacity_factor": 1.25},
    {"load_factor": 0.75},
    {"renew": True},
    {"scour_protection": True},
]


def odd_stock(random, count):
    def pick(*values):
        return values[random.integers(len(values))]

    def day():
        return date(YEAR - int(random.integers(0, 12)), 1, 1)

    for number in range(count):
        bridge = Bridge.objects.create(
            identifier=f"B{number}",
            material=pick("", *MATERIALS),
            max_span_m=pick(None, 10, 40),
            over_water=pick(None, False, True),
            service=pick("open", "open", "posted", "closed"),
            fracture_critical=pick(False, True),
            road_class=pick("", "interstate", "local"),
        )
        for _ in range(pick(0, 1, 1, 2, 3)):
            parts = pick(["deck", "superstructure", "substructure"], ["culvert"], ["substructure"], [])
            found = {part: int(random.integers(1, 10)) for part in parts} or {"condition": pick("good", "fair", "poor")}
            Inspection.objects.create(bridge=bridge, date=day(), scour=pick("", "2", "3", "8"), **found)
        for _ in range(pick(0, 1, 1, 2)):
            factor, method = pick(0, 0.7, 1, 1.05, 1.6), pick("analysis", "judgement")
            LoadRating.objects.create(bridge=bridge, date=day(), operating_factor=factor, method=method)
        for _ in range(pick(0, 0, 1, 2)):
            Work.objects.create(bridge=bridge, date=day(), name="Work", acts_on=pick(*NAMES), **pick(*WORK))


@pytest.mark.parametrize(("seed", "growth"), [(0, 0), (1, 0), (2, 1)])
def test_a_sweep_agrees_with_the_forecaster(db, seed, growth):
    random = np.random.default_rng(seed)
    with assessing.held():
        Policy.current().adopt(Assumptions.model_validate({"loads": {"growth_percent": growth}}))
        odd_stock(random, 70)
        if not seed:
            arch_bridge(axles_per_year=1e5)
    ids = list(Bridge.objects.values_list("pk", flat=True))
    forecaster = Forecaster(ids)
    sweep, kinds = Sweep(forecaster, ids, YEARS), [*WORK, {"repair_to": 7, "repair_from": 5}]
    plans = [()] + [
        tuple(
            Effect(YEAR + year, acts_on=(str(random.choice(NAMES)),), **kinds[random.integers(len(kinds))])
            for year in sorted(random.choice(YEARS, random.integers(1, 4), replace=False).tolist())
        )
        for _ in range(14)
    ]
    bridges, numbers = (each.ravel() for each in np.meshgrid(range(len(ids)), [sweep.plan(plan) for plan in plans]))
    below, pf = sweep.safety(bridges, numbers)
    at_most, worth = sweep.condition(bridges, numbers, (2, 4), np.arange(10.0))
    futures = forecaster.forecast([(ids[b], sweep.plan.values[n]) for b, n in zip(bridges, numbers, strict=True)])
    assert 0.1 < below.mean() < 0.9
    for row, future in enumerate(futures):
        outcome = future.outcome
        short = [check.curve.beta[NOW:] < check.target for check in outcome.checks]
        if outcome.estimate:
            short.append(outcome.estimate["middle"] < outcome.details["estimate"]["target_beta"])
        is_open = "closed" not in outcome.marks
        assert below[row].tolist() == (np.any(short, axis=0)[:YEARS] & is_open).tolist()
        assert np.allclose(pf[row], future.collapse_pf()[:YEARS], rtol=1e-5, atol=0)
        if outlook := future.condition:
            assert np.allclose(at_most[row], outlook.ratings.cumsum(axis=1)[:YEARS, [2, 4]].T)
            means = np.mean([each[[0, YEARS - 1]] @ np.arange(10) for each in outlook.parts.values()], axis=0)
            assert np.allclose(worth[row], means)
        else:
            assert not at_most[row].any()
    likely, names = sweep.likely(np.zeros(len(ids), int) + sweep.plan(()))
    for place, pk in enumerate(ids):
        outlook = forecaster.present[pk].condition
        found = {name: rating for name, rating in zip(names, likely[place, :, 5], strict=True) if rating < 10}
        expected = outlook.likely(5) if outlook else {}
        assert found == {part.replace("overall", "structure"): rating for part, rating in expected.items()}
