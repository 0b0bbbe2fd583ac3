"""`seismic-pier`: β and life-cycle cost of a steel box pier for each plate thickness, and the cheapest."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from core.errors import Refused
from lcc.seismic.calc.hazard import GAL_PER_G
from lcc.seismic.calc.pier_request import Earthquake, PierRequest
from lcc.seismic.engine import hazard, pier, standard_spectrum
from reliability.engine.probability import FloatArray, pf_from_beta

__all__ = ["PierRequest", "calculate"]


@dataclass(frozen=True)
class _Check:
    """One earthquake against every design. `facts` is what holds for all of them."""

    facts: dict[str, Any]
    required_kn: FloatArray
    beta: FloatArray


def calculate(request: PierRequest) -> dict[str, Any]:
    box, stress, excluded = _allowed(request)
    strength, period = box.yield_strength_kn(stress), box.period_s(request.elastic_modulus_gpa)
    costs = request.unit_costs
    initial = box.initial_cost(costs.material_per_t + costs.transport_per_t, costs.painting_per_m2)
    checks = [_check(request, name, quake, strength, period) for name, quake in request.earthquakes().items()]
    betas = np.array([check.beta for check in checks])
    weights, ratios = ([check.facts[name] for check in checks] for name in ("weight", "loss_ratio"))
    loss = initial * pier.expected_loss_ratio(weights, pf_from_beta(betas), ratios)
    columns = {
        "thickness_mm": box.thickness_mm,
        "slenderness": box.slenderness,
        "yield_stress_mpa": stress,
        "steel_t": box.steel_t,
        "period_s": period,
        "yield_strength_kn": strength,
        "beta": betas.min(axis=0),
        "pf": pf_from_beta(betas.min(axis=0)),
        "initial_cost": initial,
        "expected_loss": loss,
        "lcc": initial + loss,
    }
    designs = [
        {name: float(values[index]) for name, values in columns.items()}
        | {"limit_states": [_limit_state(check, index) for check in checks]}
        for index in range(len(strength))
    ]
    best = int(np.lexsort((box.thickness_mm, initial + loss))[0])
    warnings = [f"{each['thickness_mm']:g} mm is left out: {each['reason']}." for each in excluded]
    return {
        "designs": designs,
        "optimum": designs[best],
        "excluded": excluded,
        "earthquakes": [check.facts for check in checks],
        "discounting": "year by year" if request.discount_years is None else "as published",
        "warnings": warnings + _doubts(request, box, designs[best]),
    }


def _allowed(request: PierRequest) -> tuple[pier.Box, FloatArray, list[dict[str, Any]]]:
    """The pier in the thicknesses that may be built, their yield stresses, and why the others may not."""
    box = pier.Box(request.width_mm, request.height_m, request.axial_load_kn, np.array(request.thicknesses_mm))
    given = request.yield_stress_mpa
    stress = pier.sm490y_yield_mpa(box.thickness_mm) if given is None else np.full(len(box.thickness_mm), given)
    limit = request.slenderness_limit
    slender = box.slenderness > limit * (1 + 1e-12)
    if slender.all():
        raise Refused(
            f"thicknesses_mm: every plate is too slender. Width over thickness must be at most {limit:g}, "
            f"which takes {math.ceil(10 * request.width_mm / limit) / 10:g} mm or more"
        )
    if np.isnan(stress[~slender]).any():
        raise Refused("yield_stress_mpa: is needed, because SM490Y's is built in only for plates of 16 to 75 mm")
    allowed = ~slender & (box.axial_stress_mpa < stress)
    if not allowed.any():
        thickest = box.thickness_mm.argmax()
        raise Refused(
            f"axial_load_kn: the pier yields under its own load. Even at {box.thickness_mm[thickest]:g} mm the stress "
            f"is {box.axial_stress_mpa[thickest]:.0f} MPa, and the steel yields at {stress[thickest]:g} MPa"
        )
    excluded = [
        {
            "thickness_mm": float(box.thickness_mm[index]),
            "reason": f"width over thickness is {box.slenderness[index]:.1f}, above the limit of {limit:g}"
            if slender[index]
            else "the pier yields under its own load",
        }
        for index in np.flatnonzero(~allowed)
    ]
    return replace(box, thickness_mm=box.thickness_mm[allowed]), stress[allowed], excluded


def _check(request: PierRequest, name: str, quake: Earthquake, strength: FloatArray, period: FloatArray) -> _Check:
    required = np.full(len(period), quake.required_strength_median_kn or np.nan)
    if quake.spectrum:
        periods = quake.spectrum.periods_s
        required = request.axial_load_kn * standard_spectrum.strength_at(periods, quake.spectrum.strength_g, period)
        if np.isnan(required).any():
            raise Refused(
                f"{name}.spectrum: covers {periods[0]:g} to {periods[-1]:g} s, but the pier's natural period "
                f"is {period[np.isnan(required)][0]:.3g} s"
            )
    rate, probability = _chance(request, name, quake)
    if request.discount_years is not None:
        weight = pier.weight_as_published(probability, request.discount_rate, request.discount_years)
    elif math.isinf(rate):
        raise Refused(f"{name}.probability: a certain earthquake has no annual rate, so give less than 1")
    else:
        weight = pier.weight_year_by_year(rate, request.discount_rate, request.service_life_years)
    by_ductility = "earthquake" if quake.ductility is None else "ultimate" if quake.ductility > 1 else "serviceability"
    facts = {
        "limit_state": by_ductility if name == "earthquake" else name,
        "level_gal": quake.level_gal,
        "ductility": quake.ductility,
        "probability": probability,
        "annual_rate": rate,
        "sigma_ln": quake.scatter(),
        "loss_ratio": quake.loss_ratio,
        "weight": weight,
    }
    return _Check(facts, required, pier.beta(strength, required, quake.scatter()))


def _chance(request: PierRequest, name: str, quake: Earthquake) -> tuple[float, float]:
    """The earthquake's annual rate, and its probability in the service life."""
    life = request.service_life_years
    if quake.probability is not None:
        return float(hazard.rate_from_probability(quake.probability, life)), quake.probability
    if request.hazard is None:
        raise Refused(f"{name}.probability: is needed where there is no hazard curve")
    if quake.level_gal is None:
        raise Refused(f"{name}.level_gal: is needed to read the hazard curve")
    curve = request.hazard.curve()
    rate = hazard.rate_at(curve, quake.level_gal / GAL_PER_G)
    if rate is None:
        covered = f"{curve[0][0] * GAL_PER_G:.4g} to {curve[0][-1] * GAL_PER_G:.4g} gal"
        raise Refused(f"{name}.level_gal: is outside the hazard curve, which covers {covered}")
    return rate, float(hazard.probability_from_rate(rate, life))


def _limit_state(check: _Check, index: int) -> dict[str, Any]:
    pf = float(pf_from_beta(check.beta[index]))
    return {
        "limit_state": check.facts["limit_state"],
        "required_strength_median_kn": float(check.required_kn[index]),
        "beta": float(check.beta[index]),
        "pf": pf,
        "pf_in_life": pf * check.facts["probability"],
    }


def _doubts(request: PierRequest, box: pier.Box, optimum: dict[str, Any]) -> list[str]:
    doubts = []
    thinnest, thickest = box.thickness_mm.min(), box.thickness_mm.max()
    room_below = min(request.thicknesses_mm) == thinnest and thinnest - 1 >= box.width_mm / request.slenderness_limit
    if thinnest < thickest == optimum["thickness_mm"]:
        doubts.append("The least cost is at the thickest plate tried, so a thicker one may cost less.")
    elif thickest > thinnest == optimum["thickness_mm"] and room_below:
        doubts.append("The least cost is at the thinnest plate tried, so a thinner one may cost less.")
    if optimum["beta"] < 0:
        doubts.append(
            "The cheapest pier is more likely than not to fail if the earthquake comes. "
            "The loss counted is the pier's alone: least cost does not make it safe."
        )
    return doubts
