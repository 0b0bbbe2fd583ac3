"""`series`: components that must all survive."""

from typing import Annotated, Any, Self

import numpy as np
from pydantic import Field, model_validator

from core.schema import FieldError, Probability, Schema
from reliability.calc.variables import VariableInput
from reliability.engine import series
from reliability.engine.margin import margin_beta
from reliability.engine.probability import FloatArray, beta_from_pf, pf_from_beta

MAX_COMPONENTS = 500
Coefficient = Annotated[float, Field(ge=-1, le=1)]

INVALID_CORRELATION = (
    "No set of margins can have all these correlations at once (the correlation matrix is not positive "
    "semi-definite). The bounds need only pairs, so they are given; treat them as approximate."
)


class Component(Schema):
    """A `beta`, a `pf`, or a `resistance` against the largest of `load_events` values of a `load`."""

    name: str | None = None
    beta: Annotated[float, Field(ge=-1000, le=1000)] | None = None
    pf: Probability | None = None
    resistance: VariableInput | None = None
    load: VariableInput | None = None
    load_events: Annotated[float, Field(ge=1, le=1e15)] = 1

    @model_validator(mode="after")
    def _is_given_one_way(self) -> Self:
        if (self.resistance is None) != (self.load is None):
            raise FieldError("load" if self.load is None else "resistance", "is required, to make a margin")
        if [self.beta, self.pf, self.resistance].count(None) != 2:
            raise ValueError("give exactly one of beta, pf, or resistance and load")
        if self.load is None and self.load_events != 1:
            raise FieldError("load_events", "needs a resistance and a load")
        return self

    def index(self) -> float:
        if self.resistance and self.load:
            return float(margin_beta(self.resistance.variable(), self.load.variable(), self.load_events))
        return self.beta if self.beta is not None else float(beta_from_pf(self.pf or 0.0))


class Correlation(Schema):
    """Between the margins: of neighbours only, of all pairs alike, or a full matrix."""

    adjacent: Coefficient | None = None
    all: Coefficient | None = None
    matrix: list[list[Coefficient]] | None = None

    @model_validator(mode="after")
    def _is_given_one_way(self) -> Self:
        if [self.adjacent, self.all, self.matrix].count(None) < 2:
            raise ValueError("give only one of adjacent, all and matrix")
        if self.matrix is not None:
            if any(len(row) != len(self.matrix) for row in self.matrix):
                raise FieldError("matrix", "must be square")
            matrix = np.array(self.matrix).reshape(len(self.matrix), len(self.matrix))
            if not np.allclose(matrix, matrix.T, rtol=0, atol=1e-9):
                raise FieldError("matrix", "must be symmetric")
            if not np.allclose(np.diag(matrix), 1, rtol=0, atol=1e-9):
                raise FieldError("matrix", "must have 1 on its diagonal")
        return self

    def check_size(self, size: int) -> None:
        if self.matrix is not None and len(self.matrix) != size:
            raise FieldError(("correlation", "matrix"), f"has {len(self.matrix)} rows for {size} components")

    def as_matrix(self, size: int) -> FloatArray:
        if self.matrix is not None:
            return np.array(self.matrix, dtype=np.float64)
        if self.adjacent is not None:
            return series.adjacent_correlation(size, self.adjacent)
        return series.uniform_correlation(size, self.all or 0.0)


class SeriesRequest(Schema):
    components: list[Component] = Field(min_length=1, max_length=MAX_COMPONENTS)
    correlation: Correlation | None = None

    @model_validator(mode="after")
    def _matrix_fits(self) -> Self:
        if self.correlation:
            self.correlation.check_size(len(self.components))
        return self


def calculate(request: SeriesRequest) -> dict[str, Any]:
    beta = np.array([component.index() for component in request.components])
    matrix = (request.correlation or Correlation()).as_matrix(len(beta))
    valid = series.is_valid_correlation(matrix)
    simple, second_order = series.simple_bounds(beta, matrix), series.ditlevsen_bounds(beta, matrix)
    exact = _exact_beta(beta, matrix, second_order) if valid else None
    return {
        "components": [
            {"name": given.name, "beta": index, "pf": given.pf if given.pf is not None else pf_from_beta(index)}
            for given, index in zip(request.components, beta, strict=True)
        ],
        "simple": _bounds(simple),
        "ditlevsen": _bounds(second_order),
        "beta": second_order.beta_lower,
        "exact": None if exact is None else {"pf": pf_from_beta(exact), "beta": exact},
        "warnings": [] if valid else [INVALID_CORRELATION],
    }


def _bounds(bounds: series.Bounds) -> dict[str, FloatArray]:
    return {name: getattr(bounds, name) for name in ("pf_lower", "pf_upper", "beta_lower", "beta_upper")}


def _exact_beta(beta: FloatArray, matrix: FloatArray, bounds: series.Bounds) -> float | None:
    """The exact value, where one correlation holds for every pair."""
    pairs = np.unique(matrix[np.triu_indices(len(beta), 1)])
    if len(pairs) > 1:
        return None
    if len(pairs) == 0 or pairs[0] >= 0:
        return series.equicorrelated_beta(beta, float(pairs[0]) if len(pairs) else 0.0)
    if bounds.pf_upper <= bounds.pf_lower * (1 + 1e-5):
        return float((bounds.beta_lower + bounds.beta_upper) / 2)
    # Under negative correlation the bounds part only where Pf is large, so absolute accuracy is enough.
    from scipy.stats import multivariate_normal

    survival = multivariate_normal(cov=matrix, allow_singular=True, seed=0, abseps=1e-6).cdf(np.clip(beta, -40, 40))
    return float(np.clip(beta_from_pf(1 - survival), bounds.beta_lower, bounds.beta_upper))
