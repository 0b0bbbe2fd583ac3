"""A multispan masonry arch bridge under its surveyed axle loads (Ohga et al.)."""

from dataclasses import asdict
from typing import Any

import numpy as np

from inventory.axle_statistics import LIGHT_KN, MIXED_COV, WIDENED, standard_table
from reliability import lines
from reliability.calc.series import INVALID_CORRELATION
from reliability.engine import arch, arch_ranges, mexe, series
from reliability.engine.basis import ANNUAL, PER_AXLE
from reliability.engine.collapse import TRAFFIC
from reliability.engine.distributions import Tabulated
from reliability.engine.effects import SOUND, STRENGTHENING
from reliability.engine.probability import FloatArray, pf_from_beta
from reliability.inputs import Inputs, Inspection, year_of
from reliability.modes import arch_panel
from reliability.modes.arch_parameters import MAX_ARCHES, ArchBridge, ModifiedBridge, UicBridge
from reliability.modes.base import CannotAssess, Case, Curve, Mode, recorded_effects

PUBLISHED = "Per axle, as published"
_YEARS_BEFORE_DECLINE = 10
_OLD_SURVEY_YEARS = 10


def calculate(parameters: ArchBridge, case: Case) -> Curve:
    inputs = case.inputs
    capacities = parameters.capacities(inputs)
    bridge, warnings = _bridge(parameters, capacities, inputs)
    first_survey, last_survey = bridge.surveys[0].year, bridge.surveys[-1].year
    built = inputs.facts.year_built or 0
    years = np.arange(min(max(bridge.decline_from - _YEARS_BEFORE_DECLINE, built), first_survey), inputs.last_year + 1)
    recorded = recorded_effects(inputs.works, load_found=[survey.date for survey in inputs.surveys])
    profile = arch.profile(bridge, years, [*recorded, *case.planned])
    per_axle = arch.per_axle(bridge, profile)
    each_axle = arch.arch_betas(bridge, profile.ratio, arch.load_covs(bridge, profile))
    each_year = arch.annual_betas(bridge, profile, since=first_survey - years[0])
    now, surveyed = inputs.year - years[0], last_survey - years[0]
    details: dict[str, Any] = {
        "arches": [
            {
                "initial_pal_kn": capacity.initial_pal_kn,
                "pal_kn": capacity.pal_kn,
                "factors": capacity.factors,
                "beta_surveyed": each_axle[surveyed, index],
                "beta_now": each_axle[now, index],
                "annual_now": each_year[now, index],
            }
            for index, capacity in enumerate(capacities)
        ],
        "survey": {name: getattr(bridge.surveys[-1], name) for name in ("year", "mean_kn", "cov", "axles_per_year")},
        "simple": _pair(series.simple_bounds(each_axle[surveyed], bridge.correlation)),
        "ditlevsen": _pair(series.ditlevsen_bounds(each_axle[surveyed], bridge.correlation)),
        "profile": {"decline_from": bridge.decline_from, "initial_beta": bridge.initial_beta, "slope": profile.slope},
        "beta_now": per_axle.beta_lower[now],
    }
    if profile.slope == 0:
        warnings.append("β is above the value assumed when new, so no decline is forecast. Check that assumption.")
    details["cases"] = {
        held: [asdict(each) for each in arch_ranges.nine_cases(bridge, profile, surveyed, hold_cov=held == "cov")]
        for held in ("sd", "cov")
    }
    counted = bridge.surveys[-1].axles_per_year is not None
    central = arch.annual(each_year) if counted else per_axle
    beta, band, meaning = central.beta_lower, central, "Bounds for the series of arches"
    if parameters.ranges:
        ends = arch_ranges.arch_extremes(bridge, profile, parameters.ranges.factors(), annual=counted)
        least, greatest = (np.where(np.isnan(each_year) & counted, np.nan, end) for end in ends)
        join = arch.annual if counted else lambda betas: series.ditlevsen_bounds(betas, bridge.correlation)
        band = series.Bounds(np.minimum(join(least).beta_lower, beta), np.maximum(join(greatest).beta_upper, beta))
        meaning, details["ranges"] = "Least and greatest β over the ranges given", parameters.ranges.model_dump()
        for row, low, high in zip(details["arches"], least[now], greatest[now], strict=True):
            row |= {"least_now": low, "greatest_now": high}
    shared: dict[str, Any] = {"lower": band.beta_lower, "upper": band.beta_upper, "band": meaning}
    shared |= {"details": details, "warnings": warnings}
    if not counted:
        return Curve(PER_AXLE, beta, None, marks=["per-axle"], **shared)
    details |= {"annual_surveyed": beta[surveyed], "annual_now": beta[now], "by_tail": bool(bridge.surveys[-1].tail)}
    return Curve(ANNUAL, beta, beta, others={PUBLISHED: per_axle.beta_lower}, **shared)


