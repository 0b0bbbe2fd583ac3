"""A riveted bridge: its member sets in series, each under fatigue and corrosion (Dissanayake and Karunananda).

A year's point is the state at the start of that year. Its annual Pf needs the state at the end too, so the arrays
here have a first axis of two: start and end, both under that year's load and capacity.
"""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from reliability import lines
from reliability.engine import member
from reliability.engine.basis import CUMULATIVE
from reliability.engine.collapse import TRAFFIC
from reliability.engine.distributions import Variable
from reliability.engine.effects import IntArray, Timeline, timeline
from reliability.engine.probability import (
    BETA_LIMIT,
    FloatArray,
    annual_from_cumulative,
    as_floats,
    beta_from_pf,
    series_beta,
)
from reliability.inputs import FORECAST_YEARS, Inputs, Line
from reliability.modes import member_panel, member_records
from reliability.modes.base import CannotAssess, Case, Curve, Mode, recorded_effects
from reliability.modes.member_parameters import MemberCorrosion, MemberSet, RivetedBridge

LIFE_YEARS = 500
"""How far ahead a member's remaining life is sought."""
_PAST_YEARS = 40


@dataclass(frozen=True)
class _History:
    """`years` run from the opening to `LIFE_YEARS` ahead, and `now` is this year's place in them."""

    years: IntArray
    now: int
    trains: FloatArray
    work: Timeline
    data: dict[str, Any]


def calculate(parameters: RivetedBridge, case: Case) -> Curve:
    inputs, built = case.inputs, case.inputs.facts.year_built
    if built is None or built > inputs.year:
        raise CannotAssess("it needs the year built, from which cycles are counted. Edit the bridge.")
    years = np.arange(built, inputs.year + LIFE_YEARS + 1)
    fatigued = any(each.cycles or each.stresses for each in parameters.members)
    trains = _trains(inputs, built, parameters, years) if fatigued else np.zeros(len(years))
    work = timeline([*recorded_effects(inputs.works), *case.planned], years)
    history = _History(years, inputs.year - built, trains, work, case.data)
    shown = slice(max(history.now - _PAST_YEARS, 0), history.now + FORECAST_YEARS + 1)
    warnings: list[str] = []
    sets = [_member(parameters, each, history, warnings) for each in parameters.members]
    betas = np.array([each.pop("both_ends")[:, shown] for each in sets])
    named = {each.name for each in parameters.members if each.corrosion}
    for name in sorted(case.data["losses"].keys() - named):
        warnings.append(f'Section loss has been measured on "{name}", but no member set of that name has corrosion.')
    start, end = series_beta(betas, axis=0)
    line = None
    if ciria := parameters.ciria:
        line = Line("CIRIA, by its formula", float(beta_from_pf(ciria.pf)), "cumulative", ciria.life_years)
    details = {"members": sets, "year": inputs.year, "trains": trains[: history.now].sum(), "opened": built}
    return Curve(
        CUMULATIVE,
        start,
        annual_from_cumulative(start, end, work.age(as_floats(years - built), reset_by_repair=False)[shown]),
        start,
        np.min([each.pop("weaker_mode")[shown] for each in sets], axis=0),
        "Simple bounds for all the modes",
        details=details,
        warnings=warnings,
        line=line,
    )


def _trains(inputs: Inputs, built: int, parameters: RivetedBridge, years: IntArray) -> FloatArray:
    """The trains in each year."""
    if not inputs.traffic:
        raise CannotAssess("it needs the bridge's traffic history. Add its periods, from the year built.")
    traffic = member.Traffic(built, inputs.traffic, parameters.growth_percent / 100)
    if gaps := traffic.gaps():
        raise CannotAssess(
            "the traffic history has no period for {:g} to {:g}. Add one, with 0 if there was none.".format(*gaps[0])
        )
    return traffic.trains(years + 1) - traffic.trains(years)


def _member(parameters: RivetedBridge, given: MemberSet, history: _History, warnings: list[str]) -> dict[str, Any]:
    sound = np.full((2, len(history.years)), BETA_LIMIT)
    fatigue = corrosion = sound
    found: dict[str, Any] = {}
    if given.cycles or given.stresses:
        endurance, miner_limit, wear = _wear(given, history)
        used = _accumulated(history.trains * wear, history.work)
        fatigue = np.clip(member.fatigue_beta(endurance, used, parameters.cycles_cov), -BETA_LIMIT, BETA_LIMIT)
        miner = used[0, history.now :] / miner_limit
        found |= {"miner_damage": miner[0], "miner_years": member_panel.crossing(-miner, -1.0)}
        if not wear.any():
            warnings.append(f"{given.name}: a train does no fatigue damage, as its stresses are under the cut-off.")
    if rust := given.corrosion:
        loss = _loss(rust, history, parameters.coating_years, given.name, warnings)
        area_mm2 = rust.area_mm2 * history.work.capacity
        required_mm2 = rust.required_mm2 * (rust.dead_share + (1 - rust.dead_share) * history.work.load)
        area = Variable.of("normal", area_mm2, area_mm2 * rust.area_cov)
        required = Variable.of("normal", required_mm2, required_mm2 * rust.required_cov)
        corrosion = np.clip(member.corrosion_beta(area, required, loss), -BETA_LIMIT, BETA_LIMIT)
        found |= {"loss_mm2": loss.mean[0, history.now], "loss_sd_mm2": loss.sd[0, history.now]}
        if found["loss_mm2"] >= area_mm2[history.now]:
            warnings.append(f"{given.name}: the expected loss is the whole section, so it has corroded through.")
    both = np.clip(member.combined_beta(fatigue, corrosion, parameters.correlation), -BETA_LIMIT, BETA_LIMIT)
    curves = {"fatigue": fatigue, "corrosion": corrosion, "combined": both}
    ahead = {name: beta[0, history.now :].round(3) for name, beta in curves.items() if beta is not sound}
    return found | {
        "name": given.name,
        "beta": ahead,
        "both_ends": both,
        "weaker_mode": np.minimum(fatigue, corrosion)[0],
    }


