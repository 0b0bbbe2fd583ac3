"""A quantity in a form's box.

A box that is drawn in US units has a hidden companion, which says so and holds the exact SI value that was drawn. So a
form is read as it was drawn, whatever its user has chosen since, and a box that is left alone loses nothing to
rounding. A box with no companion, or with one that says metric, is SI.
"""

import math
import re
from collections.abc import Mapping
from decimal import Decimal
from typing import Any

from core._measures.systems import CUSTOMARY, METRIC, US

COMPANION = "__units"
_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2}(,\d{3})+(\.\d*)?")
_DIGITS_SHOWN = 6


def number_in(value: Any) -> float | None:
    text = str(value).strip()
    try:
        number = float(text.replace(",", "") if _THOUSANDS.fullmatch(text) else text)
    except ValueError:
        return None
    return number if math.isfinite(number) else None


def plain(value: float) -> str:
    """Without the last digits of a float, which are noise."""
    return f"{value:.12g}"


def shown(value: Any, unit: str) -> Any:
    """An SI value as a box in US units holds it. What is no number stays as it is."""
    if (number := number_in(value)) is None or not math.isfinite(number := number / CUSTOMARY[unit].size):
        return value
    exact = Decimal(f"{number:.11g}").normalize()
    # A figure that comes out short was typed in these units, and goes back as it was typed.
    if len(exact.as_tuple().digits) > 8:
        exact = Decimal(f"{number:.{max(_DIGITS_SHOWN, exact.adjusted() + 1)}g}").normalize()
    return f"{exact:f}" if -9 < exact.adjusted() < 16 else f"{exact:g}"


def companion(value: Any, system: str = US) -> str:
    return system if (number := number_in(value)) is None else f"{system} {number!r}"


def was_customary(data: Mapping[str, Any], key: str) -> bool:
    return str(data.get(key + COMPANION, "")).partition(" ")[0] == US


def read(data: Mapping[str, Any], key: str, unit: str) -> Any:
    """What was posted for a box, as SI text. What is no number stays as it is, for the form to refuse."""
    text = data.get(key)
    system, _, drawn = str(data.get(key + COMPANION, "")).partition(" ")
    if system == METRIC and (exact := number_in(drawn)) is not None and text == plain(exact):
        return drawn
    if system != US or not unit or (number := number_in(text)) is None:
        return text
    if number == number_in(shown(drawn, unit)):
        return drawn
    return plain(number * CUSTOMARY[unit].size)
