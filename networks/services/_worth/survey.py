"""A stored network without its closed roads, and what the closure of each bridge does to it."""

from collections import defaultdict
from collections.abc import Iterator
from statistics import median
from typing import Any, NamedTuple

import numpy as np
import scipy

from core._later import later
from core.bulk import batches
from inventory.models import Bridge
from networks.engine._closures import drivers
from networks.engine._closures.streets import Indices, Streets
from networks.models import BridgeWorth, Criticality

_Outcome = BridgeWorth.Outcome
_links_by_placement = later("networks.services.placing.links_by_placement")  # which brings every reader with it
FACTS = (
    *(f"bridge__{name}" for name in ("service", "daily_traffic", "detour_km", "longitude", "latitude")),
    *("longitude", "latitude"),
)
"""All that is read of a placement."""
MOST_DRAWN = 2000
_MOST_NAMED = 12
_LEAST_COUNTS = 3
_MOST_VEHICLES_PER_KM, _LEAST_KM = 20_000, 0.5
"""Assumed: the most traffic a day that the streets behind a dead end could draw."""
_LINK = np.dtype(
    [("id", "i8"), ("start", "i8"), ("end", "i8"), ("one_way", "?"), ("km", "f8"), ("road", "i8"), ("kind", "i8")]
)


class Placed(NamedTuple):
    id: int
    links: frozenset[int]
    is_closed: bool
    traffic: int | None
    recorded_km: float | None
    position: tuple[float, float] | None


