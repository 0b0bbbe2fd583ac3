"""Undoing an import, for the page, the API and the command line: who may, when it is refused, and the job."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from django.db import transaction
from django.utils import timezone

from core import _guarding, _ownership, history, importing, jobs, worker
from core._undo import capture, listing, planning, reverting
from core.errors import Refused
from core.formatting import count, jsonable
from core.models import Job, Journal, State
from core.roles import Role, check
from core.tables import Problems

JOB = "undo"
_AT_ONCE = 2000
"""An undo of up to this many rows is over before its request is answered."""
_NAMED = 100


def journal_of(job: Job) -> Journal | None:
    return Journal.objects.select_related("job", "undo_job").filter(job=job).first()


def role_for(job: Job) -> Role:
    """Whoever could make an import may undo it."""
    journal = journal_of(job)
    importer = journal and importing.IMPORTERS.get(journal.kind)
    return importer.role if importer else Role.ENGINEER if journal else Role.INSPECTOR


def refusal(job: Job) -> str:
    """Why `job` cannot be undone; empty if it can."""
    journal, name = journal_of(job), f'Job {job.pk}, "{job}",'
    now = timezone.now()
    if job.kind != "import":
        return f"{name} is not an import. Only imports can be undone."
    if not job.finished:
        return f"{name} has not finished. Wait for it, or cancel it."
    if job.result.get("dry_run"):
        return f"{name} was a dry run, so there is nothing to undo."
    if journal is None and job.state != State.DONE:
        return f"{name} imported nothing, so there is nothing to undo."
    if journal is None:
        return f"{name} was made by an earlier version of Betaspan, which kept no record to undo it from."
    if journal.undone_at:
        return f"{name} was already undone on {timezone.localtime(journal.undone_at):%d %B %Y at %H:%M}."
    if (undo := journal.undo_job) and not undo.finished and (undo.alive_at or now) > now - jobs.LEASE:
        return f"{name} is already being undone, by job {journal.undo_job_id}."
    if journal.gap:
        return f"{name} cannot be undone: its importer wrote in a way that cannot be followed ({journal.gap})."
    return ""


def start(job: Job, user: Any = None, *, by_command: bool = False) -> Job:
    """Gives the job of the undo. A small one, and any by the command line, has already run."""
    if not by_command:
        check(user, role_for(job))
        _guarding.refuse(_ownership.job_denial(user, job))
    with transaction.atomic():
        Journal.objects.filter(job=job).select_for_update().exists()
        if reason := refusal(job):
            raise Refused(reason)
        journal = Journal.objects.get(job=job)
        planning.tables_of(journal)
        actor = history._actor.get()
        parameters = {"import": job.pk, "by_command": by_command, "account": actor.user() if actor else ""}
        journal.undo_job = undo = jobs._record(JOB, listing.UNDO_TITLE + job.title, parameters, user, "")
        journal.save(update_fields=["undo_job"])
    if by_command or sum(journal.parts.values_list("rows", flat=True)) <= _AT_ONCE:
        try:
            jobs.run(undo.pk)
        except KeyboardInterrupt:
            jobs._finish(undo, State.CANCELLED)  # or a server would take it up as abandoned
            raise
        undo.refresh_from_db()
    else:
        transaction.on_commit(lambda: worker.send("run_job", undo.pk))
    return undo


def run(job: Job) -> jobs.Result:
    """All of it happens or none, and only once, however often it is asked for."""
    jobs.reporter(job)(1, 10, "Undoing")
    user = job.created_by.get_username() if job.created_by else job.parameters.get("account", "")
    with history._signed(user, job.title), transaction.atomic():
        journal = Journal.objects.select_for_update().get(job_id=job.parameters["import"])
        if journal.undone_at and journal.undo_job_id != job.pk:
            raise Refused(refusal(journal.job))
        if not journal.undone_at:
            _undo(journal, job)
    result = dict(journal.outcome)
    for _, follower in () if job.parameters["by_command"] else importing.imported.send(sender=Job, job=job):
        if isinstance(follower, Job):
            result["next_job"] = follower.pk
    return result


def _undo(journal: Journal, job: Job) -> None:
    counts = reverting.revert(journal)
    journal.outcome = {name: counts[name] for name in ("removed", "restored", "kept")}
    warnings = [f"Kept: {each.title}. {each.reason}" for each in listing.KeptList(journal)[:_NAMED]]
    if counts["kept"] > _NAMED:
        warnings.append(f"Kept too: {count(counts['kept'] - _NAMED, 'record')}, which the import's page lists.")
    history.note(journal.job, {"undone": False}, {"undone": True})
    journal.outcome["warnings"], journal.undone_at, journal.undo_job = warnings, timezone.now(), job
    journal.save()


@contextmanager
def recorded(paths: Sequence[str]) -> Iterator[Callable[[jobs.Result, Problems], int | None]]:
    """Give an import that runs outside any job, within the block, a finished job of its own.

    Yields a function that takes the import's result and its bad rows, and gives the job's number: None for a dry run.
    """
    made, started_at = list[Job](), timezone.now()

    def record() -> Job:
        title = f"Import {', '.join(Path(path).name for path in paths)}"[:280] + " (command line)"
        times = {"started_at": started_at, "finished_at": timezone.now()}
        made.append(Job.objects.create(kind="import", title=title, state=State.DONE, **times))
        return made[0]

    def finish(result: jobs.Result, problems: Problems) -> int | None:
        if not made:
            return None
        bad = [(each.file, each.line, each.column, each.cause) for each in problems.bad]
        outcome = {"result": jsonable(result) | {"dry_run": False}, "next_url": result["url"], "problems": bad}
        Job.objects.filter(pk=made[0].pk).update(finished_at=timezone.now(), **outcome)
        return made[0].pk

    with capture.belonging_to(record):
        yield finish
