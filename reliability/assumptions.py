"""The assumptions behind screening and collapse rates, each with its origin. An installation can edit all of them."""

from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from core.schema import FieldError, Schema
from reliability.collapse_assumptions import Collapse, Estimate, Flooding, ScourTable
from reliability.engine import screening
from reliability.engine._condition import RATINGS_OF
from reliability.engine.effects import PARTS
from reliability.engine.probability import FloatArray

MATERIALS = ("steel", "concrete", "prestressed", "masonry", "timber", "iron", "other")
_RATED = PARTS
_OVERALL = "overall"
"""The one part of a bridge that is known only as good, fair or poor."""
_TABLES = {
    "superstructure": "sojourns",
    "culvert": "culvert_sojourns",
    _OVERALL: "overall_sojourns",
    "deck": "deck_sojourns",
    "substructure": "substructure_sojourns",
}
"""The field of `Assumptions` that holds each part's mean stays."""
_CHAINS = tuple(_TABLES)
Share = Annotated[float, Field(ge=0.01, le=1)]
Stay = Annotated[float, Field(ge=0.1, le=10_000)]
Rating = Annotated[int, Field(ge=0, le=9)]
LoadFactor = Annotated[float, Field(ge=1, le=3)]
Cov = Annotated[float, Field(ge=0.01, le=0.5)]
Ratio = Annotated[float, Field(ge=0.05, le=20)]

_UNCHECKED = "As commonly quoted for the AASHTO calibration; not checked against it."
_FITTED = (
    "The defaults for 9 to 3 were fitted to Maryland's {} of 2007 and 2017; 2 and 1 are assumed. "
    "The material is that of the bridge."
)
_AS_SUPERSTRUCTURE = 'A material with no row uses the row for "All", or without one the superstructure\'s stays.'


class Strength(Schema):
    bias: Annotated[float, Field(ge=0.5, le=2)] = Field(title="Mean over nominal resistance")
    cov: Cov = Field(title="COV of the resistance")
    phi: Annotated[float, Field(ge=0.3, le=1)] = Field(title="Resistance factor φ")


class Loads(Schema):
    dead_factor: LoadFactor = Field(1.25, title="Dead load factor")
    live_factor: LoadFactor = Field(1.35, title="Live load factor, operating level")
    dead_bias: Annotated[float, Field(ge=0.8, le=1.5)] = Field(1.05, title="Mean over nominal dead load")
    dead_cov: Cov = Field(0.10, title="COV of the dead load")
    live_cov: Cov = Field(0.18, title="COV of the live load")
    calibration_beta: Annotated[float, Field(ge=1, le=5)] = Field(2.5, title="β at a rating factor of 1")
    span_per_ratio_m: Annotated[float, Field(ge=1, le=1000)] = Field(
        25, title="Span at which dead load equals live load (m)", description="Assumed."
    )
    least_ratio: Ratio = Field(0.3, title="Least dead-to-live ratio", description="Assumed.")
    greatest_ratio: Ratio = Field(4, title="Greatest dead-to-live ratio", description="Assumed.")
    growth_percent: Annotated[float, Field(ge=0, le=5)] = Field(0, title="Growth of the live load (% a year)")
    new_factor: Annotated[float, Field(ge=1, le=10)] = Field(
        1.296, title="Rating factor of a replacement", description="Assumed: 1.75 / 1.35, an inventory factor of 1."
    )

    @model_validator(mode="after")
    def _ratios_are_in_order(self) -> Self:
        if self.greatest_ratio < self.least_ratio:
            raise FieldError("greatest_ratio", "must not be less than the least ratio")
        return self


