"""Everything that an assessment is calculated from, as plain values.

An assessment stores these tuples as JSON lists. A new field therefore goes last and has a default, so that what was
stored before still opens. At that default it is not written, so no fingerprint changes and no sign-off is superseded.
Dates are ISO text, which sorts in date order; an undated record has None and comes first.
"""

import hashlib
import json
from collections.abc import Sequence
from functools import cache
from typing import Any, NamedTuple, get_args, get_origin, get_type_hints

from reliability.engine.basis import Basis, Kind
from reliability.engine.collapse import SCOUR
from reliability.engine.effects import PARTS as _PARTS
from reliability.engine.effects import STRUCTURE, _touches, names_in

METHOD_VERSION = 2
"""Raise this whenever a change to a method alters results: every bridge is then assessed again."""
FORECAST_YEARS = 100
_WEAKENED, _POOR = 5, 4


class Line(NamedTuple):
    """An acceptance line. `years` is its reference period, or the life that a cumulative line covers."""

    name: str
    beta: float
    kind: Kind
    years: float

    @property
    def basis(self) -> Basis:
        return Basis(self.kind, self.years)


class Facts(NamedTuple):
    kind: str = "road"
    service: str = "open"
    material: str = ""
    year_built: int | None = None
    max_span_m: float | None = None
    length_m: float | None = None
    span_count: int | None = None
    unlisted: bool = False
    year_reconstructed: int | None = None
    over_water: bool | None = None
    fracture_critical: bool | None = None
    road_class: str = ""

    @property
    def rebuilt_in(self) -> int:
        """The year of its latest building or reconstruction; 0 if neither is known."""
        return max(self.year_built or 0, self.year_reconstructed or 0)


class Inspection(NamedTuple):
    date: str | None
    deck: int | None = None
    superstructure: int | None = None
    substructure: int | None = None
    culvert: int | None = None
    condition: str = ""
    condition_factor: float | None = None
    joint_factor: float | None = None
    span_number: int | None = None
    scour: str = ""
    channel: int | None = None
    waterway: int | None = None
    posting: str = ""
    is_return: bool = False
    """Whether it is a row of an NBI file, which rates every part that the bridge has."""


class Rating(NamedTuple):
    date: str | None
    operating_factor: float
    method: str = "analysis"
    at_ceiling: bool = False


class Work(NamedTuple):
    date: str
    name: str = ""
    load_factor: float = 1.0
    capacity_factor: float = 1.0
    repair_to: int | None = None
    renew: bool = False
    ageing_factor: float = 1.0
    ageing_years: int = 0
    scour_protection: bool = False
    acts_on: str = ""


class Span(NamedTuple):
    number: int
    length_m: float
    rise_m: float | None = None
    quarter_rise_m: float | None = None
    ring_m: float | None = None
    fill_m: float | None = None


class Traffic(NamedTuple):
    from_year: int
    to_year: int
    trains_per_day: float


class Survey(NamedTuple):
    date: str
    mean_kn: float
    cov: float
    axles_per_year: float | None = None
    tail: dict[str, Any] | None = None


class Model(NamedTuple):
    """A failure model. `line` is the usual one for its kind, and `data` what its mode loads from other records.

    It is `superseded` when the structure has been replaced since it was saved. Its parameters take in the work
    from before `dated`, and a `partial` one does not cover the structure's strength.
    """

    kind: str
    name: str
    parameters: dict[str, Any]
    replaces_screening: bool
    line: Line
    data: Any = None
    superseded: bool = False
    cause: str = ""
    best_estimate: bool = False
    dated: str | None = None
    partial: bool = False


class Severe(NamedTuple):
    """A load-bearing element of which some was in CS4 when it was last inspected."""

    element: int
    date: str


