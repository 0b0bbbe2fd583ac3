"""The routes that a pair's result lists."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from core.formatting import count
from networks.engine._choosing import Limits, choose_routes, own_bridges
from networks.engine._links import Links
from networks.engine.routes import Route
from networks.models import Node, Pair
from networks.services import _ends, _route_names, _speeds
from networks.services.loading import Roads
from reliability.engine.probability import FloatArray

EVERY_ROUTE = 100


@dataclass(frozen=True)
class Found:
    """The first `chosen` of `routes` are listed in every year, and any other in the years when it is the `safest`.

    `method` is every, different or shortest. `minutes` has each link's, where the roads have classes.
    """

    pair: Pair
    routes: list[Route]
    chosen: int
    method: str
    safest: list[int]
    safest_is_proved: bool
    minutes: FloatArray | None


def find(pair: Pair, roads: Roads, seconds: float) -> Found:
    ends, links = (roads.nodes[pair.origin_id], roads.nodes[pair.destination_id]), Links.of(roads.links)
    speeds = _speeds.of_links(pair.network, roads.road_classes) if roads.is_measured else None
    minutes = None if speeds is None else 60 * links.length / speeds
    wanted = Limits(count=pair.shortest, stretch=pair.longer_pct / 100, overlap=pair.shared_pct / 100)
    costs = links.length if minutes is None else minutes
    listing = choose_routes(links, ends, roads.pf, costs, wanted, EVERY_ROUTE, seconds)
    method = "every" if listing.complete else "different" if wanted.overlap < 1 else "shortest"
    return Found(pair, listing.routes, listing.shortest, method, listing.safest, listing.safest_is_proved, minutes)


def stored(listing: Found, roads: Roads, listed: Callable[[Iterable[int]], list[int]]) -> dict[str, Any]:
    """The listing's part of a result. `listed` gives bridges their places in the result's own list."""
    pair, complete = listing.pair, listing.method == "every"
    labels = _route_names.names(listing.routes, listing.chosen, roads, complete=complete, locate=_locator(pair, roads))
    routes = [
        {
            "label": label,
            "nodes": [roads.node_names[node] for node in route.nodes],
            "links": [roads.link_ids[index] for index in route.links],
            "length_km": route.length if roads.is_measured else None,
            "minutes": None if listing.minutes is None else float(listing.minutes[list(route.links)].sum()),
            "legs": _route_names.legs(route, roads),
            "bridges": listed(route.bridges),
            **dict(zip(("pf_lower", "pf_upper"), (bound.tolist() for bound in route.bounds(roads.pf)), strict=True)),
        }
        for label, route in zip(labels, listing.routes, strict=True)
    ]
    by_time = listing.minutes is not None and listing.method == "different"
    return {
        "routes": routes,
        "routes_complete": complete,
        "safest": listing.safest,
        "listing": {
            "method": listing.method,
            "chosen": listing.chosen,
            "by": "time" if by_time else "length" if roads.is_measured else "links",
            "longer_pct": pair.longer_pct,
            "shared_pct": pair.shared_pct,
        },
        "own_bridges": _own_bridges(listing, roads, listed),
    }


def _locator(pair: Pair, roads: Roads) -> _route_names.Locate:
    """In a grid, y is taken to run north, as it is drawn."""
    ids = list(roads.nodes)

    def locate(nodes: Sequence[int]) -> FloatArray | None:
        rows = Node.objects.filter(pk__among={ids[node] for node in nodes}, x__isnull=False).values_list("pk", "x", "y")
        if len(known := {pk: spot for pk, *spot in rows}) < len(nodes):
            return None
        spots = np.array([known[ids[node]] for node in nodes])
        if pair.network.geographic:
            spots[:, 0] = np.unwrap(spots[:, 0], period=360) * np.cos(np.radians(spots[0, 1]))
        return spots

    return locate


def _own_bridges(listing: Found, roads: Roads, listed: Callable[[Iterable[int]], list[int]]) -> list[dict[str, Any]]:
    found = []
    for own in own_bridges(Links.of(roads.links), listing.routes) if listing.routes else ():
        beyond = listing.pair.network.nodes.filter(name=roads.node_names[own.beyond]).first()
        is_an_end = beyond is None or beyond.pk in (listing.pair.origin_id, listing.pair.destination_id)
        found.append(
            {
                "end": ("origin", "destination")[own.end],
                "bridge": listed([own.bridge])[0],
                "nodes": own.nodes,
                "beyond": None if is_an_end or not beyond else {"node": beyond.name, "label": _ends.label_of(beyond)},
            }
        )
    return found


def limits(listing: Found, roads: Roads) -> list[str]:
    measure = "" if roads.is_measured else ", by number of links,"
    applies = {
        f"There are too many routes to list. These are the {listing.chosen} shortest{measure} and the safest in each "
        "year; others may be likelier to fail. The probability of being cut off counts every route.": (
            listing.method == "shortest"
        ),
        "The safest route is the best that was found within the time limit.": not listing.safest_is_proved,
    }
    return [text for text, is_so in applies.items() if is_so]


def readable(view: dict[str, Any], result: dict[str, Any]) -> dict[str, Any]:
    """One year's view, with each route's name and weakest bridge, and without the safest routes of other years.

    A result from before routes had names keeps all of its routes, named by their nodes.
    """
    how, at = result.get("listing"), view["year"] - result["first_year"]
    routes = [
        route
        | {
            "label": route.get("label") or _route_names.by_nodes(route["nodes"]),
            "weakest": max(route["bridges"], key=lambda bridge: bridge["pf"], default=None),
        }
        for route in view["routes"]
        if not how or route["number"] <= how["chosen"] or route["number"] == view["safest"]["number"]
    ]
    own = [each | {"bridge": _in_year(result["bridges"][each["bridge"]], at)} for each in result.get("own_bridges", ())]
    return view | {
        "routes": routes,
        "safest": next((route for route in routes if route["number"] == view["safest"]["number"]), None),
        "listing": how and how | {"note": _note(how)},
        "own_bridges": own,
    }


def _in_year(bridge: dict[str, Any], at: int) -> dict[str, Any]:
    return bridge | {"pf": bridge["pf"][at]}


def _note(how: dict[str, Any]) -> str:
    if how["method"] != "different":
        return ""
    best = {"time": "quickest, at the assumed speeds", "length": "shortest", "links": "one with the fewest links"}
    measure = "take" if how["by"] == "time" else "are"
    others = (
        f"{count(how['chosen'] - 1, 'other')}. Those {measure} at most {how['longer_pct']}% longer, and no two have "
        f"over {how['shared_pct']}% of their length in common"
        if how["chosen"] > 1
        else f"no other, as none was found within {how['longer_pct']}% of it with at most {how['shared_pct']}% of its "
        "length in common"
    )
    return (
        f"There are too many routes to list. These are the {best[how['by']]}, and {others}. The safest is listed "
        "however long it is. Others may be likelier to fail; the probability of being cut off counts every route."
    )
