"""The defects and measurements of an inspection, as its form and the API take them."""

from typing import Annotated, Literal

from pydantic import Field

from core.schema import Real, Schema

Words = Annotated[str, Field(min_length=1, max_length=200)]


class Defect(Schema):
    element: Words = Field(title="Where")
    defect: Words = Field(title="What")
    severity: Literal["minor", "moderate", "severe"] = "minor"
    extent_percent: Annotated[float, Field(ge=0, le=100)] | None = Field(None, title="Extent (%)")


class Measurement(Schema):
    quantity: Words = Field(title="What was measured")
    value: Real
    unit: Annotated[str, Field(min_length=1, max_length=20)]


class Findings(Schema):
    defects: list[Defect] = Field([], max_length=200)
    measurements: list[Measurement] = Field(
        [], max_length=200, description="For the record. To update a corrosion model, add a section-loss measurement."
    )
