"""Starting, running and waiting for jobs. Every step can be delivered twice without harm."""

import logging
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from datetime import timedelta
from itertools import islice
from typing import Any

from django.db import DatabaseError, InterfaceError, OperationalError, connection, transaction
from django.db.models import F, Q, QuerySet, Value
from django.db.models.functions import Coalesce
from django.dispatch import Signal
from django.utils import timezone

from core import _faults, _measures, history, logs, worker
from core.bulk import note_growth
from core.errors import Refused
from core.formatting import jsonable
from core.models import Job, JobChunk, State
from core.roles import Role, check

LEASE = timedelta(seconds=30)
"""A job whose worker has been silent for this long is taken to be abandoned."""
_HEARTBEAT_SECONDS = 5
_MOST_ATTEMPTS = 4
_UNFINISHED = (State.QUEUED, State.RUNNING)

logger = logging.getLogger(__name__)
Result = dict[str, Any]
job_finished = Signal()
"""Sent with `job`, in the transaction that marks it done or failed."""
_scheduled: ContextVar[bool] = ContextVar("scheduled", default=False)
_stalled: dict[int, tuple[float, _faults.Fault]] = {}
"""The jobs that could not even store their failure, with when and why. They are queued again as abandoned."""


class Cancelled(BaseException):
    """Raised in a job's own thread when it reports progress after being cancelled. Handlers of errors let it pass."""


@dataclass(frozen=True)
class Split:
    """What a job's `run` returns to have its `items` done in chunks. `result` is what the chunks' results add to."""

    items: Sequence[Any]
    chunk_size: int
    result: Result


@dataclass(frozen=True)
class Kind:
    """`run` returns the job's result, or a `Split`.

    `run_chunk` calculates outside any transaction, and returns a function that stores its work. That function is
    called at most once, in the transaction that marks the chunk done; its counts are added and its lists joined.
    `role` may cancel or retry any job of the kind.
    """

    name: str
    run: Callable[[Job], Result | Split]
    run_chunk: Callable[[Job, list[Any]], Callable[[], Result]] | None = None
    role: Role = Role.ENGINEER


_kinds: dict[str, Kind] = {}


def register(kind: Kind) -> None:
    _kinds[kind.name] = kind


def start(kind: str, title: str, parameters: Result | None = None, *, user: Any = None, next_url: str = "") -> Job:
    """Record a job, and queue it once the surrounding transaction has committed."""
    job = _record(kind, title, parameters, user, next_url)
    transaction.on_commit(lambda: worker.send("run_job", job.pk))
    return job


def _record(kind: str, title: str, parameters: Result | None, user: Any, next_url: str) -> Job:
    """A job that no worker has been told of. If its caller never runs it, it is queued as an abandoned one."""
    return Job.objects.create(
        kind=kind,
        title=title[:300],
        parameters=parameters or {},
        created_by=user,
        next_url=next_url,
        scheduled=_scheduled.get(),
        alive_at=timezone.now(),
    )


@contextmanager
def scheduled(is_scheduled: bool = True) -> Iterator[None]:
    """Jobs started within the block belong to a scheduled run, so their failure raises an alert."""
    token = _scheduled.set(is_scheduled)
    try:
        yield
    finally:
        _scheduled.reset(token)


def cancel(job: Job, user: Any) -> None:
    """Stop at the next step. What the job has stored so far is whole, and stays."""
    _check_control(job, user)
    with transaction.atomic():
        if not _unfinished(job).update(state=State.CANCELLED, stage="", finished_at=timezone.now()):
            raise Refused("This job has already finished.")


def retry(job: Job, user: Any) -> Job:
    _check_control(job, user)
    if job.state not in (State.FAILED, State.CANCELLED) and not job.result.get("failed"):
        raise Refused("Only a job that failed or was cancelled can be tried again.")
    return start(job.kind, job.title, job.parameters, user=user, next_url=job.next_url)


