"""Saved pier studies: their parameters, joined to the hazard curve and the spectra that they name."""

import math
from collections.abc import Iterator
from typing import Any, Self

from django.db.models import QuerySet
from pydantic import Field, model_validator

from core.errors import Refused
from core.exporting import Sheet
from core.formatting import jsonable
from core.schema import FieldError, Schema, parse
from lcc.seismic.calc import pier
from lcc.seismic.calc.hazard import PGA
from lcc.seismic.calc.pier_request import MAX_THICKNESSES, Pier, PierCosts, PierRequest, Shaking, Thickness
from lcc.seismic.models import PierStudy, SpectrumStudy
from networks.models import CostBasis

STATES = ("serviceability", "ultimate")

PAPER_PIER: dict[str, Any] = {
    "width_mm": 2000,
    "height_m": 10,
    "axial_load_kn": 10_840,
    "thicknesses": {"from_mm": 42, "to_mm": 60, "step_mm": 2},
    "unit_costs": {"material_per_t": 97_585, "transport_per_t": 9000, "painting_per_m2": 1700},
}
"""Furuta and Koyama's pier, with their costs in yen."""
PAPER_EARTHQUAKES: dict[str, Any] = {
    "serviceability": {"level_gal": 400, "ductility": 1, "loss_ratio": 0.8, "earthquake_type": 1, "soil": 2},
    "ultimate": {"level_gal": 800, "ductility": 2, "loss_ratio": 1.1, "earthquake_type": 2, "soil": 2},
}
OWN_SCATTER = {state: quake | {"earthquake_type": None, "soil": None} for state, quake in PAPER_EARTHQUAKES.items()}
"""The same earthquakes, with the scatter of a study's own spectra in place of Table 2's."""


class Thicknesses(Schema):
    from_mm: Thickness = Field(title="Thinnest (mm)")
    to_mm: Thickness = Field(title="Thickest (mm)")
    step_mm: Thickness = Field(title="Step (mm)")

    @model_validator(mode="after")
    def _is_a_range(self) -> Self:
        if self.to_mm < self.from_mm:
            raise FieldError("to_mm", "must not be less than the thinnest")
        if (self.to_mm - self.from_mm) / self.step_mm >= MAX_THICKNESSES:
            raise FieldError("step_mm", f"gives more than {MAX_THICKNESSES:,} thicknesses")
        return self

    def each(self) -> list[float]:
        steps = math.floor((self.to_mm - self.from_mm) / self.step_mm + 1e-9)
        return [round(self.from_mm + step * self.step_mm, 9) for step in range(steps + 1)]


class PierParameters(Pier):
    thicknesses: Thicknesses = Field(title="Plate thicknesses to try")
    unit_costs: PierCosts = Field(title="Unit costs")
    serviceability: Shaking | None = Field(None, title="Check serviceability: the pier stays elastic")
    ultimate: Shaking | None = Field(None, title="Check the ultimate state: the pier stays within its ductility")

    @model_validator(mode="after")
    def _checks_something(self) -> Self:
        if not (self.serviceability or self.ultimate):
            raise FieldError("serviceability", "check serviceability, the ultimate state, or both")
        return self


def calculate(study: PierStudy) -> dict[str, Any]:
    """The answer of `seismic-pier`. A refusal starts with a parameter's path, or one of `PierStudy.SOURCES`."""
    given = parse(PierParameters, study.parameters)
    request: dict[str, Any] = given.model_dump(exclude={"thicknesses"}) | {"thicknesses_mm": given.thicknesses.each()}
    if study.hazard:
        if study.hazard.measure != PGA:
            raise Refused(f'hazard: must be of peak ground acceleration (PGA), and "{study.hazard}" is not')
        request["hazard"] = {"levels_g": study.hazard.levels_g, "annual_rates": study.hazard.annual_rates}
    sources, warnings = [], []
    for state in STATES:
        spectrum = getattr(study, f"{state}_spectrum")
        if shaking := getattr(given, state):
            request[state] |= _from_spectrum(state, shaking, spectrum) if spectrum else {}
            sources.append(_sources(shaking, spectrum))
            warnings += [f"{spectrum}: {text}" for text in spectrum.result["warnings"]] if spectrum else []
    try:
        result = pier.calculate(parse(PierRequest, request))
    except Refused as error:
        raise Refused(str(error).replace("thicknesses_mm:", "thicknesses:")) from None
    for quake, source in zip(result["earthquakes"], sources, strict=True):
        quake["sources"] = source
        if spectrum := getattr(study, f"{quake['limit_state']}_spectrum"):
            own = spectrum.result["sigma_ln"][spectrum.result["ductilities"].index(quake["ductility"])]
            if quake["sigma_ln"] < own:
                warnings.append(
                    f"The {quake['limit_state']} check takes a scatter of {quake['sigma_ln']:g}, but its records "
                    f"scatter by {own:.3f}, so a positive β is overstated."
                )
    return jsonable(result | {"warnings": result["warnings"] + list(dict.fromkeys(warnings))})


