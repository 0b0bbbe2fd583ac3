"""Importing and exporting hazard curves."""

import json
from collections.abc import Callable, Iterable
from functools import partial
from typing import Annotated, Any

from django.db.models import QuerySet
from django.urls import reverse
from pydantic import Field

from core import history
from core.bulk import batches, insert_rows, update_rows
from core.errors import Refused
from core.exporting import Sheet
from core.formatting import count
from core.importing import Importer, Option, Report, Request
from core.schema import Schema
from core.tables import Reading, Source
from inventory.models import Bridge
from inventory.readers._matching import SharedMatch
from lcc.seismic.calc.hazard import GAL_PER_G, MEASURE_HELP
from lcc.seismic.calc.spectrum import Gal
from lcc.seismic.engine import hazard, hazus
from lcc.seismic.models import HazardCurve, HazardLink
from lcc.seismic.readers import _several, cells, hazard_tables, usgs_json
from lcc.seismic.readers._other_content import OtherContent, PassedOver
from lcc.seismic.readers.curves import KINDS, Curve, Told, number_option
from lcc.seismic.services import attaching, risk

_KEY = ("name", "measure", "latitude", "longitude")


def read(request: Request) -> Callable[[], Report]:
    if not request.reading.glimpse:
        cells.check_fields(request.reading, hazard_tables.FIELDS)
    told = Told.of(request.options)
    within_km = number_option(request.options, "within_km", 0, attaching.MAX_KM)
    bridge = Bridge.objects.named(request.options["bridge"]) if "bridge" in request.options else None
    curves: dict[tuple[Any, ...], Curve] = {}
    match, passed = SharedMatch(request), PassedOver(request.problems)
    statistics = _several.named_beside_a_mean(request.sources)
    for done, source in enumerate(request.sources):
        request.progress(9 * done, 10 * len(request.sources), "Checking the curves")
        for curve in match.read(source, partial(_read_source, request, told, passed, statistics)):
            first = curves.setdefault(curve[:4], curve)
            if first[4:6] != curve[4:6]:
                cause = f'a different curve of the same name, measure and position is in "{first.source}"'
                request.problems.reject(curve.source, curve.line, "", f"{cause}; import only one of them")
    passed.finish(anything_read=bool(curves))
    match.finish()
    if bridge and len({curve.measure for curve in curves.values()}) < len(curves):
        raise Refused(
            "bridge: the files hold several curves of one measure, and a bridge takes only one. "
            "Import one, or leave --bridge out."
        )
    if unstated := sum(not curve.measure for curve in curves.values()):
        request.problems.note(
            f"For {count(unstated, 'curve')}, the measure of shaking is not stated, so no risk can be calculated. "
            "Edit the curve, or import it with the measure (--measure PGA)."
        )
    return lambda: _store(
        list(curves.values()), request, bridge, attaching.WITHIN_KM if within_km is None else within_km
    )


def _read_source(
    request: Request, told: Told, passed: PassedOver, statistics: dict[str, str], source: Source, reading: Reading
) -> list[Curve]:
    try:
        if len(request.sources) > 1:
            _several.refuse_by_name(source, statistics.get(source.name, ""))
        if usgs_json.is_json(source):
            return usgs_json.read(source, told, request.problems)
        return hazard_tables.read(source, told, request.problems, reading)
    except OtherContent as other:
        passed.add(source, other)
    except cells.Unreadable as fault:
        request.problems.reject(source.name, fault.line, fault.column, fault.cause)
    return []


def _store(curves: list[Curve], request: Request, bridge: Bridge | None, within_km: float) -> Report:
    report, places, changed = Report(), [], set[int]()
    for batch in batches(curves, risk.BATCH):
        ids, rewritten = _store_batch(batch, report)
        places += [attaching.Place(ids[curve[:4]], *curve[:4]) for curve in batch]
        changed.update(HazardLink.objects.filter(curve_id__in=rewritten).values_list("bridge_id", flat=True))
    offers, doubts = attaching.offers_for(places, within_km)
    if bridge:
        offers = {
            (bridge.pk, place.measure): attaching.Offer(place.pk, HazardLink.How.CHOICE.value) for place in places
        }
    attaching.settle(changed | attaching.accept(offers))
    attached = _attached(place.pk for place in places)
    if places and not attached and not doubts:
        doubts = [
            f"No bridge was attached: none has a curve's name or lies within {within_km:g} km of one, "
            "or those that do have a nearer or a chosen curve."
        ]
    if attached and not {"", hazus.MEASURE} & {place.measure for place in places}:
        doubts.append(f"Hazus's fragility needs a curve of {hazus.MEASURE}, and these files hold none.")
    for doubt in doubts:
        request.problems.note(doubt)
    report.extra["bridges_attached"] = len(attached)
    only = reverse("hazard", args=[places[0].pk]) if len(places) == 1 else reverse("hazard-list")
    report.url = reverse("seismic-risk") if len(attached) > 1 else only
    return report


