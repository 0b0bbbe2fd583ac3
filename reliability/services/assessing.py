"""The assessment job: which bridges need one, and calculating and storing a chunk of them."""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from datetime import timedelta
from typing import Any

from django.db import transaction
from django.db.models import F, Max, Q, QuerySet
from django.dispatch import Signal
from django.urls import get_script_prefix
from django.utils import timezone

from core import jobs, side_process
from core.bulk import batches, insert_rows, update_rows
from core.formatting import count
from core.models import Job, State
from inventory.models import Bridge
from reliability import _condition, inputs
from reliability.models import Assessment, Policy, Standing, Status
from reliability.services import _rows, _usual, alerts, estimating, inspections
from reliability.services._alerting import clearing, summaries
from reliability.services._results import Asked, Result
from reliability.services.alerts import Verdict
from reliability.services.loading import Loaded, load

CHUNK = 1000
_LARGEST_CHUNK = 4000  # a long job takes larger ones, because each commit rewrites much of the indexes
_MANY = 2000
_PAUSE = timedelta(hours=1)
"""How long an assessment that was cancelled, or failed, is left alone."""
assessed = Signal()
"""Sent with `bridge_ids`, in the transaction that stores new assessments of them."""

_NOT_ASSESSABLE, _FAILED = Status.NOT_ASSESSABLE.value, Status.FAILED.value
_VERDICT = Verdict._fields
_held: ContextVar[bool] = ContextVar("held", default=False)


def stale() -> QuerySet[Bridge]:
    """Bridges with no assessment, or whose records or policy have changed since theirs."""
    return Bridge.objects.exclude(standing__revision=F("revision"), standing__epoch=Policy.current().epoch)


def start(*, bridge_ids: Sequence[int] | None = None, recalculate: bool = False, user: Any = None) -> Job:
    """Assess the given bridges or the whole stock: those that have changed, or with `recalculate` every one."""
    # The overview is the site's root. To look its route up, a command would load every page.
    title, next_url = "Recalculate every bridge" if recalculate else "Assess what has changed", get_script_prefix()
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
        with transaction.atomic():
            if running() is None:  # an import that held the write lock meanwhile has started its own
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
    dumps = dict(zip(loaded.inputs, inputs._dump_each(list(loaded.inputs.values())), strict=True))
    prints = {pk: inputs.fingerprint(dumped) for pk, dumped in dumps.items()}
    current = Standing.objects.filter(_rows.of("bridge_id", prints)).exclude(status=Status.FAILED)
    known = {} if job.parameters["recalculate"] else dict(current.values_list("bridge_id", "fingerprint"))
    wanted = [pk for pk in prints if known.get(pk) != prints[pk]]
    results: dict[int, Result] = {}
    for part in batches(wanted, CHUNK):  # which bounds the memory that the arrays take
        asked = [Asked(loaded.inputs[pk], dumps[pk], prints[pk]) for pk in part]
        results.update(zip(part, _usual.results(asked, loaded.assumptions), strict=True))
    states = {pk: _condition.key_of(each, loaded.assumptions) for pk, each in loaded.inputs.items()}
    return lambda: _store(job, loaded, prints, results, states)


def _store(
    job: Job, loaded: Loaded, prints: dict[int, str], results: dict[int, Result], states: dict[int, str]
) -> jobs.Result:
    """Store what is new, unless a later state of the bridge has been assessed meanwhile."""
    bridges = Bridge.objects.filter(_rows.of("pk", prints)).order_by("pk")
    ids = list(bridges.select_for_update().values_list("pk", flat=True))
    standings = Standing.objects.filter(_rows.of("bridge_id", prints))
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
        troubled = status in (_NOT_ASSESSABLE, _FAILED)
        counts[str(status) if troubled else "assessed" if pk in results else "unchanged"] += 1
        if status == _FAILED and pk in results:
            failed.append(pk)
    update_rows(Standing, ("revision", "epoch", "condition_state", "inspection_due", "due_by_beta"), confirmed)
    if new:
        _insert(job, loaded, {pk: results[pk] for pk in new}, states)
    if before:
        clearing.clear(set(before))
    names = Bridge.objects.filter(pk__among=failed).values_list("pk", "identifier")
    return {**counts, "failures": [f"{identifier}: {results[pk].verdict.reason}" for pk, identifier in names]}


def _insert(job: Job, loaded: Loaded, results: dict[int, Result], states: dict[int, str]) -> None:
    insert_rows(
        Assessment,
        ("bridge_id", "method_version", *_VERDICT, *Result._fields[2:]),
        [(pk, inputs.METHOD_VERSION, *result.verdict, *result[2:]) for pk, result in results.items()],
    )
    own = _rows.of("bridge_id", results)
    latest = _rows.plain(Assessment.objects.filter(own).order_by().values_list("bridge_id").annotate(Max("pk")))
    rows = [
        (pk, assessment, loaded.revisions[pk], loaded.epoch, states[pk], *results[pk].standing, *results[pk].verdict)
        for pk, assessment in latest
    ]
    verdicts = {pk: result.verdict for pk, result in results.items()}
    alerts.raise_for({row[0]: row[1] for row in rows}, loaded.inputs, verdicts, job)
    Standing.objects.filter(own).delete()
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