def outcome(study: PierStudy) -> tuple[dict[str, Any] | None, str]:
    """The result; or why there is none, now that the study's curve or spectra have changed."""
    try:
        return calculate(study), ""
    except Refused as error:
        return None, str(error)


def _uses_table(shaking: Shaking) -> bool:
    return shaking.sigma_ln is None and None not in (shaking.earthquake_type, shaking.soil)


def _from_spectrum(state: str, shaking: Shaking, spectrum: SpectrumStudy) -> dict[str, Any]:
    """Required strength is proportional to the motion, so spectra at one level serve any other."""
    if spectrum.result is None:
        raise Refused(f'{state}_spectrum: "{spectrum}" has not been calculated yet')
    if shaking.level_gal is None:
        raise Refused(f"{state}.level_gal: is needed to scale the spectrum")
    ductility = shaking.ductility or (1 if state == "serviceability" else None)
    if ductility not in spectrum.result["ductilities"]:
        raise Refused(f"{state}.ductility: must be a whole number from 1 to 5 to read the spectrum")
    column, scale = spectrum.result["ductilities"].index(ductility), shaking.level_gal / spectrum.level_gal
    strengths = [scale * row[column] for row in spectrum.result["median_g"]]
    found = {"ductility": ductility, "spectrum": {"periods_s": spectrum.result["periods_s"], "strength_g": strengths}}
    return (
        found if _uses_table(shaking) else found | {"sigma_ln": shaking.sigma_ln or spectrum.result["sigma_ln"][column]}
    )


def _sources(shaking: Shaking, spectrum: SpectrumStudy | None) -> dict[str, str]:
    return {
        "probability": "hazard curve" if shaking.probability is None else "entered",
        "required_strength": "spectrum" if spectrum else "entered",
        "sigma_ln": "entered" if shaking.sigma_ln else "Table 2" if _uses_table(shaking) else "spectrum",
    }


_DESIGN = (
    *("thickness_mm", "slenderness", "period_s", "yield_stress_mpa", "yield_strength_kn", "steel_t", "beta", "pf"),
    *("initial_cost", "expected_loss", "lcc"),
)
_BY_STATE = ("required_strength_median_kn", "beta", "pf", "pf_in_life")


def sheets(study: PierStudy, result: dict[str, Any]) -> list[Sheet]:
    """A row for each thickness; and the inputs."""
    by_state = [f"{quake['limit_state']}_{name}" for quake in result["earthquakes"] for name in _BY_STATE]
    currency = study.currency or CostBasis.current().currency
    rows = (
        [*map(design.get, _DESIGN), currency, design == result["optimum"]]
        + [state[name] for state in design["limit_states"] for name in _BY_STATE]
        for design in result["designs"]
    )
    named = {name: str(getattr(study, name) or "") for name in ("name", *PierStudy.SOURCES, "notes")}
    return [
        Sheet("pier-study", (*_DESIGN, "currency", "optimum", *by_state), rows),
        Sheet("inputs", ("input", "value"), list(_flat(named | study.parameters))),
    ]


def _flat(values: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for name, value in values.items():
        if isinstance(value, dict):
            yield from _flat(value, f"{prefix}{name}.")
        elif value not in (None, ""):
            yield prefix + name, value


def list_sheet(studies: QuerySet[PierStudy]) -> Sheet:
    """Each study's cheapest design."""
    usual = CostBasis.current().currency
    outcomes = ((study, *outcome(study)) for study in studies.select_related(*PierStudy.SOURCES).iterator(200))
    rows = (
        [study.name, *(result and result["optimum"][name] for name in _DESIGN), study.currency or usual, reason or None]
        for study, result, reason in outcomes
    )
    return Sheet("pier-studies", ("name", *_DESIGN, "currency", "reason"), rows)
