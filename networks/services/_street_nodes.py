"""The junctions of a newer extract, matched to a network's nodes so that their names and saved pairs hold."""

import re
from collections.abc import Collection
from typing import Any

import numpy as np
from scipy.spatial import KDTree

from core.bulk import batches, insert_rows, update_rows
from networks.engine.geometry import _in_space
from networks.models import Network, Node
from networks.readers._osm import names
from networks.readers._osm.chains import Chains, Ways
from networks.readers._osm.extract import NamedPlace

_MOVED_M = 500.0
"""Assumed: a node with the same id is the same junction within this distance."""
_REDRAWN_M = 60.0
"""Assumed: a saved pair's end whose id has gone passes to a point of a road within this distance."""
_BATCH = 5000


class Matching:
    """`pinned` are the points that must stay nodes: the ends of saved pairs, and those that a user has named."""

    def __init__(self, network: Network | None, ways: Ways) -> None:
        self._ways, self._points, self._kept = ways, dict[int, int](), set[int]()
        self.notes: list[str] = []
        if network:
            self._match(network)
        self.pinned = [self._points[pk] for pk in self._kept if pk in self._points]

    def _match(self, network: Network) -> None:
        ways, placed = self._ways, network.nodes.filter(x__isnull=False)
        uses = np.bincount(ways.node, minlength=len(ways.ids))
        for rows in batches(
            placed.filter(osm_id__isnull=False).values_list("pk", "osm_id", "x", "y").iterator(_BATCH), 50_000
        ):
            keys, ids = np.array([row[:2] for row in rows], np.int64).T
            point = np.searchsorted(ways.ids, ids).clip(0, len(ways.ids) - 1)
            away = np.linalg.norm(_in_space(ways.xy[point]) - _in_space([row[2:] for row in rows]), axis=1)
            # An editor gives its negative ids afresh at each save.
            is_same = (ways.ids[point] == ids) & (uses[point] > 0) & (away <= np.where(ids < 0, 1.0, _MOVED_M))
            self._points.update(zip(keys[is_same].tolist(), point[is_same].tolist(), strict=True))
        self._kept = _pair_ends(network) | set(network.nodes.filter(is_renamed=True).values_list("pk", flat=True))
        lost = list(placed.filter(pk__among=self._kept - self._points.keys()).values_list("pk", "x", "y"))
        if not lost or not network.geographic:
            return
        owners, used = {point: pk for pk, point in self._points.items()}, np.flatnonzero(uses)
        tree = KDTree(_in_space(ways.xy[used]))
        for pk, *position in lost:
            here = _in_space([position])[0]
            near = [
                p for p in used[tree.query_ball_point(here, _REDRAWN_M)].tolist() if owners.get(p) not in self._kept
            ]
            if near:
                away = np.linalg.norm(_in_space(ways.xy[near]) - here, axis=1)
                point = near[
                    np.argmin(np.where((uses[near] > 1) | (away < 1), away, away + _REDRAWN_M))
                ]  # a junction first
                self._points.pop(owners.get(point, 0), None)
                self._points[pk], owners[point] = point, pk

    def store(self, network: Network, chains: Chains, places: Collection[NamedPlace]) -> tuple[Any, list[int], int]:
        """The id of each point's row; the rows to delete once their links have gone; and how many have changed."""
        ways, nodes = self._ways, np.unique(np.concatenate([chains.starts, chains.ends]))
        wanted = dict(zip(nodes.tolist(), names.junctions(chains, nodes, ways.xy[nodes], places), strict=True))
        keys, ends = np.zeros(len(ways.ids), np.int64), _pair_ends(network)
        gone, taken, moved, stranded = [], [], [], []
        for pk, name, *held in network.nodes.values_list("pk", "name", "osm_id", "x", "y").iterator(_BATCH):
            if (point := self._points.get(pk, -1)) not in wanted:
                if pk in ends:
                    stranded.append(name)
                else:
                    gone.append(pk)
                continue
            called, keys[point] = wanted.pop(point), pk
            stays = pk in self._kept or _streets(name) == _streets(called)
            taken += [name] * stays
            if not stays or tuple(held) != self._values(point):
                moved.append((pk, point, name if stays else called, stays))
        # A name that is given up is free at once, so that the order of the writes does not matter.
        for batch in batches([*gone, *(pk for pk, _, _, stays in moved if not stays)], _BATCH):
            update_rows(Node, ["name"], [(f"\t{pk}", pk) for pk in batch])
        numbered = names.Numbering([*taken, *stranded])
        for some in batches(moved, _BATCH):
            rows = [(name if stays else numbered(name), *self._values(point), pk) for pk, point, name, stays in some]
            update_rows(Node, ["name", "osm_id", "x", "y"], rows)
        greatest = Node.objects.order_by("-pk").values_list("pk", flat=True).first() or 0
        for points in batches(wanted, _BATCH):
            fresh = [(network.pk, numbered(wanted[point]), *self._values(point)) for point in points]
            insert_rows(Node, ["network", "name", "osm_id", "x", "y"], fresh)
        keys[list(wanted)] = list(network.nodes.filter(pk__gt=greatest).order_by("pk").values_list("pk", flat=True))
        if stranded:
            self.notes.append(
                f"These ends of saved pairs are no longer on a road, so choose others: {'; '.join(stranded[:10])}."
            )
        return keys, gone, len(moved)

    def _values(self, point: int) -> tuple[int, float, float]:
        x, y = self._ways.xy[point].tolist()
        return int(self._ways.ids[point]), x, y


def _pair_ends(network: Network) -> set[int]:
    return {end for pair in network.pairs.values_list("origin_id", "destination_id") for end in pair}


def _streets(name: str) -> str:
    """A node's name without what tells it from its namesakes."""
    return re.sub(r"( \(\d+\))$", "", name).replace(", end", " end").partition(", ")[0]
