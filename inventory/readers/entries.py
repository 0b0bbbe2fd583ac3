"""What a reader gives: one entry for each row, whatever the file's format."""

from datetime import date
from typing import Any, NamedTuple

REGION = "region"
"""The import option that gives the region, or the state, of rows that name none."""
DATE = "date"
"""The import option that dates the findings of rows that give no date."""


class InspectionValues(NamedTuple):
    deck: int | None
    superstructure: int | None
    substructure: int | None
    culvert: int | None
    condition: str | None
    condition_factor: float | None = None
    joint_factor: float | None = None
    span_number: int | None = None
    notes: str | None = None
    scour: str | None = None
    channel: int | None = None
    waterway: int | None = None
    posting: str | None = None


class RatingValues(NamedTuple):
    operating_factor: float
    inventory_factor: float | None
    method: str | None
    at_ceiling: bool | None


class SpecialValues(NamedTuple):
    kind: str
    interval_months: int | None = None
    rating: int | None = None


class Entry(NamedTuple):
    """`values` follows `Bridge.IMPORTED`, with None for what the row does not say.

    `vintage` is the year of an NBI file, and None for the user's own table. `region` is None when the file has none.
    `fallback` holds values for a bridge that has none, and `previous` is a number that the bridge had before.
    `special` has its underwater and fracture-critical inspections, each with its date.
    """

    region: str | None
    identifier: str
    values: tuple[Any, ...]
    date: date | None
    inspection: InspectionValues | None
    rating: RatingValues | None
    vintage: int | None
    attributes: dict[str, str] | None = None
    fallback: dict[str, str] | None = None
    previous: str | None = None
    special: tuple[tuple[Any, SpecialValues], ...] = ()