def _check_control(job: Job, user: Any) -> None:
    check(user, Role.INSPECTOR if job.created_by_id == user.pk else _kinds[job.kind].role)


def _unfinished(job: Job) -> QuerySet[Job]:
    return Job.objects.filter(pk=job.pk, state__in=_UNFINISHED)


def reporter(job: Job) -> Callable[[int, int, str], None]:
    """A function to call with (done, total, stage) as often as is handy. It writes a few times a second at most."""
    last = (0.0, "")

    def report(done: int, total: int, stage: str) -> None:
        nonlocal last
        if stage != last[1] or time.monotonic() - last[0] > 0.3:
            last = (time.monotonic(), stage)
            if not _unfinished(job).update(done=done, total=total, stage=stage[:200]):
                raise Cancelled

    return report


def wait(job: Job, on_progress: Callable[[Job], None] = lambda job: None) -> Job:
    """Watch the row until the job has finished. Raises the fault if it has no room to go on, or to fail."""
    pause = 0.01
    while True:
        job.refresh_from_db()
        on_progress(job)
        if job.finished:
            return job
        is_silent = job.alive_at and timezone.now() - job.alive_at > timedelta(seconds=2 * _HEARTBEAT_SECONDS)
        if fault := _stall(job.pk) or (is_silent and job.state == State.RUNNING and _faults.shortage()):
            raise fault
        time.sleep(pause := min(pause * 1.5, 0.25))


def run(job_id: int) -> None:
    now = timezone.now()
    free = Q(state=State.QUEUED) | Q(state=State.RUNNING, alive_at__lt=now - LEASE)
    _stalled.pop(job_id, None)
    is_ours = False
    with _stalling(job_id):
        claim = {"state": State.RUNNING, "alive_at": now, "started_at": Coalesce("started_at", Value(now))}
        is_ours = bool(Job.objects.filter(free, pk=job_id).update(**claim))
    if not is_ours:
        return
    job = Job.objects.get(pk=job_id)
    with _working_on(job):
        if not job.chunks.exists():
            Job.objects.filter(pk=job_id).update(attempts=F("attempts") + 1)
            if job.attempts >= _MOST_ATTEMPTS:
                raise Refused(f"It broke off {job.attempts} times, perhaps for lack of memory, disk or a database.")
            outcome = _kinds[job.kind].run(job)
            if not isinstance(outcome, Split):
                _finish(job, State.DONE, result=jsonable(outcome))
                return
            _split(job, outcome)
        waiting = list(job.chunks.filter(result__isnull=True).order_by("pk").values_list("pk", flat=True))
        for chunk_id in waiting:
            worker.send("run_chunk", chunk_id)
        if not waiting:
            _gather(job)


def run_chunk(chunk_id: int) -> None:
    waiting = JobChunk.objects.filter(pk=chunk_id, result__isnull=True, job__state__in=_UNFINISHED)
    chunk = waiting.select_related("job").first()
    calculate = _kinds[chunk.job.kind].run_chunk if chunk else None
    if chunk is None or calculate is None or _stall(chunk.job_id):
        return
    job = chunk.job
    with _working_on(job):
        store = calculate(job, chunk.items)
        with transaction.atomic():
            if not JobChunk.objects.filter(pk=chunk_id, result__isnull=True).update(result={}):
                return
            JobChunk.objects.filter(pk=chunk_id).update(result=jsonable(store()))
            Job.objects.filter(pk=job.pk).update(done=F("done") + len(chunk.items), alive_at=timezone.now())
        _gather(job)


def requeue_abandoned() -> None:
    """Queue again the jobs whose message was lost or whose worker has died."""
    silent = Job.objects.filter(state__in=_UNFINISHED, alive_at__lt=timezone.now() - LEASE)
    for job_id in silent.order_by("pk").values_list("pk", flat=True):
        if silent.filter(pk=job_id).update(state=State.QUEUED, alive_at=timezone.now()):
            worker.send("run_job", job_id)


