"""The routes that a pair's result lists."""

from collections.abc import Callable, Iterable
from typing import Any

from networks.engine.routes import Listing, list_routes
from networks.models import Pair
from networks.services.loading import Roads

EVERY_ROUTE = 100


def find(pair: Pair, roads: Roads, seconds: float) -> Listing:
    ends = roads.nodes[pair.origin_id], roads.nodes[pair.destination_id]
    return list_routes(roads.links, *ends, roads.pf, every=EVERY_ROUTE, shortest=pair.shortest, seconds=seconds)


def stored(listing: Listing, roads: Roads, listed: Callable[[Iterable[int]], list[int]]) -> dict[str, Any]:
    """The listing's part of a result. `listed` gives bridges their places in the result's own list."""
    routes = [
        {
            "nodes": [roads.node_names[node] for node in route.nodes],
            "links": [roads.link_ids[index] for index in route.links],
            "length_km": route.length if roads.is_measured else None,
            "bridges": listed(route.bridges),
            **dict(zip(("pf_lower", "pf_upper"), (bound.tolist() for bound in route.bounds(roads.pf)), strict=True)),
        }
        for route in listing.routes
    ]
    return {"routes": routes, "routes_complete": listing.complete, "safest": listing.safest}


def limits(listing: Listing, roads: Roads) -> list[str]:
    measure = "" if roads.is_measured else ", by number of links,"
    limits = {
        f"There are too many routes to list. These are the {listing.shortest} shortest{measure} and the safest in each "
        "year; others may be likelier to fail. The probability of being cut off counts every route.": listing.complete,
        "The safest route is the best that was found within the time limit.": listing.safest_is_proved,
    }
    return [text for text, is_fine in limits.items() if not is_fine]
