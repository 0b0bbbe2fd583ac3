"""A hazard curve as a file gives it, and how its values become annual rates without guessing."""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from core.errors import Refused
from core.tables import Source
from lcc.seismic.calc.hazard import MEASURE_HELP, BadCurve, measure_in, usable_curve
from lcc.seismic.engine.hazard import rate_from_probability
from lcc.seismic.readers.cells import Unreadable, ask, refuse_multiplier, stem

KINDS = ("rate", "probability", "return-period")

_SPAN = re.compile(r"(?<![\d.])(\d+(?:\.\d+)?)[ -]*(?:years?|yrs?|y)(?![a-z])")
# A title may give other years too, such as a return period.
_SPAN_IN_TITLE = re.compile(r"\bin (\d+(?:\.\d+)?) ?(?:years?|yrs?)\b|investigation time\W{1,3}(\d+(?:\.\d+)?)")
_THOUSANDS = re.compile(r"(?<![\d.,])([1-9]\d{0,2})[, \u00a0\u202f'’](\d{3})(?=[ -]*y)")
# 1.000 is one or a thousand, and the digits after a decimal comma are no span of their own.
_UNCLEAR_SPAN = re.compile(r"(?:\d\.\d{3}|\d[,'’]\d+)[ -]*(?:years?|yrs?|y)(?![a-z])")
_OTHER_TIME = re.compile(
    r"\b(?:centur(?:y|ies)|millenni(?:um|a)|decades?|(?:hundred|thousand|million)s?|[km]yrs?|ka|months?|days?"
    r"|per mille?|ppm)\b|‰"
)
_YEARLY = re.compile(r"annual|yearly|per (year|yr|annum)|/ ?(year|yr|a)\b|\b(aep|apoe|ape)\b")
_WORDS = {
    "return-period": re.compile(r"return ?period|recurrence|\b(mri|rp)\b"),
    "probability": re.compile(r"probab|chance|\b(prob|poes?|pe|aep|apoe|ape)\b"),
    "rate": re.compile(r"frequenc|\b(annual)?rates?\b|\b(freq|m?afe|maf|lambda|λ)\b"),
}
_MEASURE_WORD = r"(?:pga|sa[ _]?\(?\d{1,2}(?:[.p]\d{1,3})?s?\)?)"
_MEASURE_AFFIX = re.compile(rf"^{_MEASURE_WORD}[ _-]+(?=.)|(?<=.)[ _-]+{_MEASURE_WORD}$", re.IGNORECASE)


class Curve(NamedTuple):
    """`line` is where it starts in the file `source`."""

    name: str
    measure: str
    latitude: float | None
    longitude: float | None
    levels_g: list[float]
    annual_rates: list[float]
    source: str
    line: int


class Point(NamedTuple):
    line: int
    level_g: float
    value: float


@dataclass(frozen=True)
class Meaning:
    """What a column's values are: one of `KINDS`, or empty. `years` is the span of a probability or of a rate."""

    kind: str = ""
    years: float | None = None
    percent: bool = False

    def annual_rate(self, value: float) -> float:
        if value < 0:
            raise ValueError(f"{value:g} is negative")
        value = value / 100 if self.percent else value
        if self.kind == "return-period":
            return 1 / value if value else math.inf
        if self.kind == "rate":
            return value / (self.years or 1)
        if value > 1:
            raise ValueError("is above 100%" if self.percent else f"{value:g} is above 1, so it is not a probability")
        return float(rate_from_probability(value, self.years or 1))


def kinds_in(text: str) -> list[str]:
    """Those of `KINDS` that some words name."""
    return [kind for kind, words in _WORDS.items() if words.search(_tidy(text))]


def refuse_scaled(line: int, heading: str) -> None:
    """Refuse values whose heading gives them a multiplier, or a time other than a plain number of years."""
    refuse_multiplier(line, heading)
    if found := _OTHER_TIME.search(_tidy(heading)) or _UNCLEAR_SPAN.search(_tidy(heading)):
        cause = f'"{found[0]}" is not understood. Give any time in years and in plain digits, as in "in 1000 years"'
        raise Unreadable(line, heading[:80], cause)


def _tidy(text: str) -> str:
    return _THOUSANDS.sub(r"\1\2", text.casefold()).replace("_", " ")