class Capacity(Schema):
    rating_5: Share = Field(0.95, title="Rating 5")
    rating_4: Share = Field(0.85, title="Rating 4")
    rating_3: Share = Field(0.70, title="Rating 3 (assumed)")
    rating_2: Share = Field(0.55, title="Rating 2 (assumed)")
    rating_1: Share = Field(0.40, title="Rating 1 (assumed)")
    rating_0: Share = Field(0.25, title="Rating 0 (assumed)")

    @model_validator(mode="after")
    def _falls_with_condition(self) -> Self:
        shares = self.by_rating()
        if rises := [rating for rating in range(5) if shares[rating] > shares[rating + 1]]:
            raise FieldError(f"rating_{rises[0]}", "must not be more than the next better rating's")
        return self

    def by_rating(self) -> list[float]:
        return [getattr(self, f"rating_{rating}", 1.0) for rating in range(screening.RATINGS)]


class Sojourns(Schema):
    """Mean years in each rating. The defaults for 9 to 3 were fitted to Maryland, 2007 to 2017."""

    material: Literal["all", "steel", "concrete", "prestressed", "masonry", "timber", "iron", "other"] = "all"
    rating_9: Stay = Field(5.7, title="9")
    rating_8: Stay = Field(11.7, title="8")
    rating_7: Stay = Field(26, title="7")
    rating_6: Stay = Field(43, title="6")
    rating_5: Stay = Field(54, title="5")
    rating_4: Stay = Field(65, title="4")
    rating_3: Stay = Field(36, title="3")
    rating_2: Stay = Field(36, title="2")
    rating_1: Stay = Field(36, title="1")

    def by_rating(self) -> list[float]:
        return [np.inf, *(getattr(self, f"rating_{rating}") for rating in range(1, screening.RATINGS))]


class _DeckSojourns(Sojourns):
    """Mean years of a deck in each rating. The defaults for 9 to 3 were fitted to Maryland, 2007 to 2017."""

    rating_9: Stay = Field(4.3, title="9")
    rating_8: Stay = Field(8.7, title="8")
    rating_7: Stay = Field(34, title="7")
    rating_6: Stay = Field(37, title="6")
    rating_5: Stay = Field(54, title="5")
    rating_4: Stay = Field(72, title="4")
    rating_3: Stay = Field(28, title="3")


class _SubstructureSojourns(Sojourns):
    """Mean years of a substructure in each rating. The defaults for 9 to 3 were fitted to Maryland, 2007 to 2017."""

    rating_9: Stay = Field(5.1, title="9")
    rating_8: Stay = Field(10.5, title="8")
    rating_7: Stay = Field(29.5, title="7")
    rating_6: Stay = Field(47.5, title="6")
    rating_5: Stay = Field(73, title="5")
    rating_4: Stay = Field(45, title="4")
    rating_3: Stay = Field(27, title="3")


class _OverallSojourns(Sojourns):
    """Mean years of a bridge that starts from its class's rating. 7 to 5 were fitted to Maryland's classes."""

    rating_7: Stay = Field(23.5, title="7")
    rating_6: Stay = Field(21, title="6")
    rating_5: Stay = Field(129, title="5")


class StandIns(Schema):
    good: Rating = Field(7, title="Known only as good")
    fair: Rating = Field(5, title="Known only as fair")
    poor: Rating = Field(4, title="Known only as poor")
    unknown: Rating = Field(5, title="Never inspected")

    def _within(self, condition: str) -> int:
        """A class's stand-in, kept inside that class, so that a forecast begins with what was found."""
        return min(max(getattr(self, condition), RATINGS_OF[condition][0]), RATINGS_OF[condition][-1])


def _strength(title: str, bias: float, cov: float, phi: float, origin: str = _UNCHECKED) -> Any:
    return Field(Strength(bias=bias, cov=cov, phi=phi), title=title, description=origin)


