"""The columns of an authority's own tables, and the headings by which each is known."""

from collections.abc import Callable
from dataclasses import replace
from datetime import date
from typing import Any

from django.db.models import Model

from core.fields import limits
from core.tables import Column
from core.tables.columns import Likeness
from core.units import AREA_M2, LENGTH_KM, LENGTH_M
from inventory import codes
from inventory.models import Bridge, Inspection, LoadRating, Material, Span
from inventory.readers import _plain_fits as fit
from inventory.readers import _words


def _number(model: type[Model], name: str, *aliases: str, **options: Any) -> Column:
    low, high = limits(model, name)
    whole = model._meta.get_field(name).get_internal_type() == "IntegerField"
    return replace(Column(name, "integer" if whole else "number", aliases, low=low, high=high), **options)


def _detail(name: str, *aliases: str, **options: Any) -> Column:
    """One of a bridge's numbers, which it can do without."""
    low, high = limits(Bridge, name)
    given = {"lenient": True, "fits": fit.number(low, high * (1000 if "units" in options else 1))} | options
    return _number(Bridge, name, *aliases, **given)


def _year(name: str, *aliases: str, **options: Any) -> Column:
    return _detail(
        name, *aliases, **({"low": 100, "high": date.today().year + 10, "fits": fit.number(100, 2200)} | options)
    )


def _text(name: str, *aliases: str, **options: Any) -> Column:
    return replace(Column(name, aliases=aliases, lenient=True, fits=fit.text), **options)


def _coded(name: str, read: Callable[[str], Any], *aliases: str) -> Column:
    def known(cell: str) -> bool:
        read(cell)
        return True

    return _text(name, *aliases, fits=fit.read_by(known))


def _choice(name: str, values: list[str], *aliases: str, **more: Any) -> Column:
    return Column(name, "choice", aliases, choices={value: value for value in values} | more)


def _described(name: str, values: list[str], keywords: dict[str, str], *aliases: str) -> Column:
    """A choice that may be written in the authority's own words. One that is not understood is left empty."""
    return Column(name, "choice", aliases, choices={value: value for value in values}, lenient=True, keywords=keywords)


def _part(name: str, *more: str) -> Column:
    aliases = (f"{name} condition", f"{name} rating", f"{name} condition rating", *more)
    return Column(name, aliases=aliases, fits=fit.rating)


def _factor(name: str, *aliases: str, hints: tuple[str, ...]) -> Column:
    """It may hold tonnes, which are converted once the whole column has been looked at."""
    return _number(LoadRating, name, *aliases, hints=hints, high=1000, fits=fit.factor)


_MATERIAL = _described("material", Material.values, _words.MATERIAL_WORDS, "main material", "material 1")
_ID_NAMES = (
    *("bridge id", "id", "bridge number", "bridge no", "structure number", "structure id", "reference", "bridge"),
    *("bridge identifier", "bridge identification number", "bridge identification number b", "brkey", "bin"),
    *("structure no", "nbi number", "structure file number", "sfn", "asset id", "asset number", "bridge key"),
)
_KEYS = [
    Column("identifier", aliases=_ID_NAMES, required=True, max_length=60, key=True, fits=fit.identifier),
    Column("region", max_length=20),
]
INDEX_NAMES = ("condition index", "bci", "current bci")
_STATUS_NAMES = (
    *("operation status", "operational status", "operating status", "bridge status", "structure status", "status"),
    *("open closed posted", "open posted closed", "open closed", "open status", "oppostcl", "posted", "closed"),
    *("open to traffic", "closed to traffic", "open", "is open", "is closed"),
)
_FINDINGS = [
    _part("deck", "dkrating"),
    _part("superstructure", "suprating"),
    _part("substructure", "subrating"),
    _part("culvert", "culvrating"),
    Column(
        "condition",
        aliases=("overall condition", "bridge condition", "structure condition", "good fair poor", "gfp"),
        hints=("condition state", "condition category", "condition class", "condition rating", "rating"),
        fits=fit.condition,
    ),
    _number(Inspection, "condition_factor"),
    _number(Inspection, "joint_factor"),
    _number(Inspection, "span_number"),
    _factor("operating_factor", "operating rating factor", "rating factor", hints=("operating rating", "orload")),
    _factor("inventory_factor", "inventory rating factor", hints=("inventory rating", "irload")),
    _text("rating_method", "operating rating method", "operating rating meth"),
    _choice("at_ceiling", [], true=True, yes=True, false=False, no=False),
    _text("scour", "scour code", "scour rating", "scour vulnerability", "scour vuln"),
    _text("scour_critical", "scour critical bridges", "scourcrit"),
    _coded("channel", codes.appraisal, "channel condition", "channel rating", "chanrating"),
    _coded("waterway", codes.appraisal, "waterway adequacy", "waterway eval", "wateradeq"),
    _text(
        "posting",
        "posting status",
        "load posting",
        fits=lambda column: column.likeness <= Likeness.CUT and fit.status(column),
    ),
]
_DATE_NAMES = (
    *(
        "inspection date",
        "date of inspection",
        "last inspection date",
        "last inspection",
        "last inspected",
        "inspected",
    ),
    *("bridge inspection date", "routine inspection date", "date inspected", "inspdate", "date of last inspection"),
)
_EAST = (
    "x",
    "easting",
    "east",
    "point x",
    "x coord",
    "x coordinate",
    "coord x",
    "utm x",
    "utm e",
    "utm easting",
    "geo e",
)
_NORTH = (
    "y",
    "northing",
    "north",
    "point y",
    "y coord",
    "y coordinate",
    "coord y",
    "utm y",
    "utm n",
    "utm northing",
    "geo n",
)

