"""Fitting elements' median years to the owner's repeated inspections, and testing the fit on other bridges."""

import zlib
from collections import Counter, defaultdict
from collections.abc import Iterator
from datetime import date
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from django.db.models import Count, Q
from django.urls import reverse

from core import jobs
from core.bulk import batches
from core.errors import Refused
from core.formatting import jsonable
from core.models import Job
from core.schema import parse
from inventory._elements.quantities import Key, Quantities, unpacked
from inventory.models import Bridge, ElementInspection, Work
from reliability._element_assumptions import ElementAssumptions, ElementYears
from reliability._health import DAYS_A_YEAR, state_shares
from reliability.engine import _elements as engine
from reliability.engine.probability import FloatArray
from reliability.models import ElementFit, ElementSettings
from reliability.services import _health

KIND = "element-fit"
_LEAST_YEARS = 0.5
"""A shorter gap shows the inspectors' scatter more than any decline. Assumed."""
_MOST_PAIRS = 20_000
"""Of one element, taken evenly, which bounds the time."""


class _Pair(NamedTuple):
    before: Quantities
    after: Quantities
    years: float
    is_held_out: bool


def start(user: Any = None) -> Job:
    return jobs.start(KIND, "Fit the elements' median years", user=user, next_url=reverse("element-settings"))


def run(job: Job) -> jobs.Result:
    assumed, report, left_out = ElementSettings.current(), jobs.reporter(job), Counter[str]()
    fitted, errors = [], []
    by_element = _pairs(job, left_out)
    for done, (element, table) in enumerate(sorted(by_element.items())):
        report(done, len(by_element), "Fitting")
        pairs, is_held_out = engine.Pairs(table[:, :4], table[:, 4:8], table[:, 8]), table[:, 9] > 0
        left_out["improved"] += int((improved := pairs.improved()).sum())
        if not improved.all():
            prior, trial = np.array(assumed.usual_years(element).years), pairs.take(~improved & is_held_out)
            years = engine.fit(_thinned(pairs.take(~improved)), prior)
            fitted.append({"element": element, "pairs": (~improved).sum(), "years": years.round(1)})
            errors.append(_errors(trial, engine.fit(_thinned(pairs.take(~improved & ~is_held_out)), prior), prior))
    if not fitted:
        raise Refused(
            "There is nothing to fit. It takes the same element in two inspections of a bridge, at least six months "
            "apart, with no repair between them."
        )
    ElementFit.objects.create(**jsonable({"elements": fitted, "back_test": _test(errors), "left_out": dict(left_out)}))
    return {"elements": len(fitted), "pairs": sum(row["pairs"] for row in fitted)}


def rows_of(fit: ElementFit) -> list[ElementYears]:
    return [
        ElementYears(element=row["element"], **dict(zip(("cs1", "cs2", "cs3"), row["years"], strict=True)))
        for row in fit.elements
    ]


def adopt(fit: ElementFit) -> None:
    """Elements that were not fitted keep what they have. Call this in a transaction."""
    assumed = ElementSettings.current()
    rows = {row.element: row.model_dump() for row in (*assumed.elements, *rows_of(fit))}
    _health.adopt(parse(ElementAssumptions, assumed.model_dump() | {"elements": [rows[key] for key in sorted(rows)]}))


def _pairs(job: Job, left_out: Counter[str]) -> dict[int, FloatArray]:
    """By element, a row for each pair: the shares before and after, the years between, and whether it is held out."""
    counted = ElementInspection.objects.standing().order_by("bridge_id").values("bridge_id").annotate(n=Count("pk"))
    ids, report = list(counted.filter(n__gt=1).values_list("bridge_id", flat=True)), jobs.reporter(job)
    tables: dict[int, list[FloatArray]] = defaultdict(list)
    for done, batch in enumerate(batches(ids, 1000)):
        report(done * 1000, len(ids), "Reading")
        grouped: dict[int, list[_Pair]] = defaultdict(list)
        for pair in _of_bridges(set(batch), left_out):
            grouped[pair.before.element].append(pair)
        for element, pairs in grouped.items():
            before, after, *rest = zip(*pairs, strict=True)
            tables[element].append(np.column_stack([state_shares(before), state_shares(after), *rest]))
    return {element: np.concatenate(parts) for element, parts in tables.items()}


def _of_bridges(bridge_ids: set[int], left_out: Counter[str]) -> Iterator[_Pair]:
    seen: dict[tuple[int, Key], list[tuple[date, Quantities]]] = defaultdict(list)
    records = ElementInspection.objects.standing().filter(bridge_id__among=bridge_ids)
    for pk, day, stored in records.values_list("bridge_id", "date", "elements"):
        for row in unpacked(stored):
            seen[pk, row.key].append((day, row))
    worked: dict[int, list[date]] = defaultdict(list)
    repairs = Q(renew=True) | Q(repair_to__isnull=False) | Q(capacity_factor__gt=1) | Q(ageing_years__gt=0)
    for pk, day in Work.objects.filter(repairs, bridge_id__among=bridge_ids).values_list("bridge_id", "date"):
        worked[pk].append(day)
    facts = Bridge.objects.filter(pk__among=bridge_ids).values_list(
        "pk", "identifier", "year_built", "year_reconstructed"
    )
    bridges = {pk: (zlib.crc32(identifier.encode()) % 2 == 1, built) for pk, identifier, *built in facts}
    for (pk, _), found in seen.items():
        is_held_out, built = bridges.get(pk, (False, []))
        for (first, before), (second, after) in pairwise(found):
            years = (second - first).days / DAYS_A_YEAR
            is_rebuilt = any(first.year < (year or 0) <= second.year for year in built)
            if is_rebuilt or any(first < day <= second for day in worked[pk]):
                left_out["worked_on"] += 1
            elif years < _LEAST_YEARS:
                left_out["too_close"] += 1
            else:
                yield _Pair(before, after, years, is_held_out)


def _thinned(pairs: engine.Pairs) -> engine.Pairs:
    return pairs.take(slice(None, None, len(pairs) // _MOST_PAIRS + 1))


def _errors(trial: engine.Pairs, fitted: FloatArray, usual: FloatArray) -> FloatArray:
    """[pair, forecast]: the health index forecast less that found, by the fit, the usual years and no change."""
    forecasts = [*(engine.aged(trial.before, years, trial.years) for years in (fitted, usual)), trial.before]
    return np.column_stack([engine.health_index(shares - trial.after) for shares in forecasts])


def _test(by_element: list[FloatArray]) -> dict[str, Any]:
    if not len(errors := np.concatenate(by_element)):
        return {"pairs": 0}
    return {"pairs": len(errors)} | {
        name: {"bias": column.mean(), "rms_error": np.sqrt((column**2).mean())}
        for name, column in zip(("fitted", "usual", "no_change"), errors.T, strict=True)
    }
