"""`betaspan calc allocate`: the best affordable set of actions."""

import math
from typing import Any, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from core.formatting import count, number
from core.schema import FieldError, NonNegative, Positive, Probability, Schema
from networks.calc import network
from networks.calc.network import BridgeInput, LinkInput, Name, Seconds
from networks.engine._years import either
from networks.engine.actions import Actions, ceiling
from networks.engine.allocation import CutOff, Objective, Outcome, Risk, _CutOffWithEvents, allocate
from networks.engine.graph import Trip
from reliability.engine.probability import FloatArray


class ActionInput(Schema):
    id: Name
    bridge: Name
    cost: NonNegative
    pf_after: Probability
    events_after: dict[str, Probability] = Field(
        {}, description="By an event's name, the chance that it then fails the bridge. Other events' stay as they are."
    )


class PairInput(Schema):
    origin: Name
    destination: Name
    weight: Positive = 1


class AllocateRequest(Schema):
    """`disconnection` needs `links`, and `origin` and `destination` or else `pairs`. `risk` needs consequences."""

    objective: Literal["disconnection", "risk"]
    bridges: dict[str, BridgeInput]
    actions: list[ActionInput] = Field(max_length=2_000_000)
    budget: NonNegative
    links: list[LinkInput] = Field([], max_length=network.MAX_LINKS)
    origin: Name | None = None
    destination: Name | None = None
    pairs: list[PairInput] = Field([], max_length=200)
    committed: list[Name] = Field([], description="Ids of actions that must be taken.")
    excluded: list[Name] = Field([], description="Ids of actions that must not be.")
    curve_budgets: list[NonNegative] = Field([], max_length=50, description="Other budgets to solve for.")
    time_limit_s: Seconds = 30
    events: network._Events = []

    @model_validator(mode="after")
    def _objective_has_its_inputs(self) -> Self:
        network.check_bridges(self.links, self.bridges)
        network._check_events(self.events, self.bridges)
        if self.objective == "risk":
            for name, bridge in self.bridges.items():
                if bridge.consequence is None:
                    raise FieldError(("bridges", name, "consequence"), "is required for the risk objective")
            return self
        if not self.links:
            raise FieldError("links", "are required for the disconnection objective")
        nodes = network.nodes_of(self.links)
        for index, pair in enumerate(self.pairs):
            network.check_ends(nodes, pair.origin, pair.destination, ("pairs", index))
        if self.pairs and (self.origin or self.destination):
            raise FieldError("pairs", "give either pairs, or origin and destination, and not both")
        if not self.pairs:
            if self.origin is None or self.destination is None:
                raise FieldError("destination" if self.origin else "origin", "is required, unless pairs are given")
            network.check_ends(nodes, self.origin, self.destination)
        return self

    @model_validator(mode="after")
    def _actions_are_possible(self) -> Self:
        known: dict[str, ActionInput] = {}
        events = set(network._event_names(self.events))
        for index, action in enumerate(self.actions):
            if action.bridge not in self.bridges:
                raise FieldError(("actions", index, "bridge"), f'there is no bridge "{action.bridge}" in bridges')
            if known.setdefault(action.id, action) is not action:
                raise FieldError(("actions", index, "id"), f'"{action.id}" is given twice')
            if unknown := sorted(action.events_after.keys() - events):
                raise FieldError(("actions", index, "events_after"), f'there is no event "{unknown[0]}"')
        for field, names in (("committed", self.committed), ("excluded", self.excluded)):
            if unknown := [name for name in names if name not in known]:
                raise FieldError(field, f'there is no action "{unknown[0]}"')
        if both := sorted(set(self.committed) & set(self.excluded)):
            raise FieldError("committed", f'"{both[0]}" is also excluded')
        held: dict[str, str] = {}
        for name in self.committed:
            if (other := held.setdefault(known[name].bridge, name)) != name:
                raise FieldError("committed", f'"{other}" and "{name}" are both for bridge "{known[name].bridge}"')
        if (sunk := math.fsum(known[name].cost for name in held.values())) > ceiling(self.budget):
            raise FieldError("budget", f"is less than the {number(sunk)} that the committed actions cost")
        return self