BRIDGES = [
    *_KEYS,
    _text("name", "bridge name", "structure name", "strucname", "asset name", hints=("structure",), fits=fit.name),
    _text("carries", "facility carried", "facility carried by structure", "facility", "road carried"),
    _text("crosses", "feature intersected", "features intersected", "feature intersect", "feature crossed", "featint"),
    _text("kind", "type of service", "service on", fits=fit.read_by(codes.kind)),
    _text("service", *_STATUS_NAMES, fits=fit.status),
    _text("latitude", "lat", "latdd", "lat dd", "latitude dd", hints=_NORTH),
    _text("longitude", "lon", "long", "lng", "longdd", "long dd", "longitude dd", hints=_EAST),
    _year(
        "year_built",
        "built",
        "construction year",
        "year of construction",
        "year constructed",
        hints=("year",),
        fits=fit.year_built,
    ),
    _year("year_reconstructed", "reconstructed", "year rebuilt", "reconstruction year", "yearrecon"),
    _text(
        "material",
        *("main material", "material 1", "structure material", "main span material", "materialmain", "material type"),
        hints=("structure kind",),
        fits=fit.material,
    ),
    _detail("structure_type", fits=fit.structure_type),
    _text("design", "main span design", "designmain", "structure type", "bridge type", fits=fit.design),
    _detail(
        "length_m", "total length", "structure length", "bridge length", "deck length", "overall length", units=LENGTH_M
    ),
    _detail(
        "deck_width_m",
        "width",
        "total width",
        "width total",
        "overall width",
        "bridge width",
        "structure width",
        units=LENGTH_M,
    ),
    _detail(
        "max_span_m", "longest span", "maximum span", "maximum span length", "length of maximum span", units=LENGTH_M
    ),
    _detail("span_count", "spans", "number of spans", "no of spans", "# of spans", "main spans", "main unit spans"),
    _detail("skew_deg", "skew", "skew angle", "degrees skew"),
    _detail("daily_traffic", "adt", "aadt", "vehicles per day", "average daily traffic", "adttotal"),
    _detail("truck_percent", "trucks", "percent trucks", "truckpct", "percent adt truck", percent=True),
    _year("traffic_year", "adt year", "aadt year", "year adt"),
    _detail("detour_km", "detour length", "bypass length", "bypasslen", units=LENGTH_KM),
    _detail("inspection_months", "inspection interval", "inspection frequency", "inspection frequency months"),
    _detail("approach_spans", "appr spans", "number of approach spans", "appspans"),
    _detail("deck_area_m2", "deck area ft2", "deck area sqft", "deck area sqm", units=AREA_M2),
    _coded("over_water", codes.flag),
    _coded("fracture_critical", codes.flag, "fracture critical members", "nstm"),
    _text("road_class", "functional class", "functional classification", "funcclass"),
    _text("highway_system"),
    _coded("nhs", codes.highway_system, "on nhs", "national highway system", "nhs ind"),
    _text("owner", "bridge owner", "owner agency", "owner name", "ownership"),
    _text("district", "highway district", "highway agency district", "district name", "district number"),
    _text("county", "county name"),
    _coded("needs_underwater", codes.flag, "underwater inspection required"),
    *(
        column
        for kind, words in (("underwater", "underwater"), ("fracture", "fracture critical"))
        for column in (
            Column(
                f"{kind}_inspected_on",
                "date",
                (f"{words} inspection date", f"last {words} inspection"),
                lenient=True,
                fits=fit.day,
            ),
            Column(f"{kind}_months", "integer", (f"{words} inspection interval",), low=1, high=240, lenient=True),
            Column(f"{kind}_rating", "integer", (f"{words} condition",), low=0, high=9, lenient=True),
        )
    ),
    Column("inspected_on", "date", _DATE_NAMES, lenient=True, fits=fit.day),
    *_FINDINGS,
]
INSPECTIONS = [
    *_KEYS,
    Column("date", "date", ("inspected on", *_DATE_NAMES), required=True, fits=fit.day),
    *_FINDINGS,
    Column("notes", aliases=("remarks", "comments"), max_length=10_000, lenient=True),
]
SPANS = [
    *_KEYS,
    _number(Span, "number", "span number", "span no", required=True),
    _number(Span, "length_m", "span length", "clear span", "span", units=LENGTH_M, required=True),
    _MATERIAL,
    _number(Span, "rise_m", "crown rise", "rise at crown", units=LENGTH_M),
    _number(Span, "quarter_rise_m", "rise at quarter points", units=LENGTH_M),
    _number(Span, "ring_m", "ring thickness", "barrel thickness", units=LENGTH_M),
    _number(Span, "fill_m", "fill depth", "fill at crown", units=LENGTH_M),
]