def _store_batch(curves: list[Curve], report: Report) -> tuple[dict[tuple[Any, ...], int], list[int]]:
    """Gives each curve's id by its key, and the ids of those that changed."""
    namesakes = HazardCurve.objects.filter(name__in={curve.name for curve in curves}, is_example=False).order_by("pk")
    latitudes = {curve.latitude for curve in curves}
    if None not in latitudes:
        # A grid's many thousands of curves share one name.
        namesakes = namesakes.filter(latitude__in=latitudes, longitude__in={curve.longitude for curve in curves})
    held = {row[:4]: row[4:] for row in namesakes.values_list(*_KEY, "levels_g", "annual_rates", "pk")}
    new, rewritten = [], []
    for curve in curves:
        content = (json.dumps(curve.levels_g), json.dumps(curve.annual_rates), curve.source[-300:])
        old = held.get(curve[:4])
        # A curve that came without its measure is the same one when it comes again with it.
        unnamed = held.get((curve.name, "", *curve[2:4]))
        if old is None and unnamed and unnamed[:2] == curve[4:6]:
            rewritten.append((curve.measure, *content, held.pop((curve.name, "", *curve[2:4]))[2]))
        elif old is None:
            new.append((*curve[:4], *content))
        elif old[:2] != curve[4:6]:
            rewritten.append((curve.measure, *content, old[2]))
    insert_rows(HazardCurve, (*_KEY, "levels_g", "annual_rates", "source"), new)
    update_rows(HazardCurve, ("measure", "levels_g", "annual_rates", "source"), rewritten)
    report.created += len(new)
    report.updated += len(rewritten)
    report.unchanged += len(curves) - len(new) - len(rewritten)
    ids = {row[:4]: row[4] for row in namesakes.values_list(*_KEY, "pk")}
    edits = [(ids[curve[:4]], "", curve.name, _points(held.get(curve[:4])), _points(curve[4:6])) for curve in curves]
    history.note_many(HazardCurve, edits)
    return ids, [row[-1] for row in rewritten]


def _points(values: tuple[Any, ...] | None) -> dict[str, Any] | None:
    return None if values is None else {"levels_g": values[0], "annual_rates": values[1]}


def _attached(curve_ids: Iterable[int]) -> set[int]:
    links = (HazardLink.objects.filter(curve_id__in=ids) for ids in batches(curve_ids, risk.BATCH))
    return {pk for batch in links for pk in batch.values_list("bridge_id", flat=True)}


class ChanceRequest(Schema):
    level_gal: Gal = Field(400, title="Level (gal)")
    years: Annotated[float, Field(gt=0, le=10_000)] = Field(50, title="Service life (years)")


def chance(curve: HazardCurve, request: ChanceRequest) -> dict[str, float | None]:
    """The chance that a level is exceeded in a service life. None where the curve does not reach the level."""
    rate = hazard.rate_at(curve.points, request.level_gal / GAL_PER_G)
    probability = None if rate is None else float(hazard.probability_from_rate(rate, request.years))
    return request.model_dump() | {"annual_rate": rate, "probability": probability}


def sheet(curves: QuerySet[HazardCurve] | None = None) -> Sheet:
    """A row for each level of each curve, which the import reads back."""
    held = (HazardCurve.objects.all() if curves is None else curves).values_list(*_KEY, "levels_g", "annual_rates")
    rows = ((*row[:4], *point) for row in held.iterator(2000) for point in zip(*row[4:], strict=True))
    return Sheet("hazard-curves", (*_KEY, "level_g", "annual_rate"), rows)


IMPORTER = Importer(
    "hazard",
    "Hazard curves",
    "USGS JSON or CSV, OpenQuake CSV, a table of levels and their rates, or a zip of them. A curve is attached to the "
    "bridge whose identifier it is named after, or else to the bridges near its position.",
    read,
    (
        Option("values", "The values are", "Only needed where the file does not say.", KINDS),
        Option("years", "Probabilities are for (years)", "Such as 50, or 1 for annual probabilities."),
        Option("measure", "Measure of shaking", MEASURE_HELP),
        Option("unit", "Unit of the levels", "", tuple(cells.UNITS_G)),
        Option("curve", "Curve to take", "The mean or the total, if left empty. Or another, such as quantile-0.84."),
        Option("bridge", "Attach to this bridge", "Its identifier. Leave empty to attach by name or position."),
        Option("within_km", "Attach within (km)", f"{attaching.WITHIN_KM:g} km if left empty, which is an assumption."),
    ),
    template={"name": "B-001", "Sa(1.0) (g)": [0.1, 0.3, 0.6], "annual rate": [0.004, 0.0005, 0.0001]},
)
