"""`interval` and `sensitivity`: what ranges of the means and deviations do to β."""

from dataclasses import asdict
from itertools import product
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import AfterValidator, BeforeValidator, Field, ValidationError, model_validator

from core.schema import FieldError, Real, Schema, faults
from reliability.calc.series import INVALID_CORRELATION, Correlation
from reliability.calc.variables import VariableInput
from reliability.engine import interval, series
from reliability.engine.distributions import Family, Variable
from reliability.engine.margin import margin_beta
from reliability.engine.probability import FloatArray, series_beta

MAX_COMPONENTS = 100
HEAVIER_IS_SAFER = (
    "In case IV a heavier mean load raises β. That is because its standard deviation is held, which lowers its COV "
    "and thins the lognormal tail. Hold the COV instead to see the effect of heavier traffic."
)


def _in_order(ends: list[float]) -> list[float]:
    if ends[0] > ends[1]:
        raise ValueError(f"must be [least, greatest], and {ends[0]:g} is more than {ends[1]:g}")
    return ends


Range = Annotated[
    list[Real],
    Field(min_length=2, max_length=2, description="A number, or [least, greatest]."),
    BeforeValidator(lambda given: given if isinstance(given, list) else [given, given]),
    AfterValidator(_in_order),
]
Events = Annotated[float, Field(ge=1, le=1e15)]


class RangedVariable(Schema):
    distribution: Family
    mean: Range
    cov: Range | None = None
    sd: Range | None = None

    @model_validator(mode="after")
    def _every_corner_is_a_variable(self) -> Self:
        absent: list[Any] = [None]
        for mean, cov, sd in product(self.mean, self.cov or absent, self.sd or absent):
            try:
                VariableInput(distribution=self.distribution, mean=mean, cov=cov, sd=sd)
            except ValidationError as error:
                raise FieldError(*faults(error)[0]) from None
        return self

    def box(self) -> list[Any]:
        return [self.mean, self.cov or self.sd]

    def at(self, mean: FloatArray, spread: FloatArray) -> Variable:
        return Variable(self.distribution, mean, spread * np.abs(mean) if self.cov else spread)


class RangedComponent(Schema):
    name: str | None = None
    resistance: RangedVariable
    load: RangedVariable
    load_events: Events = 1

    def extremes(self) -> series.Bounds:
        def beta(*values: FloatArray) -> FloatArray:
            return margin_beta(self.resistance.at(*values[:2]), self.load.at(*values[2:]), self.load_events)

        closed_form = self.load_events == 1 and {self.resistance.distribution, self.load.distribution} in (
            {"normal"},
            {"lognormal"},
        )
        return interval.extremes(beta, self.resistance.box() + self.load.box(), grid=13 if closed_form else 3)


class IntervalRequest(Schema):
    components: list[RangedComponent] = Field(min_length=1, max_length=MAX_COMPONENTS)
    correlation: Correlation | None = None

    @model_validator(mode="after")
    def _matrix_fits(self) -> Self:
        if self.correlation:
            self.correlation.check_size(len(self.components))
        return self


def calculate_interval(request: IntervalRequest) -> dict[str, Any]:
    """With no correlation given, the system's range holds for any that is not negative (Karunananda et al.)."""
    ranges = [component.extremes() for component in request.components]
    least, greatest = np.array([(each.beta_lower, each.beta_upper) for each in ranges]).T
    warnings = []
    if request.correlation is None:
        worst, best = series.simple_bounds(least), series.simple_bounds(greatest)
    else:
        matrix = request.correlation.as_matrix(len(ranges))
        worst, best = series.ditlevsen_bounds(least, matrix), series.ditlevsen_bounds(greatest, matrix)
        warnings = [] if series.is_valid_correlation(matrix) else [INVALID_CORRELATION]
    return {
        "components": [
            {"name": given.name, **_ends(bounds)} for given, bounds in zip(request.components, ranges, strict=True)
        ],
        **_ends(series.Bounds(worst.beta_lower, best.beta_upper)),
        "independent": _ends(series.Bounds(series_beta(least), series_beta(greatest))),
        "warnings": warnings,
    }


def _ends(bounds: series.Bounds) -> dict[str, FloatArray]:
    return {name: getattr(bounds, name) for name in ("beta_lower", "beta_upper", "pf_lower", "pf_upper")}


class Margin(Schema):
    name: str | None = None
    resistance: VariableInput
    load: VariableInput
    load_events: Events = 1


class SensitivityRequest(Schema):
    components: list[Margin] = Field(min_length=1, max_length=MAX_COMPONENTS)
    step: Annotated[float, Field(gt=0, lt=1)] = 0.1
    hold: Literal["sd", "cov"] = "sd"


def calculate_sensitivity(request: SensitivityRequest) -> dict[str, Any]:
    def scaled(given: VariableInput, mean: float, sd: float) -> Variable:
        return Variable.of(given.distribution, given.mean * mean, given.deviation * sd)

    def betas(resistance_mean: float, load_mean: float, resistance_sd: float, load_sd: float) -> FloatArray:
        pairs = [
            (scaled(part.resistance, resistance_mean, resistance_sd), scaled(part.load, load_mean, load_sd), part)
            for part in request.components
        ]
        return np.array([margin_beta(resistance, load, part.load_events) for resistance, load, part in pairs])

    cases = interval.nine_cases(betas, request.step, request.hold == "cov")
    ranked = interval.by_influence(cases)
    return {
        "cases": [asdict(case) for case in cases],
        "most_influential": ranked[0],
        "least_influential": ranked[-1],
        "warnings": [HEAVIER_IS_SAFER] if cases[3].beta_mid > cases[0].beta_mid else [],
    }
