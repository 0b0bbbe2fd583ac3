"""`betaspan calc routes`: the routes between two nodes, and the probability that none of them survives."""

from typing import Annotated, Any, Self

import numpy as np
from pydantic import Field, model_validator

from core.formatting import count
from core.schema import Schema
from networks.calc import network
from networks.calc.network import BridgeInput, LinkInput, Name, Seconds
from networks.engine.disconnection import WIDE, Disconnection
from networks.engine.routes import Route, list_routes


class RoutesRequest(Schema):
    links: list[LinkInput] = Field(min_length=1, max_length=network.MAX_LINKS)
    bridges: dict[str, BridgeInput] = {}
    origin: Name
    destination: Name
    k: Annotated[int, Field(ge=1, le=1000, description="How many of the shortest to list, if not all are.")] = 10
    time_limit_s: Seconds = 20

    @model_validator(mode="after")
    def _names_are_known(self) -> Self:
        network.check_bridges(self.links, self.bridges)
        network.check_ends(network.nodes_of(self.links), self.origin, self.destination)
        return self


def calculate(request: RoutesRequest) -> dict[str, Any]:
    nodes, names, seconds = network.nodes_of(request.links), list(request.bridges), request.time_limit_s
    links, ends = network.as_links(request.links, names), (nodes[request.origin], nodes[request.destination])
    # An unassessed bridge fails for certain in an upper bound, and never in a lower one.
    worst, best = (network.probabilities(request.bridges, unassessed) for unassessed in (1.0, 0.0))
    listing = list_routes(links, *ends, worst[:, None], every=1000, shortest=request.k, seconds=seconds / 10)
    pair = Disconnection(links, len(names), *ends)
    lower, upper = pair.tighten_all(np.column_stack([worst, best]), seconds * 0.7)
    node_names, measured = list(nodes), all(link.length_km is not None for link in request.links)

    def described(route: Route) -> dict[str, Any]:
        return {
            "nodes": [node_names[node] for node in route.nodes],
            "links": [request.links[index].id or index for index in route.links],
            "bridges": [names[bridge] for bridge in route.bridges],
            "length_km": route.length if measured else None,
            "pf_lower": route.bounds(best)[0],
            "pf_upper": route.bounds(worst)[1],
        }

    routes = [described(route) for route in listing.routes]
    used = {*pair.bridges, *(bridge for route in listing.routes for bridge in route.bridges)}
    unassessed = [names[bridge] for bridge in sorted(used) if worst[bridge] != best[bridge]]
    estimate = None if unassessed else pair.estimate(worst, seconds / 5)
    birnbaum, share = pair.importance(worst)
    warnings = [network.INDEPENDENT]
    if not routes:
        warnings.append(f"There is no route from {request.origin} to {request.destination}, even with no failure.")
    if not listing.complete:
        warnings.append(f"There are too many routes to list: these are the {listing.shortest} shortest and the safest.")
    if not listing.safest_is_proved:
        warnings.append("The safest route is the best that was found in the time allowed.")
    if unassessed:
        warnings.append(
            f"No assessment for {count(len(unassessed), 'bridge')} ({', '.join(unassessed[:20])}): upper bounds take "
            "each as failed, and lower bounds as standing."
        )
    if upper[0] - lower[0] > WIDE * upper[0]:
        sampled = " The sampled estimate is not a guaranteed figure." if estimate else ""
        warnings.append(f"The disconnection bounds are still wide; a longer time_limit_s may narrow them.{sampled}")
    return {
        "routes": sorted(routes, key=lambda route: (-route["pf_upper"], -route["pf_lower"])),
        "routes_complete": listing.complete,
        "safest": routes[listing.safest[0]] if routes else None,
        "disconnection": {
            "pf_lower": lower[1],
            "pf_upper": upper[0],
            "method": "exact" if pair.exact and lower[1] == upper[0] else "bounds",
            "sampled": estimate and estimate._asdict(),
        },
        "importance": [
            {"bridge": names[bridge], "share": share[bridge], "birnbaum": birnbaum[bridge]}
            for bridge in np.argsort(-share, kind="stable")[:200]
            if birnbaum[bridge] > 0
        ],
        "cuts": [{"bridges": [names[b] for b in sorted(cut)], "pf": pf} for pf, cut in pair.cuts(worst, 10)],
        "unassessed": unassessed,
        "warnings": warnings,
    }