class Inputs(NamedTuple):
    """One bridge in one year. `line` is the one chosen for it or for the whole stock, if any is."""

    year: int
    horizon_years: int
    assumptions_id: int
    line: Line | None
    screening_line: Line
    facts: Facts
    inspections: tuple[Inspection, ...] = ()
    ratings: tuple[Rating, ...] = ()
    works: tuple[Work, ...] = ()
    spans: tuple[Span, ...] = ()
    traffic: tuple[Traffic, ...] = ()
    surveys: tuple[Survey, ...] = ()
    models: tuple[Model, ...] = ()
    inspection_months: int = 24
    replaced_in: int = 0
    """Set only by `since_replacement`."""
    automatic: tuple[Model, ...] = ()
    """The modes that apply to the bridge by themselves, apart from screening, whose line is `screening_line`."""
    estimator: tuple[float, ...] = ()
    """The regression fitted to the stock's rated bridges, where this one's rating has to be estimated."""
    collapse_level: float = 1.0
    """What the owner's own record of collapses multiplies the rates by."""
    severe: tuple[Severe, ...] = ()

    @property
    def last_year(self) -> int:
        return self.year + FORECAST_YEARS

    def since_replacement(self) -> "Inputs":
        """The records of the structure that stands now."""
        day = max((work.date for work in self.works if work.renew), default=None)
        if day is None:
            return self
        return self._replace(
            replaced_in=year_of(day, 0),
            facts=self.facts._replace(year_built=max(year_of(day, 0), self.facts.year_built or 0)),
            inspections=tuple(found for found in self.inspections if (found.date or "") >= day),
            works=tuple(work._replace(renew=False) for work in self.works if work.date >= day),
        )

    def latest_conditions(self) -> dict[str, int]:
        """Each part's last rating since any replacement, raised by any repair of it since."""
        if len(self.inspections) == 1 and not self.works:
            return _rated_parts(self.inspections[0])
        present = self.since_replacement() if self.works else self
        rated = present._last_rated().items()
        return {part: max(getattr(found, part), present.repaired_to(found.date, part)) for part, found in rated}

    def _last_rated(self) -> dict[str, Inspection]:
        """The inspection that last rated each part.

        A rebuilt bridge may no longer have a part, so ratings from before that lapse once it has been rated again.
        So do a culvert's when an NBI file has it as a bridge, and the other way about.
        """
        found, rebuilt, is_old = dict[str, Inspection](), f"{self.facts.rebuilt_in:04}", False
        for inspection in self.inspections:
            ratings = _rated_parts(inspection)
            if ratings and inspection.date:
                is_whole = _is_whole(ratings)
                if is_old and is_whole and inspection.date >= rebuilt:
                    found = {}
                elif is_whole and inspection.is_return and ("culvert" in ratings) != ("superstructure" in ratings):
                    found = {part: found[part] for part in found if (part == "culvert") == ("culvert" in ratings)}
                is_old = inspection.date < rebuilt
            found |= dict.fromkeys(ratings, inspection)
        return found

    def repaired_to(self, since: str | None, part: str = STRUCTURE) -> int:
        """The best condition that work on a part, or on the whole, has restored after a date; 0 if none has."""
        later = (work for work in self.works if work.date > (since or "") and _touches(names_in(work.acts_on), part))
        return max((work.repair_to or 0 for work in later), default=0) if self.works else 0

    def _carrier_and_base(self) -> tuple[str, str]:
        """The part that the load rating follows, and the one that stands in the water.

        A bridge that is known only by its class has neither, so that only work on the whole moves it. Nor has
        one where a culvert and another part are both worn, since mending either would leave the other.
        """
        for found in reversed(self.inspections):
            if found.culvert is not None:
                return (
                    _lower_of(found.culvert, "superstructure", found.superstructure, _WEAKENED) or STRUCTURE,
                    _lower_of(found.culvert, "substructure", found.substructure, _POOR) or SCOUR,
                )
            if found.superstructure is not None:
                return "superstructure", "substructure"
            if found.condition and not _rated_parts(found):
                return STRUCTURE, SCOUR
        return "superstructure", "substructure"


def _lower_of(culvert: int, part: str, rating: int | None, worn: int) -> str:
    """The culvert or the other part, whichever is rated lower. Empty if both are `worn` or worse."""
    if rating is not None and max(culvert, rating) <= worn:
        return ""
    return "culvert" if rating is None or culvert < rating else part


def _rated_parts(inspection: Inspection) -> dict[str, int]:
    _, deck, superstructure, substructure, culvert = inspection[:5]
    if culvert is None and deck is not None and superstructure is not None and substructure is not None:
        return {"deck": deck, "superstructure": superstructure, "substructure": substructure}
    return {part: each for part, each in zip(_PARTS, inspection[1:5], strict=True) if each is not None}


def _is_whole(ratings: dict[str, int]) -> bool:
    """Whether an inspection rates all that bears the load."""
    return "culvert" in ratings or ("superstructure" in ratings and "substructure" in ratings)


