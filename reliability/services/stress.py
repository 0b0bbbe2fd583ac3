"""Importing stress records, and keeping the bridges that use them up to date."""

from collections.abc import Callable
from functools import partial
from pathlib import PurePath
from typing import Any

import numpy as np

from core.errors import Refused
from core.importing import Importer, Option, Report, Request
from core.tables import Reading, Source
from inventory.models import Bridge, StressRecord
from inventory.readers import _gaps, strain
from inventory.readers._matching import SharedMatch
from reliability.engine import fatigue
from reliability.models import FailureModel
from reliability.modes.member_records import record_names

STEEL_MODULUS_MPA = 210_000
_IMPLAUSIBLE_MPA = 2000
_USUAL_MPA = (0.01, 500)  # assumed: a largest range outside these earns a warning


def read(request: Request) -> Callable[[], Report]:
    trains, stated_modulus = request.number("trains", 0.01, 1e9), request.number("modulus_mpa", 1000, 1e6)
    modulus = stated_modulus or STEEL_MODULUS_MPA
    counted: dict[str, dict[str, Any]] = {}
    match = SharedMatch(request)
    for source in request.sources:
        for gauge in match.read(source, partial(_gauges, request)):
            size = {"MPa": 1.0, "microstrain": modulus * 1e-6, "strain": modulus}[gauge.unit]
            ranges, cycles = fatigue.rainflow(np.clip(gauge.readings, -1e100, 1e100) * size)
            if (largest := float(ranges.max(initial=0))) > _IMPLAUSIBLE_MPA:
                cause = f"a range of {largest:,.0f} MPa is more than any member bears; check the unit"
                raise Refused(f'{source.name}, "{gauge.name}": {cause}. Nothing was imported.')
            if not len(ranges):
                request.problems.note(
                    f'{source.name}, "{gauge.name}" never changes, so it is taken as dead and left out.'
                )
                continue
            if not _USUAL_MPA[0] <= largest <= _USUAL_MPA[1]:
                request.problems.note(
                    f'{source.name}, "{gauge.name}": its largest range, {largest:.3g} MPa, is unusual for a bridge. '
                    "Check the unit, and look for spikes."
                )
            stem = request.options.get("name") or PurePath(source.name).stem
            name = stem[:200] if gauge.alone else f"{stem[:120]}, {gauge.name[:70]}"
            if name in counted:
                raise Refused(
                    f'{source.name}: two records would be named "{name}". Give each file a name of its own, and leave '
                    "--name out. Nothing was imported."
                )
            counted[name] = {
                "spectrum": np.column_stack(fatigue.condensed(ranges, cycles)).tolist(),
                "largest_mpa": largest,
                "readings": len(gauge.readings),
                "modulus_mpa": None if gauge.unit == "MPa" else float(modulus),
            } | ({"trains": trains} if trains else {})
            if gauge.unit != "MPa" and not stated_modulus:
                request.problems.note(f"Strain was made stress with steel's modulus, {modulus:,} MPa.")
    match.finish()
    if not counted:
        raise Refused(f"{request.sources[0].name}: no gauge's readings ever change. Nothing was imported.")
    if not trains:
        request.problems.note("Each new record is taken to be of one train. Edit it if it holds more.")

    def store() -> Report:
        report = Report(extra={"records": []})
        for name, values in counted.items():
            record = StressRecord.objects.filter(name=name).first()
            same = record is not None and all(getattr(record, key) == value for key, value in values.items())
            report.created += record is None
            report.updated += record is not None and not same
            report.unchanged += same
            if record is None or not same:
                record = StressRecord.objects.update_or_create(values, name=name)[0]
            largest = {"range_mpa": record.largest_mpa, "range_microstrain": record.largest_microstrain}
            report.extra["records"].append({"name": name, **largest})
            report.url = record.get_absolute_url()
        return report

    return store


def _gauges(request: Request, source: Source, reading: Reading) -> list[strain.Gauge]:
    unit, join_gaps = request.options.get("unit", ""), request.options.get("gaps") == _gaps.JOIN
    return strain.read(source, request.problems, reading, unit, join_gaps=join_gaps)


def models_using(name: str) -> list[FailureModel]:
    models = FailureModel.objects.filter(kind="members").select_related("bridge")
    return [model for model in models if name in record_names(model.parameters)]


def follow_change(instance: StressRecord, **signal: Any) -> None:
    Bridge.objects.filter(pk__in=[model.bridge_id for model in models_using(instance.name)]).touch()


def keep_if_used(instance: StressRecord, **signal: Any) -> None:
    if users := models_using(instance.name):
        raise Refused(f'"{instance}" is used by the model of {users[0].bridge}, so it was not deleted.')


IMPORTER = Importer(
    "stress",
    "Stress records",
    "Stress or strain through time, with a column for each gauge. Its cycles are counted for a fatigue model.",
    read,
    (
        Option("name", "Name", "By default, the file's."),
        Option("trains", "Trains in the record", "By default, 1."),
        Option("unit", "Unit", "For a file whose headings do not name it.", strain.UNITS),
        Option("modulus_mpa", "Modulus (MPa)", f"For strain. By default steel's, {STEEL_MODULUS_MPA:,} MPa."),
        Option("gaps", "Gaps", "A gap is refused. join: count the readings that there are.", (_gaps.JOIN,)),
    ),
    template={"time (s)": [0, 0.1, 0.2, 0.3], "stress (MPa)": [0, 31.5, -4, 0]},
)