def calculate(request: AllocateRequest) -> dict[str, Any]:
    places, ids = network.numbered(request.bridges), network.numbered(action.id for action in request.actions)
    pf = network.probabilities(request.bridges, 1.0)
    actions = Actions.of([(places[action.bridge], action.cost, action.pf_after) for action in request.actions])
    weights = None
    if request.events:
        weights, pf, actions = _by_event(request, pf, actions)
    objective, warnings = _objective(request, weights)
    found = allocate(
        objective,
        pf,
        actions,
        request.budget,
        committed=sorted({ids[name] for name in request.committed}),
        excluded=[ids[name] for name in request.excluded],
        other_budgets=request.curve_budgets,
        seconds=request.time_limit_s,
    )
    if unassessed := [name for name, bridge in request.bridges.items() if bridge.probability is None]:
        listed = ", ".join(unassessed[:20])
        warnings.append(f"No assessment for {count(len(unassessed), 'bridge')} ({listed}): each is taken as failed.")
    warnings += found._cut_short
    if not found.is_optimal:
        percent = float(f"{100 * found.gap:.2g}")
        warnings.append(f"The plan is not proved optimal: a better one could be up to {percent:g}% lower.")
    if found.plan.lower < found.plan.upper:
        warnings.append("The network is too large to solve exactly, so the objectives are guaranteed upper bounds.")

    def described(outcome: Outcome) -> dict[str, Any]:
        actions = [request.actions[index].id for index in outcome.chosen]
        return {"actions": actions, "cost": outcome.cost, "objective_after": outcome.upper}

    return described(found.plan) | {
        "objective_before": found.before.upper,
        "objective_bound": found.bound,
        "gap": found.gap,
        "optimal": found.is_optimal,
        "rules": {name: described(outcome) for name, outcome in found.rules.items()},
        "curve": [{"budget": money, "objective_bound": bound} | described(each) for money, each, bound in found.curve],
        "unassessed": unassessed,
        "warnings": warnings,
    }


def _by_event(request: AllocateRequest, own: FloatArray, actions: Actions) -> tuple[FloatArray, FloatArray, Actions]:
    """The weights of the kinds of year, and each Pf by kind. An expected loss needs only their weighted sum."""
    years, names = network._years(request.events, request.bridges, own[:, None]), network._event_names(request.events)
    chances = np.column_stack([np.zeros(len(own)), *years.chances])[actions.bridge]
    for row, action in zip(chances, request.actions, strict=True):
        for name, chance in action.events_after.items():
            row[1 + names.index(name)] = chance
    pf, after = years.in_case(0), either(actions.pf_after[:, None], chances)
    if request.objective == "risk":
        pf, after = np.minimum(pf @ years.weights, 1.0), np.minimum(after @ years.weights, 1.0)
    return years.weights, pf, Actions(actions.bridge, actions.cost, after)


def _objective(request: AllocateRequest, weights: FloatArray | None) -> tuple[Objective, list[str]]:
    if request.objective == "risk":
        return Risk(np.array([bridge.consequence for bridge in request.bridges.values()], np.float64)), []
    nodes = network.nodes_of(request.links)
    pairs = request.pairs or [PairInput(origin=request.origin or "", destination=request.destination or "")]
    trips = [Trip(nodes[pair.origin], nodes[pair.destination], pair.weight) for pair in pairs]
    objective, names = CutOff(network.as_links(request.links, request.bridges), len(request.bridges), trips), [*nodes]
    if weights is not None:
        objective = _CutOffWithEvents(objective, weights)
    lost = [
        f"There is no route from {names[trip.origin]} to {names[trip.destination]}, and no action can make one."
        for trip in objective.without_route()
    ]
    return objective, [network._BY_EVENT if request.events else network.INDEPENDENT, *lost]