def _split(job: Job, split: Split) -> None:
    items = iter(split.items)
    with transaction.atomic():
        if Job.objects.select_for_update().get(pk=job.pk).finished or job.chunks.exists():
            return
        JobChunk.objects.bulk_create(
            JobChunk(job=job, items=chunk) for chunk in iter(lambda: list(islice(items, split.chunk_size)), [])
        )
        Job.objects.filter(pk=job.pk).update(done=0, total=len(split.items), result=split.result)


def _gather(job: Job) -> None:
    if job.chunks.filter(result__isnull=True).exists():  # which spares SQLite's write lock
        return
    with transaction.atomic():
        locked = Job.objects.select_for_update().get(pk=job.pk)
        if locked.finished or job.chunks.filter(result__isnull=True).exists():
            return
        total = locked.result
        for part in job.chunks.order_by("pk").values_list("result", flat=True):
            for key, value in (part or {}).items():
                total[key] = total[key] + value if key in total else value
        job.chunks.all().delete()
        note_growth(locked.total)
        _finish(job, State.DONE, result=total)


def _finish(job: Job, state: State, **fields: Any) -> None:
    """A job that was cancelled too late to stop it is done, and says so."""
    open_states = (*_UNFINISHED, State.CANCELLED) if state == State.DONE else _UNFINISHED
    with transaction.atomic():
        rows = Job.objects.filter(pk=job.pk, state__in=open_states)
        if rows.update(state=state, stage="", finished_at=timezone.now(), **fields):
            logger.info("%s: %s", job.title, state)
            job_finished.send(sender=Job, job=Job.objects.get(pk=job.pk))


@contextmanager
def _working_on(job: Job) -> Iterator[None]:
    """Keep the job's lease while the block runs, and fail the job, in plain words, if the block does."""
    stop = threading.Event()

    def beat() -> None:
        while not stop.wait(_HEARTBEAT_SECONDS):
            try:
                Job.objects.filter(pk=job.pk).update(alive_at=timezone.now())
            except DatabaseError:
                logger.warning("Job %s could not renew its lease", job.pk)
            finally:
                connection.close()

    threading.Thread(target=beat, daemon=True).start()
    actor = history.Actor(lambda: job.created_by.get_username() if job.created_by else "", job.title)
    with logs.about_job(job.pk), history.acting(actor), scheduled(job.scheduled), _measures.using(_measures.METRIC):
        try:
            yield
        except Cancelled:
            logger.info("%s: cancelled", job.title)
        except Exception as error:
            with _stalling(job.pk):
                _fail(job, error)
        finally:
            stop.set()


def _fail(job: Job, error: Exception) -> None:
    fault = _faults.diagnose(error)
    if isinstance(fault, _faults.Unwritable):
        logger.warning("The job failed: %s", fault)
        _finish(job, State.FAILED, error=str(fault))
    elif isinstance(error, Refused):
        _finish(job, State.FAILED, error=str(error))
    elif isinstance(error, OperationalError | InterfaceError):
        logger.error("The database cannot be used just now; the job will be queued again", exc_info=error)
    else:
        logger.error("The job failed", exc_info=error)
        cause = fault or f"Betaspan met an error of its own ({type(error).__name__}: {error})."
        _finish(job, State.FAILED, error=str(cause))


@contextmanager
def _stalling(job_id: int) -> Iterator[None]:
    try:
        yield
    except DatabaseError as error:
        if not isinstance(fault := _faults.diagnose(error), _faults.Unwritable):
            raise
        _stalled[job_id] = time.monotonic(), fault
        logger.warning("Job %s is held up: %s", job_id, fault)


def _stall(job_id: int) -> _faults.Fault | None:
    since, fault = _stalled.get(job_id, (0.0, None))
    return fault if time.monotonic() - since < LEASE.total_seconds() else None
