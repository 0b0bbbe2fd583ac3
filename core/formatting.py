"""How numbers are written for people and for JSON."""

import math
from datetime import date, time
from typing import Any

import numpy as np
import pydantic_core

MISSING = "–"
_SUPERSCRIPT = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


def beta(value: float | None) -> str:
    """A reliability index to two decimals, with a true minus sign."""
    if value is None or math.isnan(value):
        return MISSING
    return (f"{value:.2f}" if math.isfinite(value) else "∞" if value > 0 else "-∞").replace("-", "−")


def probability(value: float | None) -> str:
    """Two significant figures: 0.12, or 3.7 × 10⁻¹¹."""
    if value is None or math.isnan(value):
        return MISSING
    if value == 0 or 0.01 <= abs(value) < 100:
        return f"{value:.2g}"
    mantissa, exponent = f"{value:.1e}".split("e")
    return f"{mantissa} × 10{str(int(exponent)).translate(_SUPERSCRIPT)}"


def one_in(rate: float | None) -> str:
    """A rate as 1 in 4,700, to two significant figures."""
    if rate is None or math.isnan(rate):
        return MISSING
    if rate < 1e-7 or rate > 0.5:
        return probability(rate)
    return f"1 in {number(float(f'{1 / rate:.2g}'))}"


def chance(share: float | None) -> str:
    """A whole percentage, which is never rounded to nothing or to certainty."""
    if share is None:
        return MISSING
    return "under 1%" if share < 0.005 else "over 99%" if share > 0.995 else f"{share:.0%}"


def number(value: float | None, decimals: int | None = None) -> str:
    """Thousands separated; to `decimals`, or else to four significant figures with whole digits kept."""
    if value is None or not math.isfinite(value):
        return MISSING
    if decimals is not None:
        return f"{value:,.{decimals}f}"
    if abs(value) >= 1000:
        return f"{value:,.0f}"
    return f"{value:.4g}" if value == 0 or abs(value) >= 1e-4 else probability(value)


def money(amount: Any, currency: str) -> str:
    return MISSING if amount in (None, "") else f"{currency}\u00a0{number(amount)}"


def count(amount: int, singular: str, plural: str = "") -> str:
    return f"{amount:,} {singular if amount == 1 else plural or singular + 's'}"


def jsonable(value: Any) -> Any:
    """Plain Python for JSON: arrays become lists, and NaN and infinity become None."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    if isinstance(value, dict):
        return {key: jsonable(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [jsonable(item) for item in value]
    return value.isoformat() if isinstance(value, date | time) else value


def compact_json(value: Any) -> str:
    """JSON with no spaces. Tuples are lists, and times and decimals are text."""
    return pydantic_core.to_json(value, fallback=str).decode()


def flattened(value: Any, path: tuple[str, ...] = ()) -> dict[tuple[str, ...], Any]:
    """Each value inside nested dictionaries and lists, by its path. Lists are counted from 1."""
    if not isinstance(value, dict | list):
        return {path: value}
    items = value.items() if isinstance(value, dict) else enumerate(value, 1)
    return {key: leaf for name, item in items for key, leaf in flattened(item, (*path, str(name))).items()}
