"""What makes a hazard curve valid, for requests, files and stored curves alike."""

import math
import re
from collections.abc import Sequence
from typing import Annotated, Self

from pydantic import Field, model_validator

from core.schema import FieldError, NonNegative, Probability, Schema
from core.units import GRAVITY
from lcc.seismic.engine import hazard

GAL_PER_G = 100 * GRAVITY
PGA = "PGA"
MAX_LEVELS = 2000
MAX_LEVEL_G = 100
MAX_RATE = 1e12
MEASURE_HELP = "PGA, or a spectral acceleration with its period in seconds, such as SA(1.0)."

Level = Annotated[float, Field(ge=1e-9, le=MAX_LEVEL_G)]

_PEAK = re.compile(r"(?<![a-z])(pga(?![a-z])|peak[ _-]*(ground|horizontal)[ _-]*acc)")
_PERIOD = r"(\d{1,2}(?:[.p]\d{1,3})?)(?![\d.]?\d)"
_SPECTRAL = (
    re.compile(rf"(?<![a-z0-9])(?:p?sa|spectral[ _]acceleration)[ _]?[(\[]?(?:at )?(?:t ?= ?)?{_PERIOD}"),
    re.compile(rf"(?<![\d.]){_PERIOD}[ -]?s(?:ec(?:ond)?)?\.? (?:spectral|sa\b)"),
)


def measure_in(text: str) -> str:
    """The measure of shaking that some words name, as PGA or SA(period). Empty if they name none, or several."""
    text = text.casefold()
    periods = {float(found.replace("p", ".")) for pattern in _SPECTRAL for found in pattern.findall(text)}
    named = {f"SA({period})" if period else PGA for period in periods} | ({PGA} if _PEAK.search(text) else set())
    return named.pop() if len(named) == 1 else ""


class BadCurve(ValueError):
    """`index` is the point at fault, and `in_levels` whether the fault is in its level or its rate."""

    def __init__(self, index: int, cause: str, *, in_levels: bool = False) -> None:
        super().__init__(cause)
        self.index, self.in_levels = index, in_levels


def usable_curve(levels_g: Sequence[float], rates: Sequence[float]) -> tuple[list[float], list[float]]:
    """The points with a positive, finite rate. A level that is certain or impossible says nothing on log axes."""
    if len(levels_g) > MAX_LEVELS:
        raise BadCurve(MAX_LEVELS, f"a curve takes at most {MAX_LEVELS:,} levels", in_levels=True)
    for index, (level, rate) in enumerate(zip(levels_g, rates, strict=True)):
        if not 0 < level <= MAX_LEVEL_G:
            raise BadCurve(index, f"{level:g} g is not a level above 0 and up to {MAX_LEVEL_G} g", in_levels=True)
        if not (0 <= rate <= MAX_RATE or rate == math.inf):
            raise BadCurve(index, f"{rate:g} is not a rate from 0 to {MAX_RATE:g} a year")
        if index and level <= levels_g[index - 1] * (1 + 1e-9):
            raise BadCurve(
                index, f"levels must rise, but {level:g} g follows {levels_g[index - 1]:g} g", in_levels=True
            )
        if index and rate > rates[index - 1]:
            cause = f"the curve rises: {level:g} g cannot be exceeded more often than {levels_g[index - 1]:g} g"
            raise BadCurve(index, cause)
    kept = [(level, rate) for level, rate in zip(levels_g, rates, strict=True) if 0 < rate < math.inf]
    if len(kept) < 2:
        raise BadCurve(0, "a curve needs at least two levels that are neither impossible nor certain")
    return [level for level, _ in kept], [rate for _, rate in kept]


class Hazard(Schema):
    """Levels with their annual rates of exceedance, or with their probabilities of exceedance in some years."""

    levels_g: Annotated[list[Level], Field(min_length=2, max_length=MAX_LEVELS)]
    annual_rates: list[NonNegative] | None = None
    probabilities: list[Probability] | None = None
    years: Annotated[float, Field(ge=0.001, le=1e6)] | None = None

    @model_validator(mode="after")
    def _is_a_curve(self) -> Self:
        if (self.annual_rates is None) == (self.probabilities is None):
            raise FieldError("annual_rates", "give either annual_rates, or probabilities with years")
        if (self.probabilities is None) != (self.years is None):
            raise FieldError("years", "is needed with probabilities, and only with them")
        name = "annual_rates" if self.probabilities is None else "probabilities"
        if len(getattr(self, name)) != len(self.levels_g):
            raise FieldError(name, f"needs one value for each of the {len(self.levels_g)} levels_g")
        try:
            self.curve()
        except BadCurve as fault:
            raise FieldError(("levels_g" if fault.in_levels else name, fault.index), str(fault)) from None
        return self

    def curve(self) -> tuple[list[float], list[float]]:
        rates = self.annual_rates or hazard.rate_from_probability(self.probabilities or [], self.years or 1).tolist()
        return usable_curve(self.levels_g, rates)
