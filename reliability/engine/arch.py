"""A multispan masonry arch bridge through time (Ohga et al.)."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from reliability.engine.distributions import Distribution, LargestOf, Variable
from reliability.engine.effects import Effect, IntArray, timeline
from reliability.engine.margin import integrated_beta, lognormal_beta
from reliability.engine.probability import FloatArray, as_floats
from reliability.engine.series import Bounds, ditlevsen_bounds, simple_bounds


def years_left(
    *, built: float, initial_beta: float, plateau_years: float, year: float, beta: float, target_beta: float
) -> float:
    """Years from `year` until the straight-line profile meets `target_beta` (Ohga et al., Fig. 3).

    β holds at `initial_beta` for `plateau_years`, then falls along the line through (`year`, `beta`). The result is
    0 when β is already at or below the target, and infinite when there is no decline.
    """
    if beta <= target_beta:
        return 0.0
    if beta >= initial_beta:
        return np.inf
    return (beta - target_beta) * (year - built - plateau_years) / (initial_beta - beta)


@dataclass(frozen=True)
class Survey:
    """The axle loads measured in one year. `tail` replaces the lognormal for the annual maximum."""

    year: int
    mean_kn: float
    cov: float
    axles_per_year: float | None = None
    tail: Distribution | None = None


@dataclass(frozen=True)
class ArchBridge:
    """`surveys` are in date order, one a year at most. Each of `findings` is a year, and the share of each arch's
    `pal_kn` that an inspection or a repair leaves from then on. In `decline_from`, β leaves `initial_beta`.
    `first_survey` is the place of the first survey of the present structure."""

    pal_kn: FloatArray
    pal_cov: float
    correlation: FloatArray
    surveys: Sequence[Survey]
    findings: Sequence[tuple[int, FloatArray]]
    initial_beta: float
    decline_from: int
    first_survey: int = 0


@dataclass(frozen=True)
class Profile:
    """The bridge in each year. `ratio[year, arch]` is the mean capacity over the mean axle load that gives the
    year's β, and `survey` the index of the survey whose scatter and axle count apply."""

    ratio: FloatArray
    survey: IntArray
    slope: float


def arch_betas(bridge: ArchBridge, ratio: FloatArray, load_cov: FloatArray) -> FloatArray:
    """Each arch's β for one axle (Eq. 2.2)."""
    return lognormal_beta(
        Variable.of("lognormal", ratio, ratio * bridge.pal_cov), Variable.of("lognormal", 1.0, load_cov[..., None])
    )


def load_covs(bridge: ArchBridge, profile: Profile) -> FloatArray:
    return as_floats([survey.cov for survey in bridge.surveys])[profile.survey]


def per_axle(bridge: ArchBridge, profile: Profile) -> Bounds:
    return ditlevsen_bounds(arch_betas(bridge, profile.ratio, load_covs(bridge, profile)), bridge.correlation)


def annual_betas(bridge: ArchBridge, profile: Profile, since: int = 0) -> FloatArray:
    """β[year, arch] against the largest of the year's axles; NaN before row `since` and where they are uncounted."""
    beta = np.full(profile.ratio.shape, np.nan)
    for index, survey in enumerate(bridge.surveys):
        rows = (profile.survey == index) & (np.arange(len(beta)) >= since)
        if survey.axles_per_year is None or not rows.any():
            continue
        axle = survey.tail or Variable.of("lognormal", survey.mean_kn, survey.mean_kn * survey.cov)
        largest = LargestOf(axle, as_floats(survey.axles_per_year))
        capacity, place = np.unique(profile.ratio[rows] * survey.mean_kn, return_inverse=True)
        if bridge.pal_cov == 0:
            distinct = largest.to_standard(capacity)
        else:
            column = capacity[:, None]
            distinct = integrated_beta(Variable.of("lognormal", column, column * bridge.pal_cov), largest)
        beta[rows] = distinct[place].reshape(-1, len(bridge.pal_kn))
    return beta


