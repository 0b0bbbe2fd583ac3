"""Importing and exporting ground motions."""

from collections.abc import Callable

import numpy as np
from django.db.models import QuerySet
from django.urls import reverse

from core.exporting import Sheet
from core.formatting import count
from core.importing import Importer, Option, Report, Request
from core.tables import Reading, Source
from inventory.readers._matching import SharedMatch
from lcc.seismic.calc.spectrum import DT_RANGE_S
from lcc.seismic.models import GroundMotion
from lcc.seismic.readers import cells, motions
from lcc.seismic.readers._other_content import OtherContent, PassedOver, refuse_paperwork
from lcc.seismic.readers.curves import number_option


def read(request: Request) -> Callable[[], Report]:
    if not request.reading.glimpse:
        cells.check_fields(request.reading, motions.FIELDS)
    unit, dt_s = request.options.get("unit", ""), number_option(request.options, "dt", *DT_RANGE_S)
    found: dict[str, motions.Motion] = {}
    match, passed = SharedMatch(request), PassedOver(request.problems)

    def read_file(source: Source, reading: Reading) -> list[motions.Motion]:
        return motions.read_all(source, request.problems, reading, unit, dt_s)

    for done, source in enumerate(request.sources):
        request.progress(9 * done, 10 * len(request.sources), "Checking the records")
        try:
            if len(request.sources) > 1:
                refuse_paperwork(source)
            for motion in match.read(source, read_file):
                if not _is_same(found.setdefault(motion.name, motion), motion):
                    cause = f'another file gives a different record the name "{motion.name}"; rename one of them'
                    raise cells.Unreadable(1, "", cause)
        except OtherContent as other:
            passed.add(source, other)
        except cells.Unreadable as fault:
            request.problems.reject(source.name, fault.line, fault.column, fault.cause)
    passed.finish(anything_read=bool(found))
    match.finish()

    def store() -> Report:
        report = Report(extra={"records": []}, url=reverse("motion-list"))
        for motion in found.values():
            record = _store(motion, report, request)
            report.extra["records"].append({name: getattr(record, name) for name in _LISTED})
            report.url = record.get_absolute_url() if len(found) == 1 else report.url
        return report

    return store


def _is_same(one: motions.Motion | GroundMotion, other: motions.Motion) -> bool:
    return one.dt_s == other.dt_s and np.array_equal(one.acceleration_g, other.acceleration_g)


def _store(motion: motions.Motion, report: Report, request: Request) -> GroundMotion:
    record = GroundMotion.objects.filter(name=motion.name).first()
    if record is None:
        record = GroundMotion(name=motion.name)
        report.created += 1
    elif _is_same(record, motion):
        report.unchanged += 1
        return record
    else:
        report.updated += 1
        if outdated := record.spectra.update(result=None, job=None):
            studies = count(outdated, "set of spectra", "sets of spectra")
            request.problems.note(f'"{record}" has changed, so {studies} must be calculated again.')
    record.description, record.dt_s, record.acceleration_g = motion[1:]
    record.is_example = False
    record.save()
    return record


_LISTED = ("name", "description", "dt_s", "sample_count", "duration_s", "peak_g", "peak_gal")


def list_sheet(records: QuerySet[GroundMotion] | None = None) -> Sheet:
    held = (GroundMotion.objects.all() if records is None else records).defer("samples")
    return Sheet("ground-motions", _LISTED, ([getattr(each, name) for name in _LISTED] for each in held.iterator(2000)))


def sample_sheet(record: GroundMotion) -> Sheet:
    times = (np.arange(record.sample_count) * record.dt_s).round(9)
    return Sheet("ground-motion", ("time_s", "acceleration_g"), np.c_[times, record.acceleration_g].tolist())


IMPORTER = Importer(
    "ground-motion",
    "Ground motions",
    "PEER AT2, K-NET, KiK-net, ESM, COSMOS or CSMIP records, tables of time and acceleration, or a zip of them. "
    "A record is named after its file and its channel.",
    read,
    (
        Option("unit", "Unit of acceleration", "Only needed where the file does not say.", tuple(cells.UNITS_G)),
        Option("dt", "Time step (s)", "Only needed where the file gives neither its times nor their step."),
    ),
    template={"time (s)": [step / 100 for step in range(20)], "acceleration (g)": [0, 0.01, 0.02, -0.01] * 5},
)
