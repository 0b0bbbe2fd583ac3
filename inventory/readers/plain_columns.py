"""The columns of an authority's own tables, and the headings by which each is known."""

from dataclasses import replace
from datetime import date
from typing import Any

from django.db.models import Model

from core.fields import limits
from core.tables import Column
from core.units import AREA_M2, LENGTH_KM, LENGTH_M
from inventory.models import Bridge, Condition, Inspection, LoadRating, Material, Span


def _number(model: type[Model], name: str, *aliases: str, **options: Any) -> Column:
    low, high = limits(model, name)
    whole = model._meta.get_field(name).get_internal_type() == "IntegerField"
    return replace(Column(name, "integer" if whole else "number", aliases, low=low, high=high), **options)


def _year(name: str, *aliases: str) -> Column:
    return _number(Bridge, name, *aliases, lenient=True, low=100, high=date.today().year + 10)


def _choice(name: str, values: list[str], *aliases: str, **more: Any) -> Column:
    return Column(name, "choice", aliases, choices={value: value for value in values} | more)


def _described(name: str, values: list[str], keywords: dict[str, str], *aliases: str) -> Column:
    """A choice that may be written in the authority's own words. One that is not understood is left empty."""
    return Column(name, "choice", aliases, choices={value: value for value in values}, lenient=True, keywords=keywords)


_MATERIAL_WORDS = {
    **dict.fromkeys(["timber", "wood"], "timber"),
    **dict.fromkeys(["prestress", "tensioned"], "prestressed"),
    **dict.fromkeys(["steelconcrete", "compositesteel"], "steel"),
    **{"concrete": "concrete", "steel": "steel", "iron": "iron", "alumin": "iron"},
    **dict.fromkeys(["masonry", "brick", "stone"], "masonry"),
}
_SERVICE_WORDS = {
    **{"recommend": "recommended", "shored": "shored", "shoring": "shored"},
    **dict.fromkeys(["closed", "notopen", "pedestriansonly"], "closed"),
    **{"norestrict": "open", "unrestrict": "open", "posted": "posted", "restrict": "posted", "open": "open"},
}
_MATERIAL = _described("material", Material.values, _MATERIAL_WORDS, "main material", "material 1")
_ID_NAMES = ("bridge id", "id", "bridge number", "bridge no", "structure number", "structure id", "reference", "bridge")
_KEYS = [Column("identifier", aliases=_ID_NAMES, required=True, max_length=60), Column("region", max_length=20)]
_RATINGS = {str(n): n for n in range(10)} | {"n": None}
INDEX_NAMES = ("condition index", "bci", "current bci")
_FINDINGS = [
    *(Column(part, "choice", (f"{part} condition", f"{part} rating"), choices=_RATINGS) for part in Inspection.RATINGS),
    _choice("condition", Condition.values, "overall condition", "bridge condition", g="good", f="fair", p="poor"),
    _number(Inspection, "condition_factor"),
    _number(Inspection, "joint_factor"),
    _number(Inspection, "span_number"),
    _number(LoadRating, "operating_factor", "operating rating factor", "rating factor"),
    _number(LoadRating, "inventory_factor", "inventory rating factor"),
    _choice("rating_method", LoadRating.Method.values, judgment="judgement"),
    _choice("at_ceiling", [], true=True, yes=True, false=False, no=False),
    Column("scour", aliases=("scour code", "scour rating", "scour vulnerability", "scour vuln")),
    Column("scour_critical", aliases=("scour critical bridges", "scourcrit")),
    Column("channel", aliases=("channel condition", "channel rating")),
    Column("waterway", aliases=("waterway adequacy",)),
    Column("posting", aliases=("posting status",)),
]
_DATE_NAMES = ("inspection date", "date of inspection", "last inspection date", "last inspection", "last inspected")

BRIDGES = [
    *_KEYS,
    Column("name", aliases=("bridge name", "structure name", "structure")),
    _described("kind", Bridge.Kind.values, {"rail": "rail", "road": "road", "highway": "road"}),
    _described("service", Bridge.Service.values, _SERVICE_WORDS, "operation status"),
    _number(Bridge, "latitude", "lat", lenient=True),
    _number(Bridge, "longitude", "lon", "long", "lng", lenient=True),
    _year("year_built", "built", "construction year", "year of construction"),
    _year("year_reconstructed", "reconstructed", "year rebuilt"),
    _MATERIAL,
    _number(Bridge, "structure_type"),
    _number(Bridge, "length_m", "total length", "structure length", "bridge length", "deck length", units=LENGTH_M),
    _number(Bridge, "deck_width_m", "width", "total width", "width total", units=LENGTH_M),
    _number(Bridge, "max_span_m", "longest span", "maximum span", units=LENGTH_M),
    _number(Bridge, "span_count", "spans", "number of spans", "no of spans", "# of spans", lenient=True),
    _number(Bridge, "skew_deg", "skew", lenient=True),
    _number(Bridge, "daily_traffic", "adt", "aadt", "vehicles per day"),
    _number(Bridge, "truck_percent", "trucks", lenient=True, percent=True),
    _year("traffic_year"),
    _number(Bridge, "detour_km", units=LENGTH_KM),
    _number(Bridge, "inspection_months", "inspection interval", lenient=True),
    _number(Bridge, "approach_spans", "appr spans", "number of approach spans", lenient=True),
    _number(Bridge, "deck_area_m2", "deck area ft2", "deck area sqft", "deck area sqm", units=AREA_M2, lenient=True),
    Column("over_water"),
    Column("fracture_critical", aliases=("fracture critical members", "nstm")),
    Column("road_class", aliases=("functional class", "functional classification")),
    Column("highway_system"),
    Column("nhs", aliases=("on nhs", "national highway system")),
    Column("owner", aliases=("bridge owner", "owner agency")),
    Column("district", aliases=("highway district", "highway agency district")),
    Column("county", aliases=("county name",)),
    Column("inspected_on", "date", (*_DATE_NAMES, "inspected")),
    *_FINDINGS,
]
INSPECTIONS = [
    *_KEYS,
    Column("date", "date", ("inspected on", *_DATE_NAMES, "inspected"), required=True),
    *_FINDINGS,
    Column("notes", aliases=("remarks", "comments"), max_length=10_000),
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