def annual(betas: FloatArray) -> Bounds:
    """Simple bounds on the annual β, because the entered correlation is between the margins for one axle."""
    unknown = np.isnan(betas).any(axis=-1)
    bounds = simple_bounds(np.nan_to_num(betas))
    return Bounds(np.where(unknown, np.nan, bounds.beta_lower), np.where(unknown, np.nan, bounds.beta_upper))


def profile(bridge: ArchBridge, years: IntArray, effects: Sequence[Effect] = ()) -> Profile:
    """The straight-line profile of Ohga et al., turned into each year's ratio of capacity to load.

    The per-axle β runs from `initial_beta` through the first survey's value, and on along the same line: that is the
    structure's decline. A later survey changes only the load. Inspections and effects step the capacity or the load
    from their year on.
    """
    survey_years = np.array([survey.year for survey in bridge.surveys])
    means, covs = (as_floats([getattr(survey, name) for survey in bridge.surveys]) for name in ("mean_kn", "cov"))
    in_force = np.maximum(np.searchsorted(survey_years, years, side="right") - 1, 0)

    def system_beta(ratio: FloatArray, cov: FloatArray) -> FloatArray:
        return ditlevsen_bounds(arch_betas(bridge, ratio, cov), bridge.correlation).beta_lower

    first, surveyed = bridge.first_survey, int(survey_years[bridge.first_survey])
    sound, cov = bridge.pal_kn / means[[first], None], covs[[first]]
    measured = system_beta(sound * _condition(bridge, survey_years[[first]]), cov)[0]
    unweakened = system_beta(sound, cov)[0]
    elapsed = surveyed - bridge.decline_from
    slope = max(bridge.initial_beta - measured, 0) / elapsed if elapsed > 0 else 0.0

    # The line leaves out what inspections found, which then comes in as a step in the year that it was found.
    anchors, levels = [surveyed], [unweakened]
    if bridge.decline_from < surveyed and bridge.initial_beta > unweakened:
        anchors, levels = [bridge.decline_from, surveyed], [bridge.initial_beta, unweakened]
    work = timeline(effects, years)
    renewed = np.maximum.accumulate(work.renewed)
    planned = timeline([effect for effect in effects if not effect.recorded], years)
    last_work = np.maximum.accumulate(np.where(planned.renewed | planned.repaired, years, -1))
    found = np.array([0, *(year for year, _ in bridge.findings)])
    restored = last_work >= found[np.searchsorted(found, years, side="right") - 1]
    line = np.interp(years, anchors, levels)
    line = np.where(renewed, max(bridge.initial_beta, unweakened), line)
    line = line - slope * work.age(as_floats(np.maximum(years - surveyed, 0)))

    ratio, cov = sound.repeat(len(years), axis=0), cov.repeat(len(years))
    log_sd = np.sqrt(np.log1p(bridge.pal_cov**2) + np.log1p(cov**2))
    line = np.maximum(line, -4.0)  # failure is all but certain
    # Scale all the arches alike until the bridge's β is on the line: the secant method, in steps of an arch's β.
    error, gradient = line - system_beta(ratio, cov), np.ones(len(years))
    for _ in range(40):
        if np.abs(error).max() < 1e-6:
            break
        step = np.where(np.abs(error) < 1e-9, 1e-9, error / gradient)
        ratio = ratio * np.exp(step * log_sd)[:, None]
        previous, error = error, line - system_beta(ratio, cov)
        gradient = np.clip((previous - error) / step, 0.5, 50)
    condition = _condition(bridge, years)
    condition = np.where(restored[:, None], np.maximum(condition, 1.0), condition)
    load = work.load * means[in_force] / means[first]
    return Profile(ratio * condition * (work.capacity / load)[:, None], in_force, float(slope))


def _condition(bridge: ArchBridge, years: IntArray) -> FloatArray:
    """The share of each arch's capacity that the latest inspection up to each year leaves."""
    shares = np.array([np.ones_like(bridge.pal_kn), *(share for _, share in bridge.findings)])
    return shares[np.searchsorted([year for year, _ in bridge.findings], years, side="right")]