class Survey:
    """`bridges` has the busiest first, so that a time limit leaves out those that matter least."""

    def __init__(self, study: Criticality) -> None:
        self._network = network = study.network
        self._roads, self._kinds = _Numbers({"": 0}), _Numbers({"": 0})
        self.bridges = sorted(self._placed(), key=lambda each: -(each.traffic or 0))
        self._every = self._read_links()
        self._road_names = list(self._roads)
        nodes = _array(network.nodes.order_by("pk").values_list("pk", "x", "y"), np.dtype("i8,f8,f8"))
        self._node_ids, self._positions = nodes["f0"].copy(), np.column_stack([nodes["f1"], nodes["f2"]])
        self._shut = {link for each in self.bridges if each.is_closed for link in each.links}
        self._links = links = self._every[~np.isin(self._every["id"], list(self._shut))]
        # Copies, because NumPy would otherwise make one of the column for every search in it.
        self._link_ids, self._every_id = links["id"].copy(), self._every["id"].copy()
        self.unmeasured = int(np.isnan(links["km"]).sum())
        starts, ends = (np.searchsorted(self._node_ids, links[side]) for side in ("start", "end"))
        lengths = np.ones(len(links)) if self.unmeasured else links["km"]
        self._streets = Streets(starts, ends, links["one_way"], lengths, max(len(nodes), 1))
        rim = drivers.rim_of(self._streets, self._flat(self._positions)) if study.is_clipped and len(links) else None
        self._drivers = drivers.Drivers(self._streets, links["road"] * len(self._kinds) + links["kind"], rim)
        self._places, self._typical = self._place_names(), self._typical_traffic()
        self._has_place = np.isin(np.arange(self._streets.size), list(self._places))
        self._closures: dict[frozenset[int], dict[str, Any]] = {}

    def row(self, bridge: Placed, in_time: bool = True) -> BridgeWorth:
        if bridge.links & self._shut:
            found: dict[str, Any] = {"outcome": _Outcome.CLOSED}
        elif bridge.links in self._closures or in_time:
            found = self._closures[bridge.links] = self._closures.get(bridge.links) or self._close(bridge.links)
        else:
            found = {"outcome": _Outcome.UNREACHED}
        if found["outcome"] == _Outcome.NO_WAY_ROUND and self._is_too_busy(bridge, found):
            found = found | {"outcome": _Outcome.DISPUTED}
        link = self._first_link(bridge)
        middle = self._positions[np.searchsorted(self._node_ids, [link["start"], link["end"]])].mean(axis=0)
        is_mapped = self._network.geographic and np.isfinite(middle).all()
        longitude, latitude = bridge.position or (middle.tolist() if is_mapped else (None, None))
        return BridgeWorth(
            placement_id=bridge.id,
            road=self._road_names[link["road"]],
            longitude=longitude,
            latitude=latitude,
            typical_traffic=self._typical.get(int(link["kind"])),
            **found,
        )

    def closes_one_direction(self, bridge: Placed) -> bool:
        """Whether it is on just one of a pair of opposite one-way links."""
        if len(bridge.links) > 1 or bridge.links & self._shut:
            return False
        link = np.searchsorted(self._link_ids, min(bridge.links))
        return bool(self._streets.one_way[link] and self._drivers.two_way[link])

    def _close(self, link_ids: frozenset[int]) -> dict[str, Any]:
        closure = self._drivers.close(np.searchsorted(self._link_ids, list(link_ids)).tolist())
        if closure.outcome == drivers.EDGE and not len(closure.nodes):
            return {"outcome": _Outcome.EDGE}
        cut_off, km = self._links[closure.links], self._road_km(closure.links)
        roads, of_link = np.unique(cut_off["road"], return_inverse=True)
        longest = [road for road in roads[np.argsort(-np.bincount(of_link, km), kind="stable")] if road]
        places = [name for node in closure.nodes[self._has_place[closure.nodes]] for name in self._places[node]]
        is_unknown = self.unmeasured and closure.outcome == drivers.DETOUR
        return {
            "outcome": _Outcome.UNMEASURED if is_unknown else closure.outcome,
            "detour_km": None if is_unknown or closure.added_km is None else round(closure.added_km, 6),
            "junctions_cut_off": len(closure.nodes),
            "road_cut_off_km": None if self.unmeasured else round(float(km.sum()), 6),
            "streets_cut_off": [self._road_names[road] for road in longest[:_MOST_NAMED]],
            "places_cut_off": sorted(set(places))[:_MOST_NAMED],
            "links_cut_off": cut_off["id"][np.argsort(-km, kind="stable")[:MOST_DRAWN]].tolist(),
            "way_round": self._links["id"][closure.way_round].tolist(),
        }

    def _is_too_busy(self, bridge: Placed, found: dict[str, Any]) -> bool:
        """Then a road is missing, or the placing or the count is wrong. Without road classes, a node may be a town."""
        if len(self._kinds) == 1 or self.unmeasured or found["places_cut_off"] or not bridge.recorded_km:
            return False
        return (bridge.traffic or 0) > _MOST_VEHICLES_PER_KM * max(found["road_cut_off_km"], _LEAST_KM)

    def _road_km(self, links: Indices) -> Any:
        """A road that is stored as a link for each direction counts once."""
        is_half = self._streets.one_way[links] & self._drivers.two_way[links]
        return self._streets.length[links] / (1 + is_half)

    def _placed(self) -> Iterator[Placed]:
        crossings = _links_by_placement(self._network)
        for pk, service, traffic, recorded_km, *spots in self._network.placements.values_list("pk", *FACTS):
            if pk in crossings:
                position = next(((x, y) for x, y in (spots[:2], spots[2:]) if x is not None and y is not None), None)
                is_closed = service == Bridge.Service.CLOSED
                yield Placed(pk, frozenset(crossings[pk]), is_closed, traffic, recorded_km, position)

    def _read_links(self) -> Any:
        columns = ("pk", "start_id", "end_id", "one_way", "length_km", "road", "road_class")
        rows = self._network.links.order_by("pk").values_list(*columns).iterator(5000)
        return _array(((*row[:5], self._roads[row[5]], self._kinds[row[6]]) for row in rows), _LINK)

    def _first_link(self, bridge: Placed) -> Any:
        return self._every[np.searchsorted(self._every_id, min(bridge.links))]

    def _flat(self, positions: Any) -> Any:
        """Longitudes shrink to the scale of the latitudes."""
        latitudes = self._positions[np.isfinite(self._positions[:, 1]), 1]
        is_round = self._network.geographic and len(latitudes)
        return positions * [np.cos(np.radians(latitudes.mean())) if is_round else 1.0, 1.0]

    def _place_names(self) -> dict[int, list[str]]:
        """By the nearest node. Where no road has a name, the nodes' own are all that there is to go by."""
        found = defaultdict(list)
        places = list(self._network.places.values_list("name", "x", "y"))
        known = np.flatnonzero(np.isfinite(self._positions).all(axis=1))
        if places and len(known):
            _, nearest = scipy.spatial.KDTree(self._flat(self._positions[known])).query(
                self._flat(np.array([p[1:] for p in places]))
            )
            for node, (name, *_) in zip(known[nearest].tolist(), places, strict=True):
                found[node].append(name)
        elif len(self._roads) == 1:
            for node, name in enumerate(self._network.nodes.order_by("pk").values_list("name", flat=True)):
                if any(map(str.isalpha, name)):
                    found[node].append(name)
        return found

    def _typical_traffic(self) -> dict[int, float]:
        counts = defaultdict(list)
        for bridge in self.bridges:
            if bridge.traffic and (kind := int(self._first_link(bridge)["kind"])):
                counts[kind].append(bridge.traffic)
        return {kind: median(each) for kind, each in counts.items() if len(each) >= _LEAST_COUNTS}


class _Numbers(dict[str, int]):
    def __missing__(self, name: str) -> int:
        return self.setdefault(name, len(self))


def _array(rows: Any, kind: np.dtype[Any]) -> Any:
    return np.concatenate([np.empty(0, kind), *(np.array(batch, kind) for batch in batches(rows, 20_000))])