def _wear(given: MemberSet, history: _History) -> tuple[Variable, float, FloatArray]:
    """What the member can endure, the value at which Miner's rule ends its life, and what a train uses each year."""
    stress = history.work.load / history.work.capacity
    if cycles := given.cycles:
        endurance = Variable.of(cycles.distribution, cycles.to_failure, cycles.to_failure * cycles.cov)
        return endurance, cycles.to_failure, cycles.per_train * stress**cycles.slope
    assert given.stresses is not None
    record, curve = given.stresses.record, given.stresses.sn_curve
    spectrum = (
        history.data["spectra"].get(record) if record else [(r.range_mpa, r.cycles) for r in given.stresses.spectrum]
    )
    if spectrum is None:
        raise CannotAssess(f'the stress record "{record}" no longer exists. Edit the model.')
    ranges, counts = as_floats(spectrum).reshape(-1, 2).T
    return curve.endurance(), 1.0, curve.curve().damage(ranges * given.stresses.factor * stress[:, None], counts)


def _accumulated(yearly: FloatArray, work: Timeline) -> FloatArray:
    """The running total of `yearly` at each year's start and end, since any renewal."""
    before = np.concatenate([[0.0], np.cumsum(yearly)[:-1]])
    start = replace(work, pace=np.ones(len(yearly))).age(before, reset_by_repair=False)
    return np.array([start, start + yearly])


def _loss(rust: MemberCorrosion, history: _History, coating_years: int, name: str, warnings: list[str]) -> Variable:
    """The section lost. Each measurement updates the forecast from its own year on."""
    years, work = history.years, history.work
    last_coat = np.maximum.accumulate(np.where(work.repaired | work.renewed, years, -10_000))
    measured = list(dict.fromkeys(tuple(row) for row in history.data["losses"].get(name, ()) if row[0] >= years[0]))
    since = min([rust.since, *(year - 1 for year, loss, error in measured if loss > 2 * error and year <= rust.since)])
    if since < rust.since:
        warnings.append(f"{name}: loss was measured before the coating is said to fail. Corrosion is run from {since}.")
    exposed = (years >= since) & (years >= last_coat + coating_years)
    law = member.section_loss_mm2(rust.exposed_perimeter_mm, *rust.law(), _accumulated(exposed * work.pace, work))
    seen = [(year - years[0], loss, error) for year, loss, error in measured]
    mean, sd = law.copy(), law * rust.loss_cov
    same_member = ~np.maximum.accumulate(work.renewed)
    for count, (place, _, _) in enumerate(seen, 1):
        forecast = member.updated_loss(rust.loss_cov, [(law[0, at], loss, error) for at, loss, error in seen[:count]])
        later, updated = (np.arange(len(years)) >= place) & same_member, forecast.at(law)
        rate, rate_sd = member.measured_rate(seen[:count])
        # The laws slow down with time. Measurements that do not are believed, from the latest of them on.
        is_recoated = (last_coat >= years[place]) & (years < last_coat + coating_years)
        ahead = _accumulated((years >= years[place]) * ~is_recoated * work.pace, work)
        trend = np.maximum(seen[count - 1][1], updated.mean[0, place]) + rate * ahead
        is_faster = (trend > updated.mean) & (rate > 0)
        mean = np.where(later, np.where(is_faster, trend, updated.mean), mean)
        sd = np.where(later, np.where(is_faster, np.maximum(updated.sd, rate_sd * ahead), updated.sd), sd)
        if count == len(seen) and (is_faster & later)[0, history.now + 10]:
            warnings.append(f"{name}: its measured loss of {rate:.3g} mm² a year is faster than the law, and is used.")
        if count == len(seen) and forecast.extra_mm2:
            warnings.append(f"{name}: more section has been lost than the corrosion law explains. Check its inputs.")
    return Variable.of("normal", mean, sd)


MODE = Mode(
    "members",
    "Riveted members",
    "Fatigue from the bridge's traffic history, and corrosion, for each set of members.",
    RivetedBridge,
    lines.MEMBER,
    calculate,
    "reliability/modes/members.html",
    member_panel.context,
    choices=member_records.choices,
    check=member_records.check,
    resolve=member_records.resolve,
    saved=member_records.list_members,
    slow=True,
    cause=TRAFFIC,
    covers_strength=lambda parameters: any(each.get("corrosion") for each in parameters["members"]),
)
