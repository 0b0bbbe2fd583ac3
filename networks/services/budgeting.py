"""The job that makes a plan for a budget."""

import time
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from django.db import transaction
from django.db.models import QuerySet
from django.utils import timezone

from core import jobs, results
from core.errors import Refused
from core.formatting import count, money, number
from core.models import Job
from inventory._selection import reading
from inventory.models import Bridge
from networks.engine._years import Years
from networks.engine.actions import Actions, ceiling
from networks.engine.allocation import Allocation, CutOff, Objective, Outcome, Risk, _CutOffWithEvents, allocate
from networks.engine.graph import Trip
from networks.models import CostBasis, Network, Plan, PlanItem, Treatment
from networks.services import _event_budgets, _event_report, _events, candidates, freshness, loading, naming, routing
from networks.services._restrictions import Restrictions
from networks.services.candidates import Candidate
from networks.services.costs import Economics, economics
from reliability.engine.probability import FloatArray

RULES = {
    "worst_route_first": "Worst route first (Dissanayake and Karunananda)",
    "worst_bridge_first": "Worst bridge first",
}
_CURVE = (0, 0.125, 0.25, 0.5, 0.75, 1.5, 2)
_AREA_INPUTS = {"length_m": "length", "deck_width_m": "deck width"}
_Gather = Callable[..., candidates.Candidates]
_INPUT_WORDS = _AREA_INPUTS | {"daily_traffic": "traffic", "truck_percent": "heavy share", "detour_km": "detour"}


@dataclass(frozen=True)
class _Problem:
    """`keys` are the bridges in the order of `pf`. `references` names those that are on a network."""

    objective: Objective
    keys: list[int]
    pf: FloatArray
    actions: list[Candidate]
    unknown: set[int]
    references: dict[int, tuple[str, str]]
    notes: dict[str, Any]
    found: candidates.Candidates
    by_kind: "_ByKind | None" = None


class _ByKind(NamedTuple):
    """A problem's bridges and actions in each kind of year, and the time that they took from the search."""

    kinds: list[_events.Kind]
    years: Years
    actions: Actions
    seconds: float


@transaction.atomic
def start(plan: Plan, user: Any = None) -> Job:
    return results.start(plan, "budget", f"Plan {plan}", user)


def run(job: Job) -> jobs.Result:
    plan, report = results.owner(Plan.objects.all(), job), jobs.reporter(job)
    stamp, now = freshness.plan_stamps([plan])[plan.pk], timezone.localdate().year
    year, basis = max(plan.year or now, now), CostBasis.current()
    selection = reading.kept(plan.selection)
    priced = economics(loading.bridges_on(plan.network) if plan.network else Bridge.objects.filter(selection.q()))
    treatments = list(plan.treatments.all() or Treatment.objects.all()) if plan.use_catalogue else []
    pose = _risk if plan.objective == Plan.Objective.RISK else _cut_off
    decided = {(naming.key_named(plan.network, rule["bridge"]), rule["action"]) for rule in plan.committed}
    restrictions = Restrictions(priced, decided, for_loss=plan.objective == Plan.Objective.RISK)
    gather = partial(
        candidates.gather,
        economics=priced,
        treatments=treatments,
        year=year,
        progress=report,
        notional=bool(plan.network and plan.network.is_notional),
        restrictions=restrictions,
    )
    problem = pose(plan, priced, gather, year)
    place = {key: index for index, key in enumerate(problem.keys)}
    committed, excluded = _ruled(plan, problem.actions)
    actions = Actions.of([(place[each.key], each.cost, each.pf_after or 0.0) for each in problem.actions])
    pf = problem.pf
    if problem.by_kind:
        pf, actions = problem.by_kind.years.in_case(0), problem.by_kind.actions
    if (sunk := actions.price(committed)) > ceiling(plan.budget):
        raise Refused(f"The committed actions cost {number(sunk)}, which is over the budget of {number(plan.budget)}.")
    found = allocate(
        problem.objective,
        pf,
        actions,
        plan.budget,
        committed=committed,
        excluded=excluded,
        other_budgets=[sunk, *(plan.budget * share for share in _CURVE)],
        seconds=max(plan.time_limit_s - (problem.by_kind.seconds if problem.by_kind else 0), plan.time_limit_s / 2),
        progress=report,
    )
    items = _items(plan, problem, found, set(committed), priced)
    result = _result(found) | problem.notes
    result["warnings"] += found._cut_short
    if problem.by_kind and isinstance(objective := problem.objective, _CutOffWithEvents):
        lower, upper = np.stack([objective.by_kind(each) for each in (pf, actions.applied(pf, found.plan.chosen))], -1)
        result["events"] |= _event_report.terms(problem.by_kind.kinds, objective.weights, lower, upper)
    result["pf_basis"] = plan.network.pf_basis if plan.network else Network.Basis.COLLAPSE
    result.update(year=year, currency=basis.currency, candidates=len(actions))
    result["warnings"] += _price_warnings(plan, [problem.actions[i].name for i in found.plan.chosen], items, basis)
    if selection:
        result["warnings"].insert(0, f"This plan is for {selection.label} only: {count(len(priced), 'bridge')}.")
    if priced:
        result["warnings"] += restrictions.warnings(treatments, items, basis.currency)
    with transaction.atomic():
        if results.store(job, Plan.objects.all(), stamp, result=result):
            plan.items.all().delete()
            PlanItem.objects.bulk_create(items, 1000)
    return {"actions": len(items), "warnings": result["warnings"]}