def has_own_model(given: Inputs) -> bool:
    """Whether a detailed model stands in for screening. A planned replacement renews it; a recorded one ends it."""
    if not given.models:
        return False
    return any(model.replaces_screening and not (model.superseded or model.partial) for model in given.models)


_FORMAT_1: dict[type, int] = {
    **{Line: 4, Facts: 8, Inspection: 9, Rating: 4, Work: 8},
    **{Span: 6, Traffic: 3, Survey: 5, Model: 7, Inputs: 15},
}
"""The number of fields that the first release wrote, whatever their values. Never change these."""
_OWN = slice(Inputs._fields.index("facts"), Inputs._fields.index("replaced_in"))
"""The fields that differ from bridge to bridge. Some are always written before them, and after."""
_encode = json.JSONEncoder(separators=(",", ":"), sort_keys=True, check_circular=False).encode


def year_of(date: str | None, undated: int) -> int:
    return int(date[:4]) if date else undated


def dump(inputs: Inputs) -> str:
    return _encode(_written(inputs))


def _dump_each(bridges: Sequence[Inputs]) -> list[str]:
    """As `dump` gives them. Bridges that are loaded together share their first and last fields, written once here."""
    start, stop = _OWN.start, _OWN.stop
    nested = [(place - start, several) for place, several in _layout(Inputs)[2] if start <= place < stop]
    ends: dict[tuple[int, ...], tuple[str, str]] = {}
    texts = []
    for given in bridges:
        # By identity, since 1, 1.0 and True are equal but are not written alike.
        if (key := (*map(id, given[:start] + given[stop:]),)) not in ends:
            written = _written(given)
            ends[key] = _encode(written[:start])[:-1], _encode(written[stop:])[1:]
        own: list[Any] = list(given[start:stop])
        for place, several in nested:
            if held := own[place]:
                own[place] = list(map(_written, held)) if several else _written(held)
        first, last = ends[key]
        texts.append(f"{first},{_encode(own)[1:-1]},{last}")
    return texts


def fingerprint(dumped: str) -> str:
    return hashlib.blake2b(f"{METHOD_VERSION}{dumped}".encode(), digest_size=16).hexdigest()


def restore(dumped: str) -> Inputs:
    inputs = _read(Inputs, json.loads(dumped))
    return inputs._replace(estimator=tuple(inputs.estimator))


@cache
def _nested(kind: Any) -> list[tuple[int, Any, bool]]:
    """The fields of a record that hold records: each one's place, their kind, and whether it holds several."""
    return [
        (place, inner, get_origin(hint) is tuple)
        for place, hint in enumerate(get_type_hints(kind).values())
        for inner in (hint, *get_args(hint))
        if hasattr(inner, "_fields")
    ]


def _written(record: Any) -> Sequence[Any]:
    """A record's values, less the last ones where they are later additions and at their defaults."""
    kind: Any = type(record)
    least, defaults, nested = _layout(kind)
    size = len(record)
    while size > least and record[size - 1] == defaults[size - 1]:
        size -= 1
    if not nested:
        return record[:size]
    values = list(record[:size])
    for place, several in nested:
        if place < size and (held := values[place]):
            values[place] = list(map(_written, held)) if several else _written(held)
    return values


@cache
def _layout(kind: Any) -> tuple[int, list[Any], list[tuple[int, bool]]]:
    """How many fields are always written, each one's default, and the places of the records that may be shortened."""
    nested = [
        (place, several)
        for place, inner, several in _nested(kind)
        if len(inner._fields) > _FORMAT_1.get(inner, 0) or _nested(inner)
    ]
    return _FORMAT_1.get(kind, 0), [kind._field_defaults.get(name, ...) for name in kind._fields], nested


def _read(kind: Any, values: list[Any]) -> Any:
    for place, inner, several in _nested(kind):
        if place < len(values) and (held := values[place]) is not None:
            values[place] = tuple(_read(inner, each) for each in held) if several else _read(inner, held)
    return kind(*values)


def named(value: Any) -> Any:
    """Inputs, or a part of them, with every field's name, for people and other systems to read."""
    if hasattr(value, "_asdict"):
        return {name: named(item) for name, item in value._asdict().items()}
    return [named(item) for item in value] if isinstance(value, tuple) else value
