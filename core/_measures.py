"""Quantities in the units that the user has chosen."""

from core import formatting
from core.middleware import Handler


def middleware(handler: Handler) -> Handler:
    return handler


def amount(value: float | None, unit: str) -> float | None:
    return value


def name(unit: str) -> str:
    return unit


def written(value: float | None, unit: str) -> str:
    return formatting.MISSING if value is None else f"{formatting.number(amount(value, unit))}\u00a0{name(unit)}"