def meaning_of(heading: str, title: str = "") -> Meaning:
    """What a heading says of its values. The `title` above the table may give their years."""
    heading, title, kinds = _tidy(heading), _tidy(title), kinds_in(heading)
    if len(kinds) != 1:
        return Meaning(percent="%" in heading)
    if kinds == ["return-period"]:
        return Meaning("return-period")
    spans = {*map(float, _SPAN.findall(heading)), *([1.0] if _YEARLY.search(heading) else [])}
    percent = "%" in heading or "percent" in heading
    if not spans and not _UNCLEAR_SPAN.search(title):
        spans = {float(first or second) for first, second in _SPAN_IN_TITLE.findall(title)}
        if spans and kinds == ["rate"] != kinds_in(title):
            return Meaning(percent=percent)
    if len(spans) > 1 or not all(0.001 <= span <= 1e6 for span in spans):
        return Meaning(percent=percent)
    return Meaning(kinds[0], min(spans, default=None), percent)


@dataclass(frozen=True)
class Told:
    """The user's answers. They fill what a file leaves open, and never overrule it."""

    kind: str = ""
    years: float | None = None
    measure: str = ""
    unit: str = ""
    curve: str = ""

    @classmethod
    def of(cls, options: Mapping[str, str]) -> "Told":
        measure = options.get("measure", "")
        if measure and not measure_in(measure):
            raise Refused(f'measure: "{measure}" is not understood. Give {MEASURE_HELP}')
        years = number_option(options, "years", 0.001, 1e6)
        if years and options.get("values", "probability") != "probability":
            raise Refused("years: is the span of a probability, so it goes only with probabilities.")
        kind = options.get("values", "probability" if years else "")
        return cls(kind, years, measure_in(measure), options.get("unit", ""), options.get("curve", "").strip())

    def meaning(self, source: Source, found: Meaning, what: str) -> Meaning:
        """`found` completed. `what` names the values in a question."""
        if found.kind and self.kind and found.kind != self.kind:
            raise ask(
                source, f"the file gives {what} as a {found.kind}, not a {self.kind}. Leave --values and --years out."
            )
        if found.years and self.years and found.years != self.years:
            raise ask(
                source, f"the file gives {what} for {found.years:g} years, not {self.years:g}. Leave --years out."
            )
        meaning = Meaning(found.kind or self.kind, found.years or self.years, found.percent)
        if not meaning.kind:
            raise ask(
                source,
                f"are {what} annual rates, probabilities or return periods? The file does not say. State what the "
                "values are: --values rate, --values probability --years N, or --values return-period.",
            )
        if meaning.kind == "probability" and not meaning.years:
            raise ask(source, f"{what} are probabilities, but in how many years? State the years, as in --years 50.")
        return meaning

    def measure_of(self, source: Source, *texts: str) -> str:
        """The measure that the first of `texts` to name one names; or else the user's; or else the file name's."""
        found = next(filter(None, map(measure_in, texts)), "")
        if found and self.measure and found != self.measure:
            raise ask(source, f"the file says that its measure is {found}, not {self.measure}. Leave --measure out.")
        return found or self.measure or next(filter(None, map(measure_in, reversed(source.name.split("/")))), "")


def number_option(options: Mapping[str, str], name: str, low: float, high: float) -> float | None:
    if name not in options:
        return None
    try:
        value = float(options[name].replace(",", ".") if not re.search(r",\d{3}$", options[name]) else "nan")
    except ValueError:
        value = math.nan
    if not low <= value <= high:
        raise Refused(f'{name}: "{options[name][:40]}" is not a number from {low:g} to {high:g}.')
    return value


def name_of(source: Source) -> str:
    """The file's name without a measure at either end, so that Sa1_B12.csv is the curve of bridge B12."""
    return _MEASURE_AFFIX.sub("", stem(source), count=1).strip()[:200] or "Hazard curve"


def rates_of(points: Sequence[Point], meaning: Meaning, headings: tuple[str, str]) -> tuple[list[float], list[float]]:
    """Levels and annual rates, from points in any order. `headings` are the level's and the value's."""
    ordered, rates = sorted(points, key=lambda point: point.level_g), []
    for point in ordered:
        try:
            rates.append(meaning.annual_rate(point.value))
        except ValueError as error:
            raise Unreadable(point.line, headings[1], str(error)) from None
    try:
        return usable_curve([point.level_g for point in ordered], rates)
    except BadCurve as fault:
        line = ordered[fault.index].line if ordered else 1
        raise Unreadable(line, headings[not fault.in_levels], str(fault)) from None


def position(latitude: float | None, longitude: float | None, line: int) -> tuple[float | None, float | None]:
    if latitude is None or longitude is None:
        return None, None
    if not (-90 <= latitude <= 90 and -180 <= longitude <= 360):
        raise Unreadable(line, "", f"latitude {latitude:g}, longitude {longitude:g} is not a position in degrees")
    return round(latitude, 6), round(longitude - 360 if longitude > 180 else longitude, 6)
