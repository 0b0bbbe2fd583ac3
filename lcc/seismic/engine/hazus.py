"""Hazus's classes of highway bridge, and their fragility under spectral acceleration at 1 s.

The medians and the dispersion are those of FEMA's Hazus 5.1. The rules for classes and factors come from secondary
sources, and are checked against a published table for Oregon.
"""

import math
from typing import NamedTuple

MEASURE = "SA(1.0)"
STATES = ("slight", "moderate", "extensive", "complete")
LOSS_RATIOS = (0.03, 0.08, 0.25, 1.0)
DISPERSION = 0.6
OTHER = 28

_MAJOR_SPAN_M = 150
_SHORT_BRIDGE_M = 20
_ROUNDING_M = 0.02  # of lengths converted from feet

_MEDIANS_G = {
    number: medians
    for numbers, medians in {
        (1,): (0.4, 0.5, 0.7, 0.9),
        (2,): (0.6, 0.9, 1.1, 1.7),
        (3, 4, 28): (0.8, 1.0, 1.2, 1.7),
        (5, 12, 17, 24): (0.25, 0.35, 0.45, 0.7),
        (6, 13, 18, 25): (0.3, 0.5, 0.6, 0.9),
        (7, 14, 19): (0.5, 0.8, 1.1, 1.7),
        (8, 20): (0.35, 0.45, 0.55, 0.8),
        (9, 21): (0.6, 0.9, 1.3, 1.6),
        (10, 22): (0.6, 0.9, 1.1, 1.5),
        (11, 16, 23): (0.9, 0.9, 1.1, 1.5),
        (15, 26, 27): (0.75, 0.75, 0.75, 1.1),
    }.items()
    for number in numbers
}
# (A, B) of the factor 1 + A / (spans - B).
_ARCHING = {
    number: terms
    for numbers, terms in {
        (1, 2, 5, 6, 7, 14, 17, 18, 19): (0.25, 1),
        (8, 10, 20, 22): (0.33, 0),
        (9, 11, 16, 21, 23): (0.33, 1),
        (12, 13): (0.09, 1),
        (15,): (0.05, 0),
        (24, 25): (0.20, 1),
        (26, 27): (0.10, 0),
    }.items()
    for number in numbers
}


class _Family(NamedTuple):
    """NBI types, with their classes. A pair is (outside California, in it); `short` is for under 20 m."""

    name: str
    types: range
    conventional: tuple[int | None, int]
    seismic: int
    short: tuple[int, int] | None = None


_FAMILIES = (
    _Family("Concrete, simply supported", range(101, 107), (5, 6), 7),
    _Family("Concrete box, continuous, California", range(205, 207), (None, 8), 9),
    _Family("Concrete, continuous", range(201, 207), (10, 10), 11),
    _Family("Steel, simply supported", range(301, 307), (12, 13), 14, (24, 25)),
    _Family("Steel, continuous", range(402, 411), (15, 15), 16, (26, 27)),
    _Family("Prestressed, simply supported", range(501, 507), (17, 18), 19),
    _Family("Prestressed box, continuous, California", range(605, 607), (None, 20), 21),
    _Family("Prestressed, continuous", range(601, 608), (22, 22), 23),
)


def _names() -> dict[int, str]:
    names = {OTHER: "Any other bridge"}
    for number, name in ((1, "Span over 150 m"), (3, "Single span")):
        names |= {number: f"{name}, conventional", number + 1: f"{name}, seismic design"}
    for family in _FAMILIES:
        names[family.seismic] = f"{family.name}, seismic design"
        for pair, size in ((family.conventional, ""), (family.short, ", under 20 m")):
            if pair:
                outside, inside = pair
                names[inside] = f"{family.name}{size}, conventional{', California' if outside else ''}"
                names[outside or inside] = f"{family.name}{size}, conventional"
    return dict(sorted(names.items()))


CLASSES = _names()


class Structure(NamedTuple):
    """What the class depends on. `structure_type` is 100 × NBI item 43A + item 43B, and None is unknown."""

    structure_type: int | None
    span_count: int | None
    max_span_m: float | None
    length_m: float | None
    skew_deg: float | None
    year_built: int | None
    in_california: bool = False
    approach_spans: int | None = None

    @property
    def hides_spans(self) -> bool:
        """Whether it is said to have one span in all, though it is over twice as long as that."""
        one = self.span_count == 1 and not self.approach_spans
        return one and bool(self.length_m and self.max_span_m and self.length_m > 2 * self.max_span_m + _ROUNDING_M)

    @property
    def spans(self) -> int | None:
        """Main and approach spans. Where some are hidden, the fewest that its length allows."""
        if self.hides_spans and self.length_m and self.max_span_m:
            return math.ceil(self.length_m / self.max_span_m)
        return self.span_count and self.span_count + (self.approach_spans or 0)


def classify(bridge: Structure) -> int | None:
    """The class, or None where the type or the number of spans is needed and unknown.

    An unknown year counts as conventional design, and an unknown length as 20 m or more.
    """
    seismic = (bridge.year_built or 0) >= (1975 if bridge.in_california else 1990)
    if (bridge.max_span_m or 0) > _MAJOR_SPAN_M:
        return 1 + seismic
    if bridge.spans == 1:
        return 3 + seismic
    if bridge.span_count is None or bridge.structure_type is None:
        return None
    short = bridge.length_m is not None and bridge.length_m < _SHORT_BRIDGE_M
    for family in _FAMILIES:
        conventional = (family.short if short and family.short else family.conventional)[bridge.in_california]
        if conventional and bridge.structure_type in family.types:
            return family.seismic if seismic else conventional
    return OTHER


def skew_factor(skew_deg: float | None) -> float:
    """√cos(skew), with the skew measured from square."""
    return math.sqrt(math.cos(math.radians(skew_deg or 0)))


def arching_factor(number: int, span_count: int | None) -> float:
    """The gain from the deck's arching action in plan. It is 1 where the class has none, or the spans are too few."""
    gain, offset = _ARCHING.get(number, (0.0, 0))
    return 1 + gain / (span_count - offset) if span_count and span_count > offset else 1.0


def complete_loss_ratio(spans: int | None) -> float:
    """The share of the replacement cost lost in complete damage: 2 / n for n > 2 spans (Hazus, at second hand)."""
    return 2 / spans if spans and spans > 2 else LOSS_RATIOS[-1]


def medians_g(number: int, bridge: Structure) -> tuple[float, ...]:
    """The four medians. Skew and arching act on the upper three."""
    slight, *upper = _MEDIANS_G[number]
    factor = skew_factor(bridge.skew_deg) * arching_factor(number, bridge.spans)
    return slight, *(median * factor for median in upper)
