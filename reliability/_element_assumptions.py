"""The weights of the health index, and the pace at which elements decline. No assessment rests on them."""

from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from core.schema import FieldError, Schema
from inventory._elements.catalogue import CATALOGUE, RATED_PARTS
from inventory._elements.quantities import GREATEST_NUMBER
from reliability.engine._elements import LONGEST_YEARS, SHORTEST_YEARS

Weight = Annotated[float, Field(ge=0, le=1000)]
Years = Annotated[float, Field(ge=SHORTEST_YEARS, le=LONGEST_YEARS)]
Number = Annotated[int, Field(ge=1, le=GREATEST_NUMBER)]
Part = Literal["deck", "superstructure", "substructure", "culvert", "bearing", "joint", "rail", "protection"]
_MOST_ROWS = 1000
_SOURCE = "The default is the middle value of {} in Moayyedi's fit for Oregon, rounded."


class ElementWeights(Schema):
    deck: Weight = Field(25, title="Deck or slab")
    superstructure: Weight = 30
    substructure: Weight = 30
    culvert: Weight = 85
    bearing: Weight = Field(5, title="Bearings")
    joint: Weight = Field(4, title="Joints")
    rail: Weight = Field(3, title="Rails")
    protection: Weight = Field(3, title="Coatings and wearing surfaces")

    @model_validator(mode="after")
    def _something_counts(self) -> Self:
        if not any(self.model_dump().values()):
            raise FieldError("deck", "or another weight must be more than 0")
        return self


class MedianYears(Schema):
    cs1: Years = Field(title="Median years in CS1")
    cs2: Years = Field(title="Median years in CS2")
    cs3: Years = Field(title="Median years in CS3")

    @property
    def years(self) -> tuple[float, float, float]:
        return self.cs1, self.cs2, self.cs3


class _Numbered(Schema):
    element: Number = Field(title="Element number")


class ElementYears(MedianYears, _Numbered):
    pass


class OwnElement(_Numbered):
    part: Part = Field(title="Counts as", json_schema_extra={"unchosen": True})

    @model_validator(mode="after")
    def _is_the_owners(self) -> Self:
        if self.element in CATALOGUE:
            raise FieldError("element", f"is FHWA's {CATALOGUE[self.element].name.lower()}, not one of your own")
        return self


def _default(title: str, among: str, cs1: float, cs2: float, cs3: float) -> Any:
    return Field({"cs1": cs1, "cs2": cs2, "cs3": cs3}, title=title, description=_SOURCE.format(among))


class ElementAssumptions(Schema):
    weights: ElementWeights = Field(
        ElementWeights(),
        title="Weights in a bridge's health index",
        description="Assumed, since we know of no official ones. Only their ratios count.",
    )
    own: list[OwnElement] = Field(
        [],
        max_length=_MOST_ROWS,
        title="Your own elements",
        description="One that is not listed here has a health index of its own, but is left out of its bridge's.",
    )
    concrete: MedianYears = _default("Reinforced concrete", "15 elements", 80, 37, 7)
    prestressed: MedianYears = _default("Prestressed concrete", "8 elements", 74, 29, 4)
    steel: MedianYears = _default("Steel", "18 elements", 22, 34, 14)
    timber: MedianYears = _default("Timber", "10 elements", 33, 23, 6)
    other: MedianYears = _default("Masonry and other materials", "the elements of all materials", 31, 32, 7)
    bearing: MedianYears = _default("Bearings", "6 elements", 22, 28, 5)
    joint: MedianYears = _default("Joints", "7 elements", 12, 15, 4)
    rail: MedianYears = _default("Rails", "5 elements", 47, 48, 8)
    protection: MedianYears = _default("Coatings and wearing surfaces", "3 elements", 8, 1.5, 0.5)
    elements: list[ElementYears] = Field(
        [],
        max_length=_MOST_ROWS,
        title="Median years of single elements",
        description="These take the place of those above. Using a fit fills them in.",
    )

    @model_validator(mode="after")
    def _none_is_repeated(self) -> Self:
        for name in ("own", "elements"):
            numbers = [row.element for row in getattr(self, name)]
            if repeats := [place for place, number in enumerate(numbers) if number in numbers[:place]]:
                raise FieldError((name, repeats[0], "element"), "is listed twice")
        return self

    def part_of(self, element: int) -> str:
        """Empty for an owner's own element that has not been given one."""
        if element in CATALOGUE:
            return CATALOGUE[element].part
        return next((row.part for row in self.own if row.element == element), "")

    def usual_years(self, element: int) -> MedianYears:
        """Those of its material, or of its part where that has no rating."""
        part, material = self.part_of(element), CATALOGUE[element].material if element in CATALOGUE else ""
        years: MedianYears = getattr(self, material if part in RATED_PARTS else part, self.other)
        return years

    def years_of(self, element: int) -> MedianYears | None:
        """None for an owner's own element of which nothing has been said: it may be a defect, and has no forecast."""
        single = next((row for row in self.elements if row.element == element), None)
        return single or (self.usual_years(element) if self.part_of(element) else None)
