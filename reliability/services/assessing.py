"""The assessment job: which bridges need one, and calculating and storing a chunk of them."""

import math
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from datetime import timedelta
from typing import Any, NamedTuple

import numpy as np
from django.db.models import F, Max, Q, QuerySet
from django.dispatch import Signal
from django.urls import reverse
from django.utils import timezone

from core import jobs, side_process
from core.bulk import batches, insert_rows, update_rows
from core.formatting import compact_json, count, jsonable
from core.models import Job, State
from inventory.models import Bridge
from reliability import _condition, inputs
from reliability.concerns import are_grave
from reliability.engine.collapse import CAUSES
from reliability.evaluation import NOW, Outcome, evaluate
from reliability.models import Assessment, Policy, Standing, Status, Urgency
from reliability.modes import scour
from reliability.services import alerts, estimating, inspections
from reliability.services._alerting import clearing, summaries
from reliability.services.alerts import Verdict
from reliability.services.loading import Loaded, load

CHUNK = 1000
_LARGEST_CHUNK = 4000  # a long job takes larger ones, because each commit rewrites much of the indexes
_MANY = 2000
_UNKNOWN = np.array(np.nan, "<f4").tobytes()
_PAUSE = timedelta(hours=1)
"""How long an assessment that was cancelled, or failed, is left alone."""
assessed = Signal()
"""Sent with `bridge_ids`, in the transaction that stores new assessments of them."""

_PLAIN_JSON = (scour.MODE.kind, scour.UNKNOWN.kind)  # their details need no conversion, which takes time
_VERDICT = Verdict._fields
_URGENCY = {True: Urgency.FOUND_BELOW.value, False: Urgency.FORECAST_BELOW.value, None: Urgency.NONE.value}
_held: ContextVar[bool] = ContextVar("held", default=False)


class _Result(NamedTuple):
    verdict: Verdict
    standing: tuple[float | None, int, str | None, bool]
    year: int
    inputs_json: str
    details_json: str
    first_year: int | None
    curves: bytes
    forecasts: bytes


def stale() -> QuerySet[Bridge]:
    """Bridges with no assessment, or whose records or policy have changed since theirs."""
    return Bridge.objects.exclude(standing__revision=F("revision"), standing__epoch=Policy.current().epoch)


def start(*, bridge_ids: Sequence[int] | None = None, recalculate: bool = False, user: Any = None) -> Job:
    """Assess the given bridges or the whole stock: those that have changed, or with `recalculate` every one."""
    title, next_url = "Recalculate every bridge" if recalculate else "Assess what has changed", reverse("overview")
    if bridge_ids is not None:
        title = f"Assess {count(len(bridge_ids), 'bridge')}"
        if len(bridge_ids) == 1 and (bridge := Bridge.objects.filter(pk=bridge_ids[0]).first()):
            title, next_url = f"Assess {bridge}", bridge.get_absolute_url()
    parameters = {"bridges": None if bridge_ids is None else list(bridge_ids), "recalculate": recalculate}
    return jobs.start("assess", title, parameters, user=user, next_url=next_url)


def running() -> Job | None:
    return (
        Job.objects.filter(kind="assess", state__in=(State.QUEUED, State.RUNNING))
        .defer("parameters", "problems")
        .first()
    )


def catch_up() -> None:
    """Assess what was changed with no worker to hear of it, or has aged into a new year."""
    recently = Job.objects.filter(kind="assess", finished_at__gt=timezone.now() - _PAUSE)
    if running() is None and not recently.exclude(state=State.DONE).exists() and stale().exists():
        start()


@contextmanager
def held() -> Iterator[None]:
    """Within this block, changes start no assessments. The caller starts one afterwards."""
    token = _held.set(True)
    try:
        yield
    finally:
        _held.reset(token)


def follow_change(bridge_ids: Sequence[int] | None = None, job: Job | None = None, **signal: Any) -> Job | None:
    """The receiver for a changed record, a changed policy and a finished import."""
    if _held.get() or bridge_ids == [] or (bridge_ids is None and not stale().exists()):
        return None
    return start(bridge_ids=bridge_ids, user=job and job.created_by)


def _may_be_long(job: Job) -> bool:
    """In a large stock any job may be, unless it assesses a few bridges."""
    if job.kind == "assess" and (chosen := job.parameters["bridges"]) is not None:
        return len(chosen) >= _MANY
    return Bridge.objects.order_by()[_MANY:].exists()


