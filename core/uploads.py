"""An import from the browser or the API: keeping the files, looking at their columns, and the job."""

import contextlib
import io
import shutil
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import islice
from typing import Any

from django.core.files.uploadedfile import UploadedFile
from django.db import DatabaseError, transaction

from core import _faults, importing, jobs
from core._undo import capture
from core.errors import Refused
from core.models import Job, Upload
from core.tables import Problems, Reading, Source
from core.tables.records import Glimpse
from core.tables.rows import is_json, sheets

_GLIMPSE_BYTES = 1 << 18
_GLIMPSE_FILES = 30


def keep(kind: str, files: Sequence[UploadedFile], arguments: dict[str, Any]) -> Upload:
    upload = Upload(kind=kind, names=[file.name or "upload" for file in files], arguments=arguments)
    try:
        with _faults.writing(upload.folder.parent):
            upload.folder.mkdir(parents=True)
            for file, (path, _) in zip(files, upload.files(), strict=True):
                with path.open("wb") as copy:
                    shutil.copyfileobj(file, copy)
        upload.save()
    except BaseException:
        shutil.rmtree(upload.folder, ignore_errors=True)
        raise
    return upload


@contextlib.contextmanager
def _discarded_if_full(upload: Upload) -> Iterator[None]:
    """Its files may be what has filled the disk."""
    try:
        yield
    except Exception as error:
        if not isinstance(fault := _faults.diagnose(error), _faults.Full):
            raise
        with contextlib.suppress(DatabaseError):
            upload.delete()
        fault.advice = "Free some space, and upload the files again. What was stored before is unharmed."
        raise fault from None


def glimpse(upload: Upload) -> Glimpse | None:
    """The first file's header and first rows, as its importer reads them; None for a format with no columns to match.

    Raises `Refused` where the file cannot be opened at all.
    """
    importer = importing.IMPORTERS[upload.kind]
    sources = importing.all_sources(upload.files(), upload.arguments.get("options", {}))
    if any(map(importer.has_no_preview, sources[:_GLIMPSE_FILES])):
        return None
    starts = [_start_of(source) for source in sources[: _GLIMPSE_FILES if importer.joins_files else 1]]
    reading = Reading(upload.arguments.get("mapping", {}), glimpse=True)
    request = importing.Request(starts, reading, {}, Problems(), lambda done, total, stage: None)
    try:
        with contextlib.suppress(Refused):
            importer.read(request)
    except Glimpse as seen:
        return seen
    return None


def first_rows(upload: Upload, count: int) -> list[list[str]]:
    """The start of a file whose importer finds its own way through it."""
    source = importing.all_sources(upload.files(), upload.arguments["options"])[0]
    if importing.IMPORTERS[upload.kind].has_no_preview(source) or source.head(100).lstrip()[:1] in ("{", "[", "<"):
        return []
    return [cells[:30] for _, cells in islice(next(sheets(_start_of(source)), ()), count)]


def _start_of(source: Source) -> Source:
    """Whole lines from the start of a large text, so that a reader which needs no header ends quickly."""
    if not source.is_text or source.size <= _GLIMPSE_BYTES or is_json(source) or source.head(100).lstrip()[:1] == "<":
        return source
    start = source.head(_GLIMPSE_BYTES).rpartition("\n")[0].encode()
    return replace(source, size=len(start), _open=lambda: io.BytesIO(start), stated_encoding="utf-8")


def start_job(upload: Upload, user: Any, **changes: Any) -> Job:
    """Import `upload` with its arguments, as altered by `changes`."""
    arguments = upload.arguments | changes
    title = f"{'Dry run of' if arguments.get('dry_run') else 'Import'} {upload}"
    with _discarded_if_full(upload):
        parameters = {"upload": str(upload.pk), "run": arguments, "upload_kind": upload.kind}
        return jobs.start("import", title, parameters, user=user)


def upload_of(job: Job) -> Upload | None:
    upload = Upload.objects.filter(pk=job.parameters.get("upload")).first() if job.kind == "import" else None
    return upload if upload and upload.folder.is_dir() else None


def run_job(job: Job) -> jobs.Result:
    if (upload := upload_of(job)) is None:
        raise Refused("The files are no longer held. Upload them again.")
    arguments, problems = job.parameters["run"], Problems()
    try:
        with _discarded_if_full(upload), capture.belonging_to(lambda: job):
            progress = jobs.reporter(job)
            result = importing.run(upload.kind, upload.files(), progress=progress, problems=problems, **arguments)
    finally:
        Job.objects.filter(pk=job.pk).update(problems=[(p.file, p.line, p.column, p.cause) for p in problems.bad])
    result["dry_run"] = bool(arguments.get("dry_run"))
    Job.objects.filter(pk=job.pk).update(next_url=result["url"])
    # A second attempt may find its own work already stored, with nothing yet started from it.
    if not result["dry_run"] and (result["created"] + result["updated"] or job.attempts):
        for _, follower in importing.imported.send(sender=Job, job=job):
            if isinstance(follower, Job):
                result["next_job"] = follower.pk
    return result


def discard_when_done(job: Job, **signal: Any) -> None:
    if job.state == "done" and not job.result.get("dry_run") and (upload := upload_of(job)):
        transaction.on_commit(upload.delete)
