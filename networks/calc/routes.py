"""`betaspan calc routes`: the routes between two nodes, and the probability that none of them survives."""

from typing import Annotated, Any, NamedTuple, Self

import numpy as np
from pydantic import Field, model_validator

from core.formatting import count
from core.schema import Schema
from networks.calc import network
from networks.calc.network import BridgeInput, LinkInput, Name, Seconds
from networks.engine import _clock, _mixture
from networks.engine._years import Years
from networks.engine.disconnection import WIDE, Disconnection
from networks.engine.events import Cut
from networks.engine.routes import Route, list_routes
from networks.engine.sampling import Estimate
from reliability.engine.probability import FloatArray


class RoutesRequest(Schema):
    links: list[LinkInput] = Field(min_length=1, max_length=network.MAX_LINKS)
    bridges: dict[str, BridgeInput] = {}
    origin: Name
    destination: Name
    k: Annotated[int, Field(ge=1, le=1000, description="How many of the shortest to list, if not all are.")] = 10
    time_limit_s: Seconds = 20
    events: network._Events = []

    @model_validator(mode="after")
    def _names_are_known(self) -> Self:
        network.check_bridges(self.links, self.bridges)
        network._check_events(self.events, self.bridges)
        network.check_ends(network.nodes_of(self.links), self.origin, self.destination)
        return self


class _Solved(NamedTuple):
    """`more` is what events add to the answer's `disconnection`."""

    lower: float
    upper: float
    is_wide: bool
    estimate: Estimate | None
    birnbaum: FloatArray
    share: FloatArray
    cuts: list[Cut]
    more: dict[str, Any]


def calculate(request: RoutesRequest) -> dict[str, Any]:
    nodes, names, seconds = network.nodes_of(request.links), list(request.bridges), _clock.left(request.time_limit_s)
    links, ends = network.as_links(request.links, names), (nodes[request.origin], nodes[request.destination])
    # An unassessed bridge fails for certain in an upper bound, and never in a lower one.
    worst, best = (network.probabilities(request.bridges, unassessed) for unassessed in (1.0, 0.0))
    years = network._years(request.events, names, np.column_stack([worst, best]))
    overall = years.overall()[:, :1]
    listing = list_routes(links, *ends, overall, every=1000, shortest=request.k, seconds=seconds / 10)
    pair = Disconnection(links, len(names), *ends)
    node_names, measured = list(nodes), all(link.length_km is not None for link in request.links)

    def described(route: Route) -> dict[str, Any]:
        lower, upper = years.route_bounds(route) if request.events else (route.bounds(best)[0], route.bounds(worst)[1])
        return {
            "nodes": [node_names[node] for node in route.nodes],
            "links": [request.links[index].id or index for index in route.links],
            "bridges": [names[bridge] for bridge in route.bridges],
            "length_km": route.length if measured else None,
            "pf_lower": lower[1] if request.events else lower,
            "pf_upper": upper[0] if request.events else upper,
        }

    routes = [described(route) for route in listing.routes]
    used = {*pair.bridges, *(bridge for route in listing.routes for bridge in route.bridges)}
    unassessed = [names[bridge] for bridge in sorted(used) if worst[bridge] != best[bridge]]
    solve = _by_event if request.events else _independently
    lower, upper, is_wide, estimate, birnbaum, share, cuts, more = solve(request, pair, years, not unassessed)
    if is_wide and not request.events:
        # However little time there was, being cut off is no likelier than the failure of any one route.
        upper = max(min([upper, *(route["pf_upper"] for route in routes)]), lower)
        estimate = estimate if estimate and estimate.high <= upper else None
    warnings = [network._BY_EVENT if request.events else network.INDEPENDENT]
    if not routes:
        warnings.append(f"There is no route from {request.origin} to {request.destination}, even with no failure.")
    if not listing.complete:
        warnings.append(f"There are too many routes to list: these are the {listing.shortest} shortest and the safest.")
    if not listing.safest_is_proved:
        warnings.append("The safest route is the best that was found in the time allowed.")
    elif request.events and not listing.complete:
        warnings.append("The safest route is the best of those listed, which were found by each bridge's overall Pf.")
    if unassessed:
        warnings.append(
            f"No assessment for {count(len(unassessed), 'bridge')} ({', '.join(unassessed[:20])}): upper bounds take "
            "each as failed, and lower bounds as standing."
        )
    if is_wide:
        sampled = " The sampled estimate is not a guaranteed figure." if estimate else ""
        warnings.append(f"The disconnection bounds are still wide; a longer time_limit_s may narrow them.{sampled}")
    safest = routes[listing.safest[0]] if routes else None
    return {
        "routes": sorted(routes, key=lambda route: (-route["pf_upper"], -route["pf_lower"])),
        "routes_complete": listing.complete,
        "safest": min(routes, key=lambda route: route["pf_upper"]) if routes and request.events else safest,
        "disconnection": {
            "pf_lower": lower,
            "pf_upper": upper,
            "method": "exact" if pair.exact and lower == upper else "bounds",
            "sampled": estimate and estimate._asdict(),
            **more,
        },
        "importance": [
            {"bridge": names[bridge], "share": share[bridge], "birnbaum": birnbaum[bridge]}
            for bridge in np.argsort(-share, kind="stable")[:200]
            if birnbaum[bridge] > 0
        ],
        "cuts": [{"bridges": [names[b] for b in sorted(cut)], "pf": pf} for pf, cut in cuts],
        "unassessed": unassessed,
        "warnings": warnings,
    }


def _share(request: RoutesRequest, share: float) -> float:
    """A step's part of the whole limit, as far as that leaves a little for the steps after it."""
    return min(request.time_limit_s * share, _clock.left(request.time_limit_s) * 0.85)


def _independently(request: RoutesRequest, pair: Disconnection, years: Years, may_sample: bool) -> _Solved:
    worst = years.own[:, 0]
    lower, upper = pair.tighten_all(years.own, _share(request, 0.7))
    estimate = pair.estimate(worst, _share(request, 0.2)) if may_sample else None
    is_wide = upper[0] - lower[0] > WIDE * upper[0]
    return _Solved(lower[1], upper[0], is_wide, estimate, *pair.importance(worst), pair.cuts(worst, 10), {})


def _by_event(request: RoutesRequest, pair: Disconnection, years: Years, may_sample: bool) -> _Solved:
    cases = [years.in_case(case) for case in range(2 - may_sample)]
    _mixture.tighten(pair, years.weights, cases, _share(request, 0.6))
    worst, best = (pair.bounds(years.in_case(case)) for case in range(2))
    terms = _mixture.Terms(years.weights, np.column_stack([worst[0], best[0]]), np.column_stack([worst[1], best[1]]))
    lower, upper = terms.total
    estimate = _mixture.estimate(pair, years, terms, 0, _share(request, 1 / 6)) if may_sample else None
    birnbaum, share = (found[:, 0] for found in _mixture.importance(pair, years, 0.0))
    kinds = [
        {"name": name, "annual_probability": weight, "pf_lower": low, "pf_upper": high}
        | {"share": weight * high / upper[0] if upper[0] else 0.0}
        for name, weight, low, high in zip(
            ["ordinary year", *network._event_names(request.events)], years.weights, best[0], worst[1], strict=True
        )
    ]
    cuts = _mixture.cuts(pair, years, terms, 0, 10, _share(request, 0.05))
    is_wide = upper[0] - lower[0] > WIDE * upper[0]
    return _Solved(lower[1], upper[0], is_wide, estimate, birnbaum, share, cuts, {"by_event": kinds})
