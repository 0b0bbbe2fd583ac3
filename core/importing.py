"""Imports of every kind, by page, API or command line: all of the files or none of them."""

import shutil
import uuid
from collections.abc import Callable, Mapping, Sequence
from dataclasses import asdict, dataclass, field
from datetime import date
from pathlib import Path
from typing import Any

from django.conf import settings
from django.core.files.uploadedfile import UploadedFile
from django.db import transaction
from django.dispatch import Signal
from django.utils import timezone

from core import jobs
from core.errors import Refused
from core.models import Job
from core.roles import Role
from core.tables import Problems, Reading, Source, open_sources, values

imported = Signal()
"""Sent after an upload has changed something, with `job`. A receiver may return the job that it starts."""


@dataclass
class Report:
    """Counts of the kind of record imported. `extra` joins them in the JSON; `url` is the page of what was imported."""

    created: int = 0
    updated: int = 0
    unchanged: int = 0
    extra: dict[str, Any] = field(default_factory=dict)
    url: str = ""


@dataclass
class Request:
    sources: list[Source]
    reading: Reading
    options: Mapping[str, str]
    problems: Problems
    progress: Callable[[int, int, str], None]

    def number(self, option: str, low: float, high: float) -> float | None:
        """The value of a numeric option, if it was given."""
        if not (text := self.options.get(option, "").strip()):
            return None
        try:
            value = values.to_number(text, ".")
        except ValueError as error:
            raise Refused(f"{option}: {error}.") from None
        if not low <= value <= high:
            raise Refused(f"{option}: must be from {low:g} to {high:g}, not {text}.")
        return value

    def day(self, option: str) -> date | None:
        """The value of an option that is a past date, if it was given."""
        if not (text := self.options.get(option, "").strip()):
            return None
        try:
            day = values.to_date(text, self.reading.date_order or None)
        except ValueError as error:
            raise Refused(f"{option}: {error}.") from None
        if day > timezone.localdate():
            raise Refused(f"{option}: {day} is in the future.")
        return day


@dataclass(frozen=True)
class Option:
    """Something that an importer needs to be told. It is `--name` on the command line, and a field on the page."""

    name: str
    label: str
    help: str = ""
    choices: tuple[str, ...] = ()


@dataclass(frozen=True)
class Importer:
    """`read` checks every row, writing nothing, and returns the function that stores the good ones."""

    kind: str
    label: str
    description: str
    read: Callable[[Request], Callable[[], Report]]
    options: tuple[Option, ...] = ()
    role: Role = Role.ENGINEER


READING_OPTIONS = (
    Option("decimal", "Decimal mark", "Only needed where a file is ambiguous.", (".", ",")),
    Option("date_order", "Date order", "dmy: day first. mdy: month first.", ("dmy", "mdy")),
    Option("encoding", "Text encoding", "Such as cp1250. Only needed where accented letters come out wrong."),
)

IMPORTERS: dict[str, Importer] = {}


def register(importer: Importer) -> None:
    IMPORTERS[importer.kind] = importer


def parse_mapping(pairs: Sequence[str]) -> dict[str, str]:
    """FIELD=COLUMN pairs as a mapping. An empty COLUMN leaves the field out."""
    if broken := [pair for pair in pairs if "=" not in pair]:
        raise Refused(f'"{broken[0]}" is not of the form FIELD=COLUMN.')
    return {name.strip(): heading.strip() for name, _, heading in (pair.partition("=") for pair in pairs)}


def run(
    kind: str,
    files: Sequence[tuple[Path, str]],
    *,
    options: Mapping[str, str] | None = None,
    mapping: Mapping[str, str] | None = None,
    dry_run: bool = False,
    skip_bad_rows: bool = False,
    progress: Callable[[int, int, str], None] = lambda done, total, stage: None,
) -> dict[str, Any]:
    """Import `files`, each a path and the name that messages give it. Raises `Refused` having changed nothing."""
    options = options or {}
    sources = [source for path, name in files for source in open_sources(path, name, options.get("encoding", ""))]
    reading = Reading(mapping or {}, options.get("decimal", ""), options.get("date_order", ""))
    problems = Problems()
    store = IMPORTERS[kind].read(Request(sources, reading, options, problems, progress))
    problems.refuse_unless(skip_bad_rows)
    for source in sources:
        if source.encoding_is_guessed:
            problems.note(
                f"{source.name} is not Unicode and was read as {source.encoding}. Check its accented letters."
            )
    progress(9, 10, "Storing")
    with transaction.atomic():
        report = asdict(store())
        problems.refuse_unless(skip_bad_rows)
        transaction.set_rollback(dry_run)
    if dry_run:
        report["url"] = ""
    return report.pop("extra") | report | {"rejected": problems.rejected, "warnings": problems.warnings()}


def start_job(kind: str, uploads: Sequence[UploadedFile], user: Any, **arguments: Any) -> Job:
    """Keep the uploads on disk and import them as a job. `arguments` are those of `run`."""
    folder = uuid.uuid4().hex
    _upload_folder(folder).mkdir(parents=True)
    for index, upload in enumerate(uploads):
        with (_upload_folder(folder) / str(index)).open("wb") as copy:
            shutil.copyfileobj(upload, copy)
    names = [upload.name or "upload" for upload in uploads]
    title = f"{'Dry run of' if arguments.get('dry_run') else 'Import'} {', '.join(names)}"
    return jobs.start("import", title, {"kind": kind, "folder": folder, "names": names, "run": arguments}, user=user)


def run_job(job: Job) -> jobs.Result:
    given = job.parameters
    folder = _upload_folder(given["folder"])
    files = [(folder / str(index), name) for index, name in enumerate(given["names"])]
    try:
        result = run(given["kind"], files, progress=jobs.reporter(job), **given["run"])
    finally:
        shutil.rmtree(folder, ignore_errors=True)
    result["dry_run"] = bool(given["run"].get("dry_run"))
    Job.objects.filter(pk=job.pk).update(next_url=result["url"])
    if not result["dry_run"] and result["created"] + result["updated"]:
        for _, follower in imported.send(sender=Job, job=job):
            if isinstance(follower, Job):
                result["next_job"] = follower.pk
    return result


def _upload_folder(name: str) -> Path:
    return settings.HOME / "uploads" / name
