"""What a pier study is given. `Pier` and `Shaking` are shared with the form of a saved study."""

from itertools import pairwise
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from core.schema import FieldError, Probability, Schema
from lcc.seismic.calc.hazard import Hazard, Level
from lcc.seismic.calc.spectrum import Ductility, Gal, Period
from lcc.seismic.engine.pier import SLENDERNESS_LIMIT
from lcc.seismic.engine.standard_spectrum import PAPER_SIGMA

MAX_THICKNESSES = 1000

Cost = Annotated[float, Field(ge=0, le=1e15)]
Force = Annotated[float, Field(ge=0.001, le=1e9)]
Thickness = Annotated[float, Field(ge=0.1, le=50_000)]


class PierCosts(Schema):
    material_per_t: Cost = Field(title="Steel, per tonne")
    transport_per_t: Cost = Field(title="Transport, per tonne")
    painting_per_m2: Cost = Field(title="Painting, per m²")


class Pier(Schema):
    width_mm: Annotated[float, Field(ge=10, le=100_000)] = Field(title="Outer width of the box (mm)")
    height_m: Annotated[float, Field(ge=0.1, le=500)] = Field(title="Height (m)")
    axial_load_kn: Annotated[float, Field(ge=0, le=1e9)] = Field(title="Load from the deck (kN)")
    yield_stress_mpa: Annotated[float, Field(ge=1, le=5000)] | None = Field(
        None, title="Yield stress (MPa)", description="Empty for SM490Y: 355 MPa up to 40 mm, 335 MPa up to 75 mm."
    )
    elastic_modulus_gpa: Annotated[float, Field(ge=1, le=1000)] = Field(
        200, title="Elastic modulus (GPa)", description="Assumed. It sets the natural period."
    )
    slenderness_limit: Annotated[float, Field(ge=2, le=1000)] = Field(
        SLENDERNESS_LIMIT, title="Largest width over thickness", description="48 is Furuta and Koyama's, for SM490Y."
    )
    service_life_years: Annotated[int, Field(ge=1, le=1000)] = Field(
        50, title="Service life (years)", description="Assumed: Furuta and Koyama give none."
    )
    discount_rate: Annotated[float, Field(ge=0, le=1)] = Field(0.02, description="A fraction: 0.02 is 2% a year.")
    discount_years: Annotated[float, Field(ge=0, le=1000)] | None = Field(
        None,
        title="Put the whole loss at year",
        description="As published (Eq. 9). Leave empty to discount each year's expected loss.",
    )


class Shaking(Schema):
    level_gal: Gal | None = Field(None, title="Peak ground acceleration (gal)")
    ductility: Ductility | None = Field(None, title="Ductility allowed")
    loss_ratio: Annotated[float, Field(ge=0, le=1e6)] = Field(title="Loss on failure, over initial cost")
    probability: Probability | None = Field(
        None, title="Chance in the service life", description="From 0 to 1. Empty to read it from the hazard curve."
    )
    required_strength_median_kn: Force | None = Field(
        None, title="Median required strength (kN)", description="Empty to read it from the spectrum."
    )
    sigma_ln: Annotated[float, Field(ge=1e-6, le=5)] | None = Field(
        None, title="Scatter, σ of its logarithm", description="Empty for Table 2's if chosen, or else the spectrum's."
    )
    earthquake_type: Literal[1, 2] | None = Field(
        None,
        title="Table 2: earthquake type",
        json_schema_extra={"labels": {1: "I, moderate", 2: "II, strong"}},  # type: ignore[dict-item]
    )
    soil: Literal[1, 2, 3] | None = Field(None, title="Table 2: soil type")


class Spectrum(Schema):
    """Median required strength over weight, at the earthquake's level and ductility."""

    periods_s: Annotated[list[Period], Field(min_length=2, max_length=1000)]
    strength_g: list[Level]

    @model_validator(mode="after")
    def _is_a_spectrum(self) -> Self:
        if len(self.strength_g) != len(self.periods_s):
            raise FieldError("strength_g", f"needs one value for each of the {len(self.periods_s)} periods_s")
        if any(later <= earlier for earlier, later in pairwise(self.periods_s)):
            raise FieldError("periods_s", "must rise")
        return self


class Earthquake(Shaking):
    spectrum: Spectrum | None = None

    @model_validator(mode="after")
    def _has_a_requirement(self) -> Self:
        if (self.required_strength_median_kn is None) == (self.spectrum is None):
            raise FieldError("required_strength_median_kn", "give either this or a spectrum")
        if self.sigma_ln is None and (self.earthquake_type is None or self.soil is None):
            raise FieldError("sigma_ln", "give this, or the earthquake type and the soil for Table 2")
        if self.sigma_ln is None and self.ductility not in (1, 2):
            raise FieldError("ductility", "Table 2 holds only ductilities 1 and 2; for any other, give the scatter")
        return self

    def scatter(self) -> float:
        return self.sigma_ln or PAPER_SIGMA[int(self.ductility or 0), self.earthquake_type or 0][(self.soil or 0) - 1]


class PierRequest(Pier):
    """Give one `earthquake`, or `serviceability`, `ultimate` or both. `hazard` is of peak ground acceleration."""

    thicknesses_mm: Annotated[list[Thickness], Field(min_length=1, max_length=MAX_THICKNESSES)]
    unit_costs: PierCosts
    hazard: Hazard | None = None
    earthquake: Earthquake | None = None
    serviceability: Earthquake | None = None
    ultimate: Earthquake | None = None

    @model_validator(mode="after")
    def _is_a_study(self) -> Self:
        if bool(self.earthquake) == bool(self.serviceability or self.ultimate):
            raise FieldError("earthquake", "give either this, or serviceability, ultimate or both")
        if self.serviceability and self.serviceability.ductility not in (None, 1):
            raise FieldError(("serviceability", "ductility"), "must be 1: this state is the elastic limit")
        if 2 * max(self.thicknesses_mm) >= self.width_mm:
            raise FieldError("thicknesses_mm", f"must be less than half the width, {self.width_mm / 2:g} mm")
        if not self.axial_load_kn and any(quake.spectrum for quake in self.earthquakes().values()):
            raise FieldError("axial_load_kn", "must be greater than 0 to read a spectrum, because it is the mass")
        return self

    def earthquakes(self) -> dict[str, Earthquake]:
        names = ("earthquake", "serviceability", "ultimate")
        return {name: quake for name in names if (quake := getattr(self, name))}