def _risk(plan: Plan, priced: dict[int, Economics], gather: _Gather, year: int) -> _Problem:
    found = gather(own_keys=[])
    keys, unknown = list(priced), [key for key in priced if key not in found.pf]
    if not found.pf:
        subject = plan.network or ("The selection" if plan.selection else "The stock")
        raise Refused(
            f"{subject} has no bridge of the inventory with an annual Pf, so its expected loss is "
            "unknown. Assess the bridges, or plan for the probability of being cut off."
        )
    listed = [reference for reference, _ in naming.references_of(unknown[:1000]).values()]
    warnings = []
    if unknown:
        at_stake = money(sum(priced[key].consequence for key in unknown), CostBasis.current().currency)
        warnings.append(
            f"No annual Pf is known for {routing.named(listed, len(unknown))}. Their loss is unknown, not zero: it is "
            f"left out of these figures, and their failures would cost {at_stake} in all. Assess them."
        )
    if plan.network:
        own = plan.network.placements.filter(bridge=None, links__isnull=False).distinct()
        if outside := dict(own.values_list("reference", "stated_pf")):
            warnings.append(
                f"Not in the inventory, and so without a cost of failure: {routing.named(list(outside))}. Their loss "
                "is unknown, not zero: it is left out of these figures."
            )
        listed += [reference for reference, pf in outside.items() if pf is None][:1000]
        warnings += routing.cautions([], plan.network)["warnings"]
    if found.estimated:
        warnings.append(
            f"No load rating is recorded for {count(len(found.estimated), 'bridge')}, so their collapse rates are "
            "estimates. Rate such a bridge before spending on it."
        )
    if found.scour_unknown:
        warnings.append(
            f"Scour is unknown for {count(found.scour_unknown, 'bridge')}, so the commonest cause of collapse rests "
            "on an assumption there, and no work is credited with removing it."
        )
    if found.unlisted:
        warnings.append(
            f"The latest NBI file leaves out {count(len(found.unlisted), 'bridge')}, which may have been removed or "
            "renumbered. Close or delete those that are gone, and plan again."
        )
    if guessed := sum(bool(each.assumed) for each in priced.values()):
        warnings.append(f"An assumed size, traffic or detour stands in for missing data on {count(guessed, 'bridge')}.")
    return _Problem(
        Risk(np.array([priced[key].consequence if key in found.pf else 0.0 for key in keys])),
        keys,
        np.array([found.pf.get(key, 0.0) for key in keys]),
        [each for each in found.actions if each.pf_after is not None or each.key not in found.pf],
        set(unknown),
        {},
        {"bridges": len(keys), "unassessed": listed, "warnings": warnings},
        found,
    )


def _cut_off(plan: Plan, priced: dict[int, Economics], gather: _Gather, year: int) -> _Problem:
    assert plan.network is not None
    pairs = [plan.pair] if plan.pair else list(plan.network.pairs.defer("result"))
    if not pairs:
        raise Refused(f"{plan.network} has no saved pair of origin and destination.")
    roads = loading.load(plan.network)
    keys = [bridge.key for bridge in roads.bridges]
    found = gather(own_keys=[key for key in keys if key < 0])
    closed = {bridge.key for bridge in roads.bridges if bridge.source == "closed"}
    stored = dict(zip(keys, roads.pf[:, year - timezone.localdate().year].tolist(), strict=True))
    pf = {key: 1.0 if key in closed else found.pf.get(key, stored[key]) for key in keys}
    total = sum(pair.weight for pair in pairs)
    trips = [Trip(roads.nodes[p.origin_id], roads.nodes[p.destination_id], p.weight / total) for p in pairs]
    objective = CutOff(roads.links, len(keys), trips)
    notes = routing.cautions([roads.bridges[index] for index in objective.bridges()], plan.network)
    notes["warnings"] += [
        f"There is no route from {' to '.join(roads.node_names[end] for end in trip[:2])}, and no action can make one."
        for trip in objective.without_route()
    ]

    def settled(action: Candidate) -> Candidate:
        """Work whose effect is unknown changes nothing, and only a new structure or a stated Pf reopens a bridge."""
        is_idle = action.pf_after is None or (action.key in closed and not action.renews)
        return action._replace(pf_after=pf[action.key]) if is_idle else action

    own, offered = np.array(list(pf.values())), [settled(action) for action in found.actions if action.key in pf]
    by_kind, relevant, began = None, objective.bridges(), time.monotonic()
    if events := _events.load(plan.network, roads, relevant):
        known = [keys[index] for index in relevant if keys[index] in found.pf and events.any]
        years, actions = _event_budgets.by_kind(events, keys, own, offered, known, year - timezone.localdate().year)
        notes["events"] = _event_report.explained(events, plan.network, roads, relevant, years)
        if events.any:
            objective = _CutOffWithEvents(objective, years.weights)
            by_kind = _ByKind(events.kinds, years, actions, time.monotonic() - began)
            notes["assumption"] = _event_report.ASSUMPTION
    return _Problem(
        objective,
        keys,
        own,
        offered,
        {bridge.key for bridge in roads.bridges if bridge.source in ("unassessed", "typical")},
        {bridge.key: (bridge.reference, bridge.name) for bridge in roads.bridges},
        notes | {"bridges": len(keys), "pairs": len(pairs)},
        found,
        by_kind,
    )


