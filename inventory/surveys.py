"""Making an axle-load survey from weigh-in-motion files or from a classified count."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from datetime import date
from pathlib import PurePath
from typing import Annotated, Any, Self

import numpy as np
from django.core.exceptions import ValidationError
from django.utils import timezone
from pydantic import Field, model_validator

from core.errors import Refused
from core.formatting import count
from core.importing import Option, Report, Request
from core.schema import FieldError, Schema
from core.tables import Source
from inventory import axle_statistics
from inventory.models import AxleSurvey, Bridge, Site
from inventory.readers import axle_table, weigh_in_motion
from inventory.readers.weigh_in_motion import GROSS_TOLERANCE, Vehicles

DAYS = 365
_PLAUSIBLE_KN = 400
_LIGHTEST_PEAK_KN = 5  # even a car has a heavier axle
OPTIONS = (
    Option("site", "Site", "Its name. A new name makes a new site."),
    Option("bridge", "Bridge to serve", "An identifier, if this site is to become that bridge's."),
    Option("date", "Date of the survey", "YYYY-MM-DD. By default, that of the last record."),
    Option("axles_per_year", "Axles a year", "By default, from the records' dates if they are in order."),
    Option("unit", "Unit of the loads", "For a table whose headings do not name it.", ("kN", "kg", "t", "lb")),
    Option(
        "max_axle_kn",
        "Heaviest plausible axle (kN)",
        f"Assumed to be {_PLAUSIBLE_KN} kN. Heavier records are left out.",
    ),
)


@dataclass
class _Traffic:
    """What the batches add up to. `implausible` holds, for each cause, where it was first met and how often."""

    limit_kn: float
    tally: axle_statistics.AxleTally = field(default_factory=axle_statistics.AxleTally)
    vehicles: int | None = 0
    implausible: dict[str, tuple[str, int]] = field(default_factory=dict)
    days: set[int] = field(default_factory=set)
    steps_back: int = 0
    undated: bool = False

    def add(self, source: Source, batch: Vehicles) -> None:
        total = np.nansum(batch.axles_kn, axis=1)
        causes = {
            f"an axle over {self.limit_kn:g} kN": (batch.axles_kn > self.limit_kn).any(axis=1),
            "a negative load": (batch.axles_kn < 0).any(axis=1),
            "no load at all": (total == 0) & (batch.axles_kn.shape[1] > 1),
            "axles that do not add up to the gross weight": np.abs(total - batch.gross_kn) > GROSS_TOLERANCE * total,
        }
        good = np.ones(len(total), dtype=bool)
        for cause, applies in causes.items():
            if (found := applies & good).any():
                first, seen = self.implausible.get(cause, (f"{source.name}, line {batch.lines[found.argmax()]}", 0))
                self.implausible[cause] = (first, seen + int(found.sum()))
            good &= ~applies
        loads = batch.axles_kn[good].ravel()
        self.tally.add(loads[~np.isnan(loads)])
        if self.vehicles is not None and batch.vehicles is not None:
            self.vehicles += batch.vehicles - int((~good).sum()) * (batch.axles_kn.shape[1] > 1)
        else:
            self.vehicles = None
        days = batch.days[~np.isnan(batch.days)].astype(np.int64)
        self.undated |= len(days) < len(total)
        self.steps_back += int((np.diff(days) < 0).sum())
        self.days.update(np.unique(days).tolist())

    def last_day(self) -> date | None:
        for day in sorted(self.days, reverse=True):
            try:
                if (found := date(day // 10_000, day // 100 % 100, day % 100)) <= timezone.localdate():
                    return found
            except (ValueError, OverflowError):
                continue
        return None

    def axles_per_year(self) -> float | None:
        """From the days covered, unless the records are shuffled, which is the sign of a sample."""
        ordered = self.steps_back <= max(len(self.days) // 10, 1) and not self.undated
        return float(round(self.tally.axles / len(self.days) * DAYS)) if ordered and len(self.days) >= 7 else None


def read_axle_loads(request: Request) -> Callable[[], Report]:
    """All the files make one survey. A survey with the same site and date, or the same axles, is replaced."""
    traffic = _Traffic(request.number("max_axle_kn", 1, axle_statistics.HEAVIEST_KN) or _PLAUSIBLE_KN)
    stated_day, stated_axles = request.day("date"), request.number("axles_per_year", 1, 1e10)
    bridge = Bridge.objects.named(request.options["bridge"]) if request.options.get("bridge") else None
    for index, source in enumerate(request.sources):
        for batch in _batches(source, request):
            traffic.add(source, batch)
            request.progress(index, len(request.sources) + 1, f"Reading {source.name}")
    request.problems.refuse_if_nothing_else(traffic.tally.axles)
    for cause, (first, seen) in traffic.implausible.items():
        request.problems.note(f"Left out as implausible: {count(seen, 'record')} with {cause}; the first is {first}.")
    tally, left_out = traffic.tally, sum(seen for _, seen in traffic.implausible.values())
    if tally.axles < 2 or tally.heaviest_kn < _LIGHTEST_PEAK_KN or left_out > (traffic.vehicles or tally.axles):
        causes = [f"{first}: {cause} ({seen:,} in all)." for cause, (first, seen) in traffic.implausible.items()]
        causes = causes or [f"The heaviest is {tally.heaviest_kn:.2g} kN."] * bool(tally.axles)
        advice = f"; check the unit. {' '.join(causes)}" if causes else "."
        raise Refused(f"{request.sources[0].name}: too few plausible axles{advice} Nothing was imported.")
    summary = {"vehicles": traffic.vehicles, "axles": tally.axles, "mean_kn": tally.mean_kn, "cov": tally.cov}
    summary |= {"max_kn": tally.heaviest_kn, "implausible": left_out}
    measured = summary | {"histogram": tally.histogram(), "implausible": traffic.implausible}
    name = request.options.get("site", "").strip() or PurePath(request.sources[0].name).stem

    def store() -> Report:
        site = Site.objects.filter(name=name).first() or _saved(Site(name=name))
        if bridge and bridge.site != site:
            bridge.site = site
            bridge.save()
        same = [each for each in site.surveys.all() if (each.measured or {}).get("histogram") == measured["histogram"]]
        day = stated_day or (same[-1].date if same else traffic.last_day()) or timezone.localdate()
        survey = site.surveys.filter(date=day).last() or AxleSurvey(site=site, date=day)
        is_new, before = survey.pk is None, (survey.mean_kn, survey.cov, survey.axles_per_year, survey.tail)
        survey.mean_kn, survey.cov, survey.tail = tally.mean_kn, max(tally.cov, 0.01), tally.tail()
        survey.axles_per_year = (
            stated_axles or (survey.axles_per_year if survey in same else None) or traffic.axles_per_year()
        )
        changed = before != (survey.mean_kn, survey.cov, survey.axles_per_year, survey.tail)
        if changed:
            survey.measured, survey.classes = measured, None
            _saved(survey)
        notes = {
            f"This replaced the site's survey of {day}. Files that make one survey must be imported together.": (
                not is_new and survey not in same
            ),
            axle_statistics.WIDENED: survey.tail and survey.tail["widened"],
            "The records give no date, so the survey is dated today.": is_new
            and not (stated_day or traffic.last_day()),
            "The records do not give the axles a year, so no annual β can follow. Edit the survey to add them.": (
                survey.axles_per_year is None
            ),
            f"The axles a year assume that the records hold all the traffic of their {len(traffic.days)} days.": (
                not stated_axles and survey.axles_per_year and survey.axles_per_year == traffic.axles_per_year()
            ),
            f"Under {axle_statistics.FEWEST_FOR_TAIL:,} axles are too few for a tail fit.": survey.tail is None,
        }
        for text in filter(notes.get, notes):
            request.problems.note(text)
        extra = {"summary": summary | {"axles_per_year": survey.axles_per_year, "tail": survey.tail}}
        return Report(int(is_new), int(changed and not is_new), int(not changed), extra, survey.get_absolute_url())

    return store


def _batches(source: Source, request: Request) -> Iterator[Vehicles]:
    if not request.reading.mapping and (layout := weigh_in_motion.layout_of(source)):
        return weigh_in_motion.read(source, layout, request.problems)
    return axle_table.read(source, request.problems, request.reading, request.options.get("unit", ""))


def _saved(record: Any) -> Any:
    try:
        record.clean_fields()
    except ValidationError as error:
        causes = "; ".join(f"{name}: {' '.join(texts)}" for name, texts in error.message_dict.items())
        raise Refused(f"The {record._meta.verbose_name} cannot be stored ({causes}) Nothing was imported.") from None
    record.save()
    return record


class VehicleClass(Schema):
    name: Annotated[str, Field(min_length=1, max_length=100)] = Field(title="Class")
    vehicles_per_day: Annotated[float, Field(ge=0, le=1e6)] = Field(title="Vehicles a day")
    axles: Annotated[float, Field(ge=1, le=1000)] = Field(title="Axles each")
    mean_kn: Annotated[float, Field(ge=0.1, le=2000)] = Field(title="Mean axle load (kN)")
    cov: Annotated[float, Field(ge=0.01, le=1)] = Field(title="COV of the load")


class ClassifiedCount(Schema):
    classes: list[VehicleClass] = Field(
        min_length=1,
        max_length=100,
        title="Vehicle classes",
        description="The loads of each class are taken to be lognormal.",
    )

    @model_validator(mode="after")
    def _has_traffic(self) -> Self:
        if not 1 <= self.axles_per_year <= 1e10:
            raise FieldError("classes", "must come to between one and ten billion axles a year")
        return self

    @property
    def axles_per_year(self) -> float:
        return DAYS * sum(row.vehicles_per_day * row.axles for row in self.classes)

    def survey_fields(self) -> dict[str, Any]:
        rows = [(row.vehicles_per_day * row.axles, row.mean_kn, row.cov) for row in self.classes]
        mean_kn, cov, law = axle_statistics.mixture(rows)
        given = {"classes": self.model_dump()["classes"], "axles_per_year": self.axles_per_year}
        return given | {"mean_kn": mean_kn, "cov": cov, "tail": law, "measured": None}
