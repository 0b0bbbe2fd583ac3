"""`mexe` and `service-life`: an arch's axle capacity, and the years to its major maintenance."""

import math
from dataclasses import asdict
from typing import Annotated, Any, Literal, Self

from pydantic import Field, RootModel, model_validator

from core.schema import FieldError, Schema
from reliability.engine import arch, mexe

Factor = Annotated[float, Field(gt=0, le=10)]
Metres = Annotated[float, Field(ge=0.001, le=1000)]
Beta = Annotated[float, Field(ge=-1000, le=1000)]
Time = Annotated[float, Field(ge=-10_000, le=10_000)]


class UicFactors(Schema):
    shape: Factor
    material: Factor
    joint: Factor
    condition: Factor
    spans: Factor
    dynamic: Factor


class UicRequest(Schema):
    method: Literal["uic"]
    initial_pal_kn: Annotated[float, Field(gt=0, le=1e6)]
    factors: UicFactors

    def capacity(self) -> mexe.Capacity:
        return mexe.uic_mexe(self.initial_pal_kn, **self.factors.model_dump())


class ModifiedFactors(Schema):
    span_rise: Factor
    barrel: Factor
    fill: Factor
    width: Factor
    depth: Factor
    mortar: Factor
    condition: Factor


class ModifiedRequest(Schema):
    method: Literal["modified"]
    span_m: Metres
    rise_m: Metres
    quarter_rise_m: Metres
    ring_m: Metres
    fill_m: Annotated[float, Field(ge=0, le=1000)]
    factors: ModifiedFactors
    cap_t: Annotated[float, Field(gt=0)] = 70

    @model_validator(mode="after")
    def _is_an_arch(self) -> Self:
        if self.quarter_rise_m >= self.rise_m:
            raise FieldError("quarter_rise_m", "must be less than rise_m, the rise at the crown")
        return self

    def capacity(self) -> mexe.Capacity:
        given = self.factors
        return mexe.modified_mexe(
            mexe.ArchGeometry(self.span_m, self.rise_m, self.quarter_rise_m, self.ring_m, self.fill_m),
            span_rise=given.span_rise,
            barrel=given.barrel,
            fill=given.fill,
            joint=given.width * given.depth * given.mortar,
            condition=given.condition,
            cap_t=self.cap_t,
        )


class MexeRequest(RootModel[Annotated[UicRequest | ModifiedRequest, Field(discriminator="method")]]):
    """The UIC method, from the code's initial axle load, or the modified method, from geometry."""


def calculate_mexe(request: MexeRequest) -> dict[str, Any]:
    return asdict(request.root.capacity())


class ServiceLifeRequest(Schema):
    built: Time
    initial_beta: Beta
    plateau_years: Annotated[float, Field(ge=0, le=10_000)]
    year: Time
    beta: Beta
    target_beta: Beta

    @model_validator(mode="after")
    def _makes_a_line(self) -> Self:
        if self.year < self.built:
            raise FieldError("year", "is before the bridge was built")
        if self.target_beta < self.beta < self.initial_beta and self.year <= self.built + self.plateau_years:
            raise FieldError("plateau_years", "must end before the year in which the lower beta was found")
        return self


def calculate_service_life(request: ServiceLifeRequest) -> dict[str, Any]:
    left = arch.years_left(**request.model_dump())
    rising = request.beta > request.initial_beta
    return {
        "years_left": left,
        "maintenance_year": math.floor(request.year + left) if math.isfinite(left) else None,
        "warnings": ["beta is above initial_beta, so the profile shows no decline."] if rising else [],
    }
