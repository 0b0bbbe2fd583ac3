"""The job that fits the pace of deterioration to the owner's inspections, and adopting what it finds."""

import zlib
from collections import Counter, defaultdict
from datetime import date
from itertools import groupby, pairwise
from typing import Any

import numpy as np
from django.db.models import Q
from django.urls import reverse

from core import jobs
from core.errors import Refused
from core.models import Job
from inventory.models import Bridge, Inspection, Work
from reliability.assumptions import MATERIALS, Assumptions, Sojourns
from reliability.engine import deterioration
from reliability.engine.deterioration import Pairs
from reliability.models import DeteriorationFit, Policy
from reliability.modes.screening import structural_rating

FEWEST_PAIRS = 20
_LONGEST_MONTHS = 1200


def start(user: Any = None) -> Job:
    return jobs.start(
        "deterioration", "Fit deterioration to the inspections", user=user, next_url=reverse("deterioration")
    )


def run(job: Job) -> jobs.Result:
    """Test on the half of the bridges that a first fit leaves out; then fit to them all."""
    report = jobs.reporter(job)
    report(0, 3, "Reading the inspections")
    pairs, held_out, left_out = _pairs()
    if len(pairs) < FEWEST_PAIRS or held_out.all() or not held_out.any():
        raise Refused(
            f"A fit needs at least {FEWEST_PAIRS} pairs of dated inspections that rate the superstructure or culvert, "
            f"on several bridges, and there are {len(pairs)}. Import another year's inspections."
        )
    defaults = np.array(Sojourns().by_rating())
    report(1, 3, "Testing on half of the bridges")
    tested, trial = (
        pairs.take(held_out),
        deterioration.fit_by_material(pairs.take(~held_out), len(MATERIALS), defaults)[1],
    )
    scores = deterioration.back_test(tested, trial) | {"pairs": len(tested)}
    scores["brier_defaults"] = deterioration.back_test(tested, np.tile(defaults, (len(MATERIALS), 1)))["brier"]
    report(2, 3, "Fitting to all of them")
    pooled, by_material = deterioration.fit_by_material(pairs, len(MATERIALS), defaults)
    rows = [_row("all", pooled, pairs)]
    rows += [_row(name, by_material[i], pairs.take(pairs.material == i)) for i, name in enumerate(MATERIALS)]
    fit = DeteriorationFit.objects.create(
        materials=[row for row in rows if sum(row["pairs"])],
        back_test=scores,
        left_out=left_out,
        is_example=not Bridge.objects.filter(is_example=False).exists(),
    )
    return {"pairs_fitted": len(pairs), "pairs_left_out": sum(left_out.values()), "fit": {"id": fit.pk, **scores}}


def adopt(fit: DeteriorationFit) -> None:
    """Make the fitted stays the screening assumptions, which reassesses the stock."""
    policy = Policy.current()
    policy.adopt(Assumptions.model_validate(policy.assumptions.values | {"sojourns": fit.sojourns()}))


def _row(material: str, sojourn_years: np.ndarray, pairs: Pairs) -> dict[str, Any]:
    """Ratings 9 down to 1: the mean stay, and the pairs that spent time in it."""
    ratings = range(9, 0, -1)
    seen = [int(((pairs.after <= rating) & (rating <= pairs.before)).sum()) for rating in ratings]
    return {
        "material": material,
        "years": [round(float(sojourn_years[rating]), 2) for rating in ratings],
        "pairs": seen,
    }


def _pairs() -> tuple[Pairs, np.ndarray, dict[str, int]]:
    """The usable pairs, whether each is held out of the trial fit, and counts of those left out.

    Generated examples are used only where there is nothing else.
    """
    own = Bridge.objects.filter(is_example=False).exists()
    rated = Q(superstructure__isnull=False) | Q(culvert__isnull=False)
    rows = Inspection.objects.filter(rated, date__isnull=False, withdrawn="", bridge__is_example=not own).order_by(
        "bridge_id", "date"
    )
    bridge_columns = (
        "bridge_id",
        "bridge__identifier",
        "bridge__material",
        "bridge__year_built",
        "bridge__year_reconstructed",
    )
    works: dict[int, list[date]] = defaultdict(list)
    for bridge_id, day in Work.objects.filter(Q(renew=True) | Q(repair_to__isnull=False)).values_list(
        "bridge_id", "date"
    ):
        works[bridge_id].append(day)
    found, left_out = [], Counter[str]()
    records = rows.values_list(*bridge_columns, "date", "superstructure", "culvert").iterator(20_000)
    for (bridge_id, identifier, material, *rebuilt), history in groupby(records, lambda row: row[:5]):
        ratings = [
            (day, structural_rating(superstructure, culvert) or 0) for *_, day, superstructure, culvert in history
        ]
        for (first, before), (second, after) in pairwise(ratings):
            months = round((second - first).days * 12 / 365.25)
            if after > before:
                left_out["improved"] += 1
            elif any(first < day <= second for day in works.get(bridge_id, ())) or any(
                first.year < (year or 0) <= second.year for year in rebuilt
            ):
                left_out["worked_on"] += 1
            elif 0 < months <= _LONGEST_MONTHS:
                half = zlib.crc32(identifier.encode()) >> 8 & 1
                found.append((before, after, months, MATERIALS.index(material or "other"), half))
    *columns, halves = np.array(found, dtype=np.int64).reshape(-1, 5).T
    return Pairs(*columns), halves.astype(bool), dict(left_out)
