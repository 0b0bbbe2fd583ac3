"""Imports of every kind, by page, API or command line: all of the files or none of them."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import asdict, dataclass, field
from datetime import date
from pathlib import Path
from typing import Any

from django.dispatch import Signal
from django.utils import timezone

from core import _guarding
from core._later import Table
from core._undo.capture import journalled
from core.bulk import note_growth
from core.errors import Refused
from core.models import SavedMatch
from core.roles import Role
from core.tables import Problems, Reading, Source, _gis_parts, open_sources, values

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
    """`read` checks every row, writing nothing, and returns the function that stores the good ones.

    `template` is the headings of a table to fill in, each with an example or a list of them. `fields` are those
    that can be mapped to a heading. A kind that `joins_files` into one record is given them all for its preview.
    `has_no_preview` tells the files of its own formats, which are neither tables nor text to show.
    """

    kind: str
    label: str
    description: str
    read: Callable[[Request], Callable[[], Report]]
    options: tuple[Option, ...] = ()
    role: Role = Role.ENGINEER
    template: Mapping[str, Any] = field(default_factory=dict)
    fields: tuple[str, ...] = ()
    joins_files: bool = False
    has_no_preview: Callable[[Source], bool] = lambda source: False


READING_OPTIONS = (
    Option("decimal", "Decimal mark", "Only needed where a file is ambiguous.", (".", ",")),
    Option("date_order", "Date order", "dmy: day first. mdy: month first.", ("dmy", "mdy")),
    Option("encoding", "Text encoding", "Such as cp1250. Only needed where accented letters come out wrong."),
    Option(
        "sheet", "Sheet or layer", "Its name. Only needed where a workbook or a GIS file holds several such tables."
    ),
)

CRS = Option(
    "crs",
    "Coordinate system",
    "Such as EPSG:26914. Needed where positions are not degrees and the file names no system.",
)
LENGTH_UNIT = Option("length_unit", "Unit of length", "For lengths whose heading names none.", ("m", "ft", "km", "mi"))

IMPORTERS: Table[Importer] = Table()


def register(importer: Importer) -> None:
    IMPORTERS[importer.kind] = importer


def parse_mapping(pairs: Sequence[str]) -> dict[str, str]:
    """FIELD=COLUMN pairs as a mapping. An empty COLUMN leaves the field out."""
    if broken := [pair for pair in pairs if "=" not in pair]:
        raise Refused(f'"{broken[0]}" is not of the form FIELD=COLUMN.')
    return {name.strip(): heading.strip() for name, _, heading in (pair.partition("=") for pair in pairs)}


def sources_of(file: tuple[Path, str], options: Mapping[str, str]) -> list[Source]:
    return open_sources(*file, options.get("encoding", ""), options.get("sheet", ""), options.get("crs", ""))


def all_sources(files: Sequence[tuple[Path, str]], options: Mapping[str, str]) -> list[Source]:
    """The sources in all of `files`. A shapefile's parts may be named or uploaded one by one."""
    sources = [source for file in files for source in sources_of(file, options)]
    return _gis_parts.gather(sources)


def run(
    kind: str,
    files: Sequence[tuple[Path, str]],
    *,
    options: Mapping[str, str] | None = None,
    mapping: Mapping[str, str] | None = None,
    dry_run: bool = False,
    skip_bad_rows: bool = False,
    progress: Callable[[int, int, str], None] = lambda done, total, stage: None,
    match: str = "",
    problems: Problems | None = None,
) -> dict[str, Any]:
    """Import `files`, each a path and the name that messages give it. Raises `Refused` having changed nothing.

    `match` names a saved mapping and options, which those given here override. `problems` collects the bad rows.
    """
    options, mapping, problems = options or {}, mapping or {}, problems or Problems()
    if match:
        if (saved := SavedMatch.objects.filter(kind=kind, name=match).first()) is None:
            raise Refused(f'There is no saved match called "{match}" for {kind}.')
        options, mapping = saved.options | dict(options), saved.mapping | dict(mapping)
    sources = all_sources(files, options)
    reading = Reading(mapping, options.get("decimal", ""), options.get("date_order", ""))
    store = IMPORTERS[kind].read(Request(sources, reading, options, problems, progress))
    problems.refuse_unless(skip_bad_rows)
    for source in sources:
        if source.encoding_is_guessed:
            problems.note(
                f"{source.name} is not Unicode and was read as {source.encoding}. Check its accented letters."
            )
    progress(9, 10, "Storing")
    with journalled(kind, dry_run=dry_run):
        try:
            report = asdict(store())
        except _guarding.Beyond as error:
            problems.bad.clear()  # skipping them would not help, and they would be shown in place of the cause
            raise Refused(f"{error} Nothing was imported.") from None
        problems.refuse_unless(skip_bad_rows)
        note_growth(report["created"] + report["updated"])
    if dry_run:
        report["url"] = ""
    return report.pop("extra") | report | {"rejected": problems.rejected, "warnings": problems.warnings()}