class Assumptions(Schema):
    loads: Loads = Field(Loads(), title="Loads", description=_UNCHECKED)
    steel: Strength = _strength("Steel", 1.12, 0.10, 1.0)
    concrete: Strength = _strength("Reinforced concrete", 1.14, 0.13, 0.9)
    prestressed: Strength = _strength("Prestressed concrete", 1.05, 0.075, 1.0)
    other: Strength = _strength(
        "Other or unknown materials", 1.1, 0.2, 0.75, "Assumed, with a cautiously wide scatter."
    )
    capacity: Capacity = Field(
        Capacity(), title="Capacity left in each condition", description="Ratings of 6 and above keep all of it."
    )
    stand_ins: StandIns = Field(
        StandIns(), title="Ratings assumed where none is recorded", description="Such a result is marked."
    )
    sojourns: list[Sojourns] = Field(
        [Sojourns()],
        title="Superstructure: mean years in each condition rating",
        description="The defaults for 9 to 3 were fitted to Maryland's superstructures and culverts of 2007 and 2017, "
        'and include routine upkeep; 2 and 1 are assumed. A material with no row uses the row for "All".',
    )
    deck_sojourns: list[_DeckSojourns] = Field(
        [_DeckSojourns()], title="Deck: mean years in each condition rating", description=_FITTED.format("decks")
    )
    substructure_sojourns: list[_SubstructureSojourns] = Field(
        [_SubstructureSojourns()],
        title="Substructure: mean years in each condition rating",
        description=_FITTED.format("substructures"),
    )
    culvert_sojourns: list[Sojourns] = Field(
        [], title="Culvert: mean years in each condition rating", description=_AS_SUPERSTRUCTURE
    )
    overall_sojourns: list[_OverallSojourns] = Field(
        [_OverallSojourns()],
        title="A bridge known only as good, fair or poor: mean years in each condition rating",
        description="It starts from the rating assumed for its class, so 5 stands for all of fair. The defaults "
        f"for 7 to 5 were fitted to Maryland's classes of 2007 and 2017. {_AS_SUPERSTRUCTURE}",
    )
    collapse: Collapse = Field(Collapse(), title="Collapse rates")
    scour: ScourTable = Field(
        ScourTable(),
        title="Annual chance of failure by scour, by how often the road floods",
        description="HYRISK's table, by NBI item 113, at second hand. The columns' names are not checked.",
    )
    flooding: Flooding = Field(
        Flooding(),
        title="How often the road floods",
        description="A letter for each waterway adequacy from 2 to 9: Remote, Slight, Occasional or Frequent. "
        "HYRISK's, and not checked against it.",
    )
    estimate: Estimate = Field(
        Estimate(),
        title="The logarithm of the rating factor, where there is no load rating",
        description="The defaults were fitted to Maryland's bridges of 2017.",
    )

    @model_validator(mode="after")
    def _can_be_used(self) -> Self:
        for part, table in _TABLES.items():
            materials, needs_all = [row.material for row in getattr(self, table)], part not in ("culvert", _OVERALL)
            if needs_all and ("all" not in materials or len(set(materials)) < len(materials)):
                raise FieldError(table, 'needs a row for "all", and at most one row for each material')
            if len(set(materials)) < len(materials):
                raise FieldError(table, "takes at most one row for each material")
        method = self.method()
        ratios = np.array([[self.loads.least_ratio], [self.loads.greatest_ratio]])
        if np.isnan(screening.live_bias(method.strength, method.loading, ratios)).any():
            raise FieldError(("loads", "calibration_beta"), "cannot be reached with these factors and deviations")
        return self

    def sojourns_of(self, material: str, part: str = "superstructure") -> Sojourns:
        rows: dict[str, Sojourns] = {row.material: row for row in getattr(self, _TABLES[part])}
        return rows.get(material) or rows.get("all") or self.sojourns_of(material)

    def _sojourn_years(self) -> FloatArray:
        """[row, rating], with a row for each material of each of `_CHAINS` in turn."""
        return np.array([self.sojourns_of(material, part).by_rating() for part in _CHAINS for material in MATERIALS])

    def method(self) -> screening.Method:
        strengths = [getattr(self, material, self.other) for material in MATERIALS]
        loads = self.loads
        return screening.Method(
            screening.Strength(*np.array([(s.bias, s.cov, s.phi) for s in strengths]).T),
            screening.Loading(**loads.model_dump(include=set(screening.Loading.__dataclass_fields__))),
            np.array(self.capacity.by_rating()),
            self._sojourn_years(),
            loads.growth_percent / 100,
            loads.new_factor,
            self.collapse.calibration(),
        )
