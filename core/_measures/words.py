"""Labels and sentences that were written in SI, in the user's units."""

import re
from collections.abc import Sequence
from decimal import ROUND_CEILING, ROUND_FLOOR, ROUND_HALF_EVEN, Decimal
from typing import Any

from core._measures import typed
from core._measures.systems import CUSTOMARY, is_us, name

_UNITS = "|".join(map(re.escape, sorted(CUSTOMARY, key=len, reverse=True)))
_RATES = "|".join(unit for unit in CUSTOMARY if unit.startswith("per "))
_IN_LABEL = re.compile(rf"(?<=\()(?:{_UNITS})(?=\)| at )|\b(?:{_RATES})(?!\w)")
_NUMBER = r"-?\d{1,30}(?:,\d{3}){0,9}(?:\.\d+)?(?:e[-+]?\d\d?)?"
# What is in quotation marks is a name, or a file's own text.
_IN_SENTENCE = re.compile(
    rf'"[^"]*"|“[^”]*”|(?<![\w.,/-])(?:(?P<low>{_NUMBER}) to )?(?P<number>{_NUMBER})\s(?P<unit>{_UNITS})(?![\w/·\'’-])'
)
_LEAST = ("at least ", "greater than ", "greater than or equal to ")
_MOST = ("at most ", "less than ", "less than or equal to ", "half the width, ")
_LIMIT = re.compile(rf"(?:{'|'.join(_LEAST + _MOST)}){_NUMBER}(?=\.?$|, not )")
_REFUSED = re.compile(r'(?<=, not ")[^"]*(?="$)')
_ENDINGS = {"um": "µm", "m2": "m²", "mm2": "mm²", "kn": "kN", "mpa": "MPa", "gpa": "GPa", "per t": "per tonne"}
_ENDINGS |= {"per m2": "per m²"} | {unit: unit for unit in ("mm", "m", "km", "t", "gal", "per km")}
_IN_NAME = re.compile(rf"[ _]({'|'.join(_ENDINGS).replace(' ', '[ _]')})$")


def unit_in(label: object) -> str:
    """The unit of a label such as "Length (m)" or "Cost per m² of deck". Empty if it has none that converts."""
    return found[0] if (found := _IN_LABEL.search(str(label))) else ""


def labelled(label: str) -> str:
    """Only for a label whose values are converted with it."""
    return _IN_LABEL.sub(lambda found: name(found[0]), label, count=1)


def told(text: str, *, beside: bool = False) -> str:
    """A sentence of Betaspan's own, with each number that has a metric unit converted. Never give it a user's text.

    With `beside` the metric figure stays too, as it must where the sentence is about what a file holds.
    """

    def convert(found: re.Match[str]) -> str:
        if not (unit := found["unit"]) or not is_us():
            return found[0]
        before, after = text[: found.start()], text[found.end() :]
        # A limit is rounded inwards, so that whoever types it is not refused again.
        rounding = ROUND_CEILING if before.endswith(_LEAST) or after.startswith(" or more") else ROUND_HALF_EVEN
        rounding = ROUND_FLOOR if before.endswith(_MOST) else rounding
        figures = [_converted(each, unit, rounding) for each in (found["low"], found["number"]) if each]
        customary = f"{' to '.join(figures)}\u00a0{name(unit)}"
        return f"{found[0]} ({customary})" if beside else customary

    return _IN_SENTENCE.sub(convert, text)


def _converted(number: str, unit: str, rounding: str) -> str:
    """To as many figures as were given, and three at least."""
    given = Decimal(number.replace(",", ""))
    value = Decimal(f"{float(given) / CUSTOMARY[unit].size:.12g}")
    digits = max(3, min(len(given.normalize().as_tuple().digits), 6))
    rounded = value.quantize(Decimal(1).scaleb(value.adjusted() + 1 - digits), rounding).normalize()
    return f"{rounded:,f}" if -7 < rounded.adjusted() < 16 else f"{rounded:g}"


def refusal(message: str, unit: str) -> str:
    """Why a box's value was refused. A bare limit in it, and the value that it quotes, are in the box's `unit`."""
    if unit and is_us():
        message = _LIMIT.sub(lambda found: f"{found[0]} {unit}", message)
        message = _REFUSED.sub(lambda found: str(typed.shown(found[0], unit)), message)
    return told(message)


def of_column(label: str, values: Sequence[Any], texts: Sequence[str]) -> tuple[str, ...]:
    """A model field's label and the `texts` of its `values`, with those of a quantity written again."""
    shown, *figures = stored(label, values)
    if shown == label:
        return label, *texts
    return shown, *(text if figure is None else figure for figure, text in zip(figures, texts, strict=True))


def stored(label: str, values: Sequence[Any]) -> tuple[Any, ...]:
    """A stored value's label and its versions. The unit is the label's, or the ending of a name such as span_m."""
    numbers = [value for value in values if value is not None]
    if not numbers or not all(type(value) in (int, float) for value in numbers) or not is_us():
        return label, *values
    if unit := unit_in(label):
        label = labelled(label)
    elif ending := _IN_NAME.search(label):
        unit = _ENDINGS[ending[1].replace("_", " ")]
        label = f"{label[: ending.start()]} ({name(unit)})"
    else:
        return label, *values
    return label, *(typed.shown(value, unit) for value in values)
