"""A random variable, as a request writes it."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from core.schema import FieldError, NonNegative, Real, Schema
from reliability.engine.distributions import Family, Variable

POSITIVE_FAMILIES = ("lognormal", "weibull")


class VariableInput(Schema):
    """Given by its own mean, and either its COV or its standard deviation. Zero deviation is a constant."""

    distribution: Family = Field(title="Distribution")
    mean: Real = Field(title="Mean")
    cov: Annotated[float, Field(ge=0, le=1000)] | None = Field(None, title="COV")
    sd: NonNegative | None = Field(None, title="or standard deviation")

    @model_validator(mode="after")
    def _is_a_distribution(self) -> Self:
        if (self.cov is None) == (self.sd is None):
            raise FieldError("cov", "give either cov or sd, and not both")
        if self.distribution in POSITIVE_FAMILIES and self.mean <= 0:
            raise FieldError("mean", f"must be greater than 0 for a {self.distribution} variable")
        if self.distribution in POSITIVE_FAMILIES and self.deviation > 1000 * self.mean:
            raise FieldError("sd", f"must be at most 1000 times the mean for a {self.distribution} variable")
        if self.cov and self.mean == 0:
            raise FieldError("cov", "means nothing when the mean is 0: give sd")
        return self

    @property
    def deviation(self) -> float:
        return self.sd if self.sd is not None else abs(self.mean) * (self.cov or 0.0)

    def variable(self) -> Variable:
        return Variable.of(self.distribution, self.mean, self.deviation)
