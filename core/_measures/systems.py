"""The two systems of units, and which of them is in force. A unit is always asked for by its metric name."""

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, NamedTuple

from core import formatting
from core.units import FORCE_KN, GRAVITY, LENGTH_M, POUND_KG

METRIC, US = "metric", "us"


class Customary(NamedTuple):
    """`size` is one of this unit, in the metric one that it stands for."""

    name: str
    size: float


_FOOT, _INCH, _MILE, _KIP = LENGTH_M["ft"], LENGTH_M["in"], LENGTH_M["mi"], FORCE_KN["kip"]
CUSTOMARY = {
    "µm": Customary("mil", _INCH * 1000),
    "mm": Customary("in", _INCH * 1000),
    "cm": Customary("in", _INCH * 100),
    "m": Customary("ft", _FOOT),
    "km": Customary("mi", _MILE / 1000),
    "mm²": Customary("in²", (_INCH * 1000) ** 2),
    "m²": Customary("ft²", _FOOT**2),
    "m³": Customary("ft³", _FOOT**3),
    "kg": Customary("lb", POUND_KG),
    "t": Customary("US tons", 2 * POUND_KG),
    "kN": Customary("kip", _KIP),
    "kN·m": Customary("kip·ft", _KIP * _FOOT),
    "kN/m³": Customary("pcf", _KIP / 1000 / _FOOT**3),
    "MPa": Customary("ksi", _KIP / _INCH**2 / 1e3),
    "GPa": Customary("ksi", _KIP / _INCH**2 / 1e6),
    "km/h": Customary("mph", _MILE / 1000),
    "gal": Customary("g", 100 * GRAVITY),
}
CUSTOMARY |= {
    f"per {metric}": Customary(f"per {word}", 1 / CUSTOMARY[unit].size)
    for metric, unit, word in [("m", "m", "ft"), ("m²", "m²", "ft²"), ("km", "km", "mile"), ("tonne", "t", "US ton")]
}

_system: ContextVar[Callable[[], str]] = ContextVar("units", default=lambda: METRIC)


@contextmanager
def using(system: str | Callable[[], str]) -> Iterator[None]:
    """Given a function, the system is asked for only when a quantity is met."""
    token = _system.set(system if callable(system) else lambda: system)
    try:
        yield
    finally:
        _system.reset(token)


def is_us() -> bool:
    return _system.get()() == US


def converts(unit: str) -> bool:
    return unit in CUSTOMARY and is_us()


def amount(value: Any, unit: str) -> Any:
    """A number or an array, from `unit` to the user's. A rate's unit is such as "per m²"."""
    return value / CUSTOMARY[unit].size if value is not None and converts(unit) else value


def name(unit: str) -> str:
    return CUSTOMARY[unit].name if converts(unit) else unit


def figure(value: float | None, unit: str, decimals: int | None = None) -> str:
    """The number alone. `decimals` are those of `unit`: a much larger unit gets more, so that no detail is lost."""
    if decimals is not None and converts(unit):
        decimals += max(0, math.ceil(math.log10(CUSTOMARY[unit].size / 2)))
    return formatting.number(amount(value, unit), decimals)


def written(value: float | None, unit: str, decimals: int | None = None) -> str:
    return formatting.MISSING if value is None else f"{figure(value, unit, decimals)}\u00a0{name(unit)}"
