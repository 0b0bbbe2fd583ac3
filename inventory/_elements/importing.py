"""`import elements`, and the elements that an SNBI file of bridges brings along."""

from collections.abc import Callable, Collection, Iterator
from dataclasses import replace

from django.utils import timezone

from core.errors import Refused
from core.formatting import count
from core.importing import Report, Request
from core.tables import Problems, Source
from inventory._edits import EDITS, Edits
from inventory._elements import checking, placing, storing
from inventory._elements.spool import Spool
from inventory.merging import mark_changed
from inventory.models import Bridge
from inventory.readers import _element_rows, _element_snbi, _element_table, _element_xml, snbi
from inventory.readers._element_rows import File, Row
from inventory.readers.entries import REGION

UNKNOWN_PARENTS = "unknown_parents"
_FAULTS_NAMED = 3


def read_elements(request: Request) -> Callable[[], Report]:
    """The counts are of element rows."""
    # A zip may hold the XML's schema beside it.
    sources = [source for source in request.sources if not source.name.lower().endswith(".xsd")] or request.sources
    reads, problems = [], request.problems
    for read in _reads(request, sources):
        if not (read.rows.keys() or problems.bad):
            raise Refused(f"{read.file.name}: the file holds no elements. Nothing was imported.")
        reads.append(read)
    sound = checking.check(placing.place(reads), problems)

    def store() -> Report:
        report, changed = storing.store(sound, problems, _edits(request))
        mark_changed(changed)
        return report

    return store


def with_snbi_elements(request: Request, store_bridges: Callable[[], Report]) -> Callable[[], Report]:
    """Store the bridges, and then their elements. A bad element costs no bridge: it is left out, with a warning."""
    if request.reading.glimpse or not (sources := [source for source in request.sources if snbi.is_snbi(source)]):
        return store_bridges
    own, bad_bridges = Problems(), {(problem.file, problem.line) for problem in request.problems.bad}
    reads = [read for read in _reads(replace(request, problems=own), sources, bad_bridges) if read.rows.keys()]

    def store() -> Report:
        began = timezone.now()
        report = store_bridges()
        rows, changed = storing.store(checking.check(placing.place(reads), own), own, _edits(request))
        uncounted = Bridge.objects.filter(pk__among=changed, updated_at__lt=began).count()
        report.updated, report.unchanged = report.updated + uncounted, report.unchanged - uncounted
        mark_changed(changed)
        if reads:
            report.extra["elements"] = rows.created + rows.updated + rows.unchanged
        _warn(request.problems, own)
        return report

    return store


def _warn(problems: Problems, own: Problems) -> None:
    own.refuse_unless(skip_bad_rows=True)
    if own.bad:
        problems.note(
            f"Left out as bad: {count(own.rejected, 'element')}. {'. '.join(map(str, own.bad[:_FAULTS_NAMED]))}. "
            "To list them all, do a dry run of the file as elements."
        )
    for warning in replace(own, bad=[]).warnings():
        problems.note(warning)


def _edits(request: Request) -> Edits:
    return Edits(overwrite=request.options.get(EDITS) == "overwrite")


def _reads(
    request: Request, sources: list[Source], without: Collection[tuple[str, int]] = ()
) -> Iterator[placing.Read]:
    """The rows of each file, `without` those on some of its lines."""
    total, done = sum(source.size for source in sources), 0
    for source in sources:

        def progress(read: int, before: int = done, name: str = source.name) -> None:
            request.progress(before + read, total * 10 // 9, f"Checking the elements in {name}")

        if request.reading.glimpse and (snbi.is_snbi(source) or _element_xml.is_xml(source)):
            continue
        progress(0)
        file = File(source.name, request.problems, allows_orphans=request.options.get(UNKNOWN_PARENTS) == "keep")
        read = placing.Read(file, Spool(), has_strays=False)
        for line, whose, found, is_bad in _rows(source, read.file, request, progress):
            if not whose:
                read = read._replace(has_strays=True)
            elif (source.name, line) not in without:
                read.rows.add(whose, (line, found, is_bad))
        yield read
        done += source.size


def _rows(source: Source, file: File, request: Request, progress: Callable[[int], None]) -> Iterator[Row]:
    region, when = request.options.get(REGION, "").strip() or None, _element_rows.stated(request)
    if _element_xml.is_xml(source):
        return _element_xml.read(source, file, progress, region, when)
    if snbi.is_snbi(source):
        return _element_snbi.read(source, file, progress, region, when)
    return _element_table.read(source, file, request, region, when)