def _ruled(plan: Plan, actions: list[Candidate]) -> tuple[list[int], list[int]]:
    """The places of the committed and of the excluded actions."""
    wanted, barred = (
        {(naming.key_named(plan.network, rule["bridge"]), rule["action"]): rule["bridge"] for rule in rules}
        for rules in (plan.committed, plan.excluded)
    )
    places = {each[:2]: index for index, each in enumerate(actions) if each[:2] in wanted}
    if missing := [rule for rule in wanted if rule not in places]:
        raise Refused(f'The committed action "{missing[0][1]}" is not on offer for bridge "{wanted[missing[0]]}".')
    excluded = [index for index, each in enumerate(actions) if each[:2] in barred or (each.key, "") in barred]
    return sorted(places.values()), excluded


def _items(
    plan: Plan, problem: _Problem, found: Allocation, committed: set[int], priced: dict[int, Economics]
) -> list[PlanItem]:
    chosen = {index: problem.actions[index] for index in found.plan.chosen}
    names = problem.references or naming.references_of([action.key for action in chosen.values()])
    pf, is_risk = dict(zip(problem.keys, problem.pf.tolist(), strict=True)), plan.objective == Plan.Objective.RISK
    items = []
    for index, (key, name, cost, after, _, by_area, _) in chosen.items():
        missing = priced[key].assumed if key in priced else ()
        assumed = [each for each in missing if is_risk or (by_area and each in _AREA_INPUTS)]
        item = PlanItem(plan=plan, bridge_id=key if key > 0 else None, action=name, cost=cost, pf_after=after)
        item.reference, item.bridge_name = names.get(key, ("deleted", ""))
        words = [_INPUT_WORDS[each] for each in assumed] + ["Pf"] * (key in problem.unknown and not is_risk)
        words += ["load rating"] * (key in problem.found.estimated)
        words += ["that it still stands"] * (key in problem.found.unlisted)
        item.committed, item.assumed = index in committed, ", ".join(words)
        if not (is_risk and key in problem.unknown):
            item.pf_before = pf[key]
            item.loss_avoided = (pf[key] - (after or 0.0)) * priced[key].consequence if is_risk else None
        items.append(item)
    return sorted(items, key=lambda item: (-(item.loss_avoided or 0.0), -(item.pf_before or 0.0)))


def _result(found: Allocation) -> dict[str, Any]:
    def described(outcome: Outcome) -> dict[str, Any]:
        return {"actions": len(outcome.chosen), "cost": outcome.cost, "objective_after": outcome.upper}

    return described(found.plan) | {
        "objective_before": found.before.upper,
        "objective_bound": found.bound,
        "is_exact": found.plan.lower == found.plan.upper,
        "gap": found.gap,
        "optimal": found.is_optimal,
        "rules": [{"rule": name, "label": RULES[name]} | described(each) for name, each in found.rules.items()],
        "curve": [{"budget": money, "objective_bound": bound} | described(each) for money, each, bound in found.curve],
    }


def _price_warnings(plan: Plan, chosen: list[str], items: list[PlanItem], basis: CostBasis) -> list[str]:
    examples: QuerySet[Treatment] = Treatment.objects.filter(is_example=True, name__in=set(chosen))
    warnings = []
    if examples.exists() or (basis.is_example and plan.objective == Plan.Objective.RISK):
        warnings.append("This plan rests on example prices. Enter your own under Settings.")
    if guessed := [item.reference for item in items if any(name in item.assumed for name in _AREA_INPUTS.values())]:
        warnings.append(f"The deck area is assumed for {routing.named(guessed)} in the plan.")
    return warnings