side_process._LONG_JOBS.append(_may_be_long)


def run(job: Job) -> jobs.Split:
    if (chosen := job.parameters["bridges"]) is None:
        estimating.keep_fitted()
    scope = Bridge.objects.all() if chosen is None else Bridge.objects.filter(pk__among=chosen)
    settled = Q(standing__revision=F("revision"), standing__epoch=Policy.current().epoch)
    settled &= Q(pk=None) if job.parameters["recalculate"] else ~Q(standing__status=Status.FAILED)
    ids = list(scope.exclude(settled).order_by("pk").values_list("pk", flat=True))
    if len(ids) > summaries.FEW:
        alerts._note_new_inventory(job, scope)
    without = scope.filter(settled, standing__status=Status.NOT_ASSESSABLE).count()
    counts = {"assessed": 0, "unchanged": max(scope.count() - len(ids) - without, 0), "not_assessable": without}
    return jobs.Split(ids, min(max(len(ids) // 50, CHUNK), _LARGEST_CHUNK), counts | {"failed": 0, "failures": []})


def run_chunk(job: Job, bridge_ids: list[int]) -> Callable[[], jobs.Result]:
    loaded = load(bridge_ids)
    dumps = {pk: inputs.dump(each) for pk, each in loaded.inputs.items()}
    prints = {pk: inputs.fingerprint(dumped) for pk, dumped in dumps.items()}
    current = Standing.objects.filter(bridge_id__among=prints).exclude(status=Status.FAILED)
    known = {} if job.parameters["recalculate"] else dict(current.values_list("bridge_id", "fingerprint"))
    wanted = [pk for pk in prints if known.get(pk) != prints[pk]]
    results = {
        pk: _result(outcome, loaded.inputs[pk], dumps[pk], prints[pk])
        for part in batches(wanted, CHUNK)  # which bounds the memory that the arrays take
        for pk, outcome in zip(part, evaluate([loaded.inputs[pk] for pk in part], loaded.assumptions), strict=True)
    }
    states = {pk: _condition.key_of(each, loaded.assumptions) for pk, each in loaded.inputs.items()}
    return lambda: _store(job, loaded, prints, results, states)


def _result(outcome: Outcome, given: inputs.Inputs, dumped: str, fingerprint: str) -> _Result:
    beta, annual_pf, margin, first_year, curves = outcome.beta, None, None, None, b""
    details = outcome.details
    if beta is not None and outcome.target_beta is not None:
        margin = min(check.margin for check in outcome.checks)
        annual_pf = None if "per-axle" in outcome.marks else math.erfc(outcome.annual[NOW] / math.sqrt(2)) / 2
        size = max(map(len, outcome.series.values()))
        rows = [_UNKNOWN * (size - len(values)) + values.astype("<f4").tobytes() for values in outcome.series.values()]
        first_year, curves = given.last_year + 1 - size, b"".join(rows)
        details = details | {"series": list(outcome.series)}
    # A rate that never changes is whole in its column.
    now = {cause: rates.item(0) for cause, rates in outcome.collapse.items()}
    ahead = {cause: each for cause, each in outcome.collapse.items() if each.item(-1) != now[cause]} | outcome.estimate
    details = details | {"forecasts": list(ahead)} if ahead else details
    verdict = Verdict(
        *(fingerprint, outcome.status, outcome.level, outcome.basis, beta, outcome.target_beta, annual_pf),
        *(outcome.year_due, " ".join(outcome.marks), outcome.reason, " ".join(outcome.concerns)),
        _was_found_below(outcome, given) if outcome.status == Status.BELOW else None,
        float(outcome.estimate["chance_below"][0]) if outcome.estimate else None,
        outcome.collapse_rate,
        *map(now.get, CAUSES),
    )
    standing = (margin, _urgency(verdict), *inspections.next_due(given, outcome.year_due))
    is_plain = not given.models and all(model.kind in _PLAIN_JSON for model in given.automatic)
    text = compact_json(details if is_plain else jsonable(details))
    forecasts = b"".join(values.astype("<f4").tobytes() for values in ahead.values())
    return _Result(verdict, standing, given.year, dumped, text, first_year, curves, forecasts)


def _was_found_below(outcome: Outcome, given: inputs.Inputs) -> bool:
    """Whether it was below its line at its latest record, and not only by the decline forecast since."""
    if given.models and not given.surveys:
        return True
    dates = [records[-1].date for records in (given.inspections, given.ratings, given.surveys) if records]
    latest = inputs.year_of(max(filter(None, dates), default=None), given.year)
    return outcome.year_due is not None and outcome.year_due <= latest


def _urgency(verdict: Verdict) -> int:
    if verdict.concerns:
        return (Urgency.GRAVE_CONCERN if are_grave(verdict.concerns.split()) else Urgency.CONCERN).value
    return _URGENCY[verdict.found_below]


def _store(
    job: Job, loaded: Loaded, prints: dict[int, str], results: dict[int, _Result], states: dict[int, str]
) -> jobs.Result:
    """Store what is new, unless a later state of the bridge has been assessed meanwhile."""
    ids = list(Bridge.objects.filter(pk__among=prints).order_by("pk").select_for_update().values_list("pk", flat=True))
    standings = Standing.objects.filter(bridge_id__among=prints)
    columns = ("bridge_id", "revision", "epoch", "fingerprint", "status", "year_due")
    before = {row.bridge_id: row for row in standings.values_list(*columns, named=True)}
    repeated = [pk for pk in results if pk in before and before[pk].fingerprint == prints[pk]]
    old = standings.filter(bridge_id__among=repeated).values_list(
        "bridge_id", "status", "assessment__curves", "assessment__forecasts"
    )
    same = {
        pk
        for pk, status, curves, forecasts in old
        if (status, bytes(curves), bytes(forecasts))
        == (results[pk].verdict.status, results[pk].curves, results[pk].forecasts)
    }
    epoch = Policy.current().epoch
    new, confirmed, counts, failed = [], [], Counter[str](), []
    for pk in ids:
        row = before.get(pk)
        overtaken = row and (row.revision > loaded.revisions[pk] or row.epoch == epoch != loaded.epoch)
        if not overtaken and pk in results and pk not in same:
            new.append(pk)
        elif not overtaken and row and row.fingerprint == prints[pk]:
            due = inspections.next_due(loaded.inputs[pk], row.year_due)
            confirmed.append((loaded.revisions[pk], loaded.epoch, states[pk], *due, pk))
        status = results[pk].verdict.status if pk in results else row and row.status
        troubled = status in (Status.NOT_ASSESSABLE, Status.FAILED)
        counts[str(status) if troubled else "assessed" if pk in results else "unchanged"] += 1
        if status == Status.FAILED and pk in results:
            failed.append(pk)
    update_rows(Standing, ("revision", "epoch", "condition_state", "inspection_due", "due_by_beta"), confirmed)
    if new:
        _insert(job, loaded, {pk: results[pk] for pk in new}, states)
    if before:
        clearing.clear(set(before))
    names = Bridge.objects.filter(pk__among=failed).values_list("pk", "identifier")
    return {**counts, "failures": [f"{identifier}: {results[pk].verdict.reason}" for pk, identifier in names]}


def _insert(job: Job, loaded: Loaded, results: dict[int, _Result], states: dict[int, str]) -> None:
    insert_rows(
        Assessment,
        ("bridge_id", "method_version", *_VERDICT, *_Result._fields[2:]),
        [(pk, inputs.METHOD_VERSION, *result.verdict, *result[2:]) for pk, result in results.items()],
    )
    latest = Assessment.objects.filter(bridge_id__among=results).order_by().values_list("bridge_id").annotate(Max("pk"))
    rows = [
        (pk, assessment, loaded.revisions[pk], loaded.epoch, states[pk], *results[pk].standing, *results[pk].verdict)
        for pk, assessment in latest
    ]
    verdicts = {pk: result.verdict for pk, result in results.items()}
    alerts.raise_for({row[0]: row[1] for row in rows}, loaded.inputs, verdicts, job)
    Standing.objects.filter(bridge_id__among=results).delete()
    insert_rows(
        Standing,
        (
            "bridge_id",
            "assessment_id",
            "revision",
            "epoch",
            "condition_state",
            "margin",
            "urgency",
            "inspection_due",
            "due_by_beta",
            *_VERDICT,
        ),
        rows,
    )
    assessed.send(sender=Assessment, bridge_ids=list(results))
