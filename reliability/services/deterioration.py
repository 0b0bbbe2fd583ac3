"""The job that fits the pace of deterioration to the owner's inspections, and adopting what it finds."""

from collections import Counter
from typing import Any

import numpy as np
from django.urls import reverse

from core import jobs
from core.errors import Refused
from core.models import Job
from inventory.models import Bridge
from reliability.assumptions import _CHAINS, _OVERALL, MATERIALS, Assumptions
from reliability.engine import _class_test, deterioration
from reliability.engine.deterioration import Pairs
from reliability.engine.probability import FloatArray
from reliability.models import DeteriorationFit, Policy
from reliability.services import _inspection_series

FEWEST_PAIRS = 20
_DOUBTED_TIMES = 4


def start(user: Any = None) -> Job:
    return jobs.start(
        "deterioration", "Fit deterioration to the inspections", user=user, next_url=reverse("deterioration")
    )


def run(job: Job) -> jobs.Result:
    """For each part, test on the half of the bridges that a first fit leaves out; then fit to them all."""
    report = jobs.reporter(job)
    report(0, len(_CHAINS) + 1, "Reading the inspections")
    series = _inspection_series.read(Policy.current().assumptions.parsed().stand_ins)
    defaults = Assumptions()._sojourn_years().reshape(len(_CHAINS), len(MATERIALS), -1)
    trial, rows, by_part, left_out, sizes = defaults.copy(), {}, {}, Counter[str](), {}
    for index, part in enumerate(_CHAINS):
        report(index + 1, len(_CHAINS) + 1, f"Fitting: {part}")
        pairs, held_out, repairs = series.pairs(part)
        sizes[part] = len(pairs)
        if len(pairs) < FEWEST_PAIRS or held_out.all() or not held_out.any():
            # As when the fit is in use, a culvert or a bare class with no rates of its own takes the superstructure's.
            trial[index] = trial[0] if np.array_equal(defaults[index], defaults[0]) else defaults[index]
            continue
        trial[index] = deterioration.fit_by_material(pairs.take(~held_out), len(MATERIALS), defaults[index, 0])[1]
        by_part[part] = _tested(pairs.take(held_out), trial[index], defaults[index])
        rows[part] = _rows(pairs, defaults[index, 0])
        left_out += repairs
    if not rows:
        raise Refused(
            f"A fit needs at least {FEWEST_PAIRS} pairs of dated inspections that rate the same part, on several "
            f"bridges, and there are {max(sizes.values())}. Import another year's inspections."
        )
    stretches = series.stretches()
    classes = _class_test.scores(stretches, trial, defaults) if len(stretches.months) else None
    scores = _together(by_part) | {"parts": by_part, "classes": classes}
    scores["doubts"] = [doubt for part, each in rows.items() if (doubt := _doubt(part, each[0]["years"]))]
    fitted = sum(sizes[part] for part in rows)
    fit = DeteriorationFit.objects.create(
        materials=rows.pop("superstructure", []),
        parts=rows,
        back_test=scores,
        left_out=dict(left_out),
        is_example=not Bridge.objects.filter(is_example=False).exists(),
    )
    return {"pairs_fitted": fitted, "pairs_left_out": left_out.total(), "fit": {"id": fit.pk, **scores}}


def adopt(fit: DeteriorationFit) -> None:
    """Make the fitted stays the assumptions of β and of the condition forecast, which reassesses the stock."""
    policy = Policy.current()
    policy.adopt(Assumptions.model_validate(policy.assumptions.values | fit.tables()))


def _tested(pairs: Pairs, trial: FloatArray, defaults: FloatArray) -> dict[str, float]:
    scores = deterioration.back_test(pairs, trial)
    return scores | {"pairs": len(pairs), "brier_defaults": deterioration.back_test(pairs, defaults)["brier"]}


def _together(by_part: dict[str, dict[str, float]]) -> dict[str, Any]:
    """The scores of the ratings that β follows: superstructures and culverts, or without those whatever was fitted."""
    tests = [by_part[part] for part in ("superstructure", "culvert") if part in by_part] or list(by_part.values())
    sums = {name: sum(test[name] for test in tests) for name in ("pairs", "poor_forecast", "poor_found")}
    scores = ("brier", "brier_no_change", "brier_defaults")
    return {name: sum(test[name] * test["pairs"] for test in tests) / sums["pairs"] for name in scores} | sums


def _doubt(part: str, years: list[float]) -> str:
    """A warning where the last stays of good and of fair are far from the defaults. `years` are for 9 down to 1."""
    default = Assumptions().sojourns_of("all", part)
    times = (years[2] + years[4]) / (default.rating_7 + default.rating_5)
    if 1 / _DOUBTED_TIMES <= times <= _DOUBTED_TIMES:
        return ""
    subject = "bridge known by its class" if part == _OVERALL else part
    cause = "lists only bridges that became poor" if times < 1 else "repeats old ratings under new dates"
    return (
        f"A {subject} would stay {years[2]:,.1f} years at 7 and {years[4]:,.1f} at 5, where the defaults give "
        f"{default.rating_7:g} and {default.rating_5:g}. Before you use this, check whether your data {cause}."
    )


def _rows(pairs: Pairs, default_years: FloatArray) -> list[dict[str, Any]]:
    pooled, by_material = deterioration.fit_by_material(pairs, len(MATERIALS), default_years)
    rows = [_row("all", pooled, pairs)]
    rows += [_row(name, by_material[i], pairs.take(pairs.material == i)) for i, name in enumerate(MATERIALS)]
    return [row for row in rows if sum(row["pairs"])]


def _row(material: str, sojourn_years: np.ndarray, pairs: Pairs) -> dict[str, Any]:
    """Ratings 9 down to 1: the mean stay, and the pairs that spent time in it."""
    ratings = range(9, 0, -1)
    seen = [int(((pairs.after <= rating) & (rating <= pairs.before)).sum()) for rating in ratings]
    return {
        "material": material,
        "years": [round(float(sojourn_years[rating]), 2) for rating in ratings],
        "pairs": seen,
    }
