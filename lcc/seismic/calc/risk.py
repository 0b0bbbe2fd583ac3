"""`seismic-risk`: how often a structure reaches each damage state, and its expected annual loss."""

from itertools import pairwise
from typing import Annotated, Any, Self

import numpy as np
from pydantic import Field, model_validator

from core.schema import FieldError, NonNegative, Schema
from lcc.seismic.calc.hazard import Hazard, Level
from lcc.seismic.engine import hazard
from reliability.engine.probability import beta_from_pf


class DamageState(Schema):
    name: Annotated[str, Field(max_length=100)] = ""
    median_g: Level
    dispersion: Annotated[float, Field(ge=1e-6, le=5)]
    loss_ratio: Annotated[float, Field(ge=0, le=1000)]


class RiskRequest(Schema):
    """The hazard curve and the medians must be for the same measure of shaking. States go from mildest to worst."""

    hazard: Hazard
    replacement_cost: NonNegative
    damage_states: Annotated[list[DamageState], Field(min_length=1, max_length=20)]

    @model_validator(mode="after")
    def _states_worsen(self) -> Self:
        for index, (milder, worse) in enumerate(pairwise(self.damage_states), 1):
            if worse.loss_ratio < milder.loss_ratio:
                cause = "is less than that of the state before it; list the states from the mildest to the worst"
                raise FieldError(("damage_states", index, "loss_ratio"), cause)
        return self


def calculate(request: RiskRequest) -> dict[str, Any]:
    curve, states = request.hazard.curve(), request.damage_states
    medians, dispersions = [state.median_g for state in states], [state.dispersion for state in states]
    reaching = hazard.damage_rates([curve], [medians], [dispersions])[0]
    shares = hazard.state_rates(reaching) * [state.loss_ratio for state in states]
    warnings = hazard.coverage_warnings(curve, medians, dispersions, reaching)
    alone = hazard.damage_rates([curve] * len(states), np.c_[medians], np.c_[dispersions])[:, 0]
    if (reaching > 1.001 * alone).any():
        warnings.append("Fragility curves cross, so a state is taken to be reached at least as often as any worse one.")
    return {
        "damage_states": [
            {
                "name": state.name or f"State {index + 1}",
                "annual_rate": reaching[index],
                "annual_beta": beta_from_pf(hazard.probability_from_rate(reaching[index], 1)),
                "expected_annual_loss": shares[index] * request.replacement_cost,
            }
            for index, state in enumerate(states)
        ],
        "loss_ratio": shares.sum(),
        "expected_annual_loss": shares.sum() * request.replacement_cost,
        "warnings": warnings,
    }
