"""`yield-spectrum`: the yield strength that one ground motion requires, by period and ductility."""

from typing import Annotated, Any, Self

import numpy as np
from pydantic import Field, model_validator

from core.schema import FieldError, Schema
from lcc.seismic.calc.hazard import GAL_PER_G
from lcc.seismic.engine import oscillator

MAX_SAMPLES = 500_000
MAX_PEAK_G = 20
DT_RANGE_S = (0.0001, 1.0)
MAX_EFFORT = 3e6

Period = Annotated[float, Field(ge=0.01, le=50)]
Ductility = Annotated[float, Field(ge=1, le=50)]
Gal = Annotated[float, Field(ge=0.001, le=MAX_PEAK_G * 1000)]


class SpectrumRequest(Schema):
    """With `scale_to_gal`, the motion is first scaled to that peak."""

    acceleration_g: Annotated[
        list[Annotated[float, Field(ge=-MAX_PEAK_G, le=MAX_PEAK_G)]], Field(min_length=2, max_length=MAX_SAMPLES)
    ]
    dt_s: Annotated[float, Field(ge=DT_RANGE_S[0], le=DT_RANGE_S[1])]
    damping: Annotated[float, Field(ge=0, lt=1)] = 0.05
    periods_s: Annotated[list[Period], Field(min_length=1, max_length=500)]
    ductilities: Annotated[list[Ductility], Field(min_length=1, max_length=20)]
    scale_to_gal: Gal | None = None

    @model_validator(mode="after")
    def _can_be_done(self) -> Self:
        if self.scale_to_gal and max(map(abs, self.acceleration_g)) < 1e-30:
            raise FieldError("acceleration_g", "is zero throughout, so it cannot be scaled")
        if oscillator.effort(len(self.acceleration_g), self.dt_s, self.periods_s) > MAX_EFFORT:
            raise FieldError("periods_s", "are too many or too short for one request on so long a record; split them")
        return self


def sampling_warning(dt_s: float, shortest_period_s: float) -> str:
    if shortest_period_s >= 4 * dt_s:
        return ""
    return f"Samples {dt_s:g} s apart say little about periods under {4 * dt_s:g} s, so those strengths may be too low."


def calculate(request: SpectrumRequest) -> dict[str, Any]:
    peak_g = max(map(abs, request.acceleration_g))
    scale = request.scale_to_gal / GAL_PER_G / peak_g if request.scale_to_gal else 1.0
    strengths = scale * oscillator.required_strength(
        request.acceleration_g, request.dt_s, request.periods_s, request.ductilities, request.damping
    )
    warnings = [
        sampling_warning(request.dt_s, min(request.periods_s)),
        "" if peak_g else "The motion is zero throughout, so it requires no strength.",
        "A null strength is a ductility that no strength reaches." if np.isnan(strengths).any() else "",
    ]
    return {
        "periods_s": request.periods_s,
        "ductilities": request.ductilities,
        "strength_g": strengths,
        "peak_g": peak_g * scale,
        "scale": scale,
        "warnings": list(filter(None, warnings)),
    }