def _bridge(
    parameters: ArchBridge, capacities: list[mexe.Capacity], inputs: Inputs
) -> tuple[arch.ArchBridge, list[str]]:
    built = inputs.facts.year_built
    if not inputs.surveys:
        raise CannotAssess("it needs an axle-load survey. Add one, or give the bridge a site that has one.")
    if built is None:
        raise CannotAssess("it needs the year built, from which the decline of β is measured. Edit the bridge.")
    surveys = _surveys(inputs, parameters.heaviest_axles == "tail")
    warnings = [f"Arch {number}: {text}" for number, each in enumerate(capacities, 1) for text in each.warnings]
    first = next((place for place, survey in enumerate(surveys) if survey.year >= built), len(surveys) - 1)
    decline_from = min(built + parameters.plateau_years, surveys[first].year - parameters.shortest_decline_years)
    if decline_from < built + parameters.plateau_years:
        warnings.append(
            f"The plateau would last until {built + parameters.plateau_years}, which leaves too little time to "
            f"measure a decline. It is spread over the {parameters.shortest_decline_years} years before the survey."
        )
    if surveys[-1].mean_kn != inputs.surveys[-1].mean_kn:
        warnings.append(f"Axles under {LIGHT_KN} kN are left out of the per-axle β, which sets the pace of decline.")
    elif surveys[-1].cov > MIXED_COV:
        warnings.append("The axle loads' COV is so large that it exaggerates the decline. Survey heavy vehicles only.")
    if surveys[-1].tail and (inputs.surveys[-1].tail or {}).get("widened"):
        warnings.append(WIDENED)
    if inputs.year - surveys[-1].year > _OLD_SURVEY_YEARS:
        warnings.append(
            f"The latest axle-load survey is from {surveys[-1].year}, so this year's β is extrapolated. "
            "A new survey would bring its loads up to date."
        )
    correlation = parameters.correlation_matrix(len(capacities))
    if not series.is_valid_correlation(correlation):
        warnings.append(INVALID_CORRELATION)
    if any((found.span_number or 0) > len(capacities) for found in inputs.inspections):
        warnings.append(f"An inspection names a span beyond the model's {len(capacities)}; its factors were not used.")
    pal_kn = np.array([capacity.pal_kn for capacity in capacities])
    findings = _findings(inputs, capacities)
    bridge = arch.ArchBridge(
        pal_kn, parameters.pal_cov, correlation, surveys, findings, parameters.initial_beta, decline_from, first
    )
    return bridge, warnings


def _surveys(inputs: Inputs, use_tail: bool) -> list[arch.Survey]:
    """Each year's last survey. One that did not count the axles takes the number from the survey before it."""
    by_year, axles = {}, None
    for survey in inputs.surveys:
        axles = survey.axles_per_year or axles
        year = min(year_of(survey.date, 0), inputs.year)
        tail = Tabulated(*standard_table(survey.tail)) if survey.tail and use_tail else None
        mean_kn, cov = (tail and survey.tail and survey.tail.get("heavy")) or (survey.mean_kn, survey.cov)
        by_year[year] = arch.Survey(year, mean_kn, cov, axles, tail)
    return list(by_year.values())


def _findings(inputs: Inputs, capacities: list[mexe.Capacity]) -> list[tuple[int, FloatArray]]:
    """After each repair, and each inspection that gives factors, the share of each arch's capacity left."""
    modelled = np.array([[each.factors["condition"], each.factors["joint"]] for each in capacities])
    current, findings = modelled.copy(), []
    repairs = [Inspection(work.date, span_number=-1) for work in inputs.works if (work.repair_to or 0) >= SOUND]
    # On one day, a repair comes first, and factors for a single span after those for all spans.
    for found in sorted([*repairs, *inputs.inspections], key=lambda found: (found.date or "", found.span_number or 0)):
        if found in repairs:
            current = np.maximum(current, modelled)
        arches = slice(found.span_number - 1, found.span_number) if found.span_number else slice(None)
        for column, factor in enumerate((found.condition_factor, found.joint_factor)):
            if factor is not None:
                current[arches, column] = factor
        if found in repairs or found.condition_factor or found.joint_factor:
            findings.append((min(year_of(found.date, 0), inputs.year), (current / modelled).prod(axis=1)))
    return findings


def _pair(bounds: series.Bounds) -> dict[str, float]:
    ends = {"beta_lower": bounds.beta_lower, "beta_upper": bounds.beta_upper}
    ends |= {"pf_lower": pf_from_beta(bounds.beta_upper), "pf_upper": pf_from_beta(bounds.beta_lower)}
    return {name: float(value) for name, value in ends.items()}


def _one_row_for_each_span(inputs: Inputs) -> dict[str, Any]:
    return {"arches": [{}] * min(len(inputs.spans) or inputs.facts.span_count or 1, MAX_ARCHES)}


UIC = Mode(
    "arch",
    "Masonry arch, UIC MEXE",
    "Each arch's axle capacity from the UIC code, against the surveyed axle loads.",
    UicBridge,
    lines.ARCH,
    calculate,
    "reliability/modes/arch.html",
    arch_panel.context,
    initial=_one_row_for_each_span,
    slow=True,
    cause=TRAFFIC,
    included=frozenset({STRENGTHENING}),
)
MODIFIED = Mode(
    "arch-modified",
    "Masonry arch, modified MEXE",
    "Each arch's axle capacity from its geometry (BA 16/97), against the surveyed axle loads.",
    ModifiedBridge,
    lines.ARCH,
    calculate,
    "reliability/modes/arch.html",
    arch_panel.context,
    initial=_one_row_for_each_span,
    slow=True,
    cause=TRAFFIC,
    included=frozenset({STRENGTHENING}),
)
