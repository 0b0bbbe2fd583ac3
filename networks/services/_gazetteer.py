"""A network's streets, places and junctions, as arrays in which an end of a route is looked up."""

import re
import threading
from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np
from django.db.models import Count, Max
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from core import results
from core._maps import keeping
from networks.engine._links import Indices, Links
from networks.engine.geometry import EARTH_RADIUS_M
from networks.engine.graph import matrix
from networks.models import Network
from networks.services import _columns, _mapping, _words
from networks.services.placing import links_by_placement
from reliability.engine.probability import FloatArray

Position = tuple[float, float]
"""Longitude and latitude."""

_KM_A_DEGREE = np.radians(EARTH_RADIUS_M) / 1000
# A poor end counts as this many kilometres further from the place that was asked for. All are assumed.
_ADRIFT_KM, _MOTORWAY_KM, _STUB_KM, _POCKET_KM = 2.0, 0.5, 0.25, 0.15
_REACH_KM = 5.0
_SPARSE = 5
"""On a sparse network, a distance above is at least this many of its typical links."""
_MAINLAND = 1000
_PREFIX = "streets-"
_reading = threading.Lock()


class Names:
    """Names, searched by their folded forms, which are held as the lines of one text."""

    def __init__(self, arrays: keeping.Arrays, kind: str) -> None:
        self._arrays, self._kind = arrays, kind
        self._lines = arrays[f"{kind}_folded"].tobytes().decode()

    @cached_property
    def texts(self) -> list[str]:
        return self._arrays[self._kind].tobytes().decode().split("\0")[:-1]

    @cached_property
    def folded(self) -> list[str]:
        return self._lines.split("\n")[:-1]

    def matching(self, pattern: re.Pattern[str]) -> list[int]:
        starts = np.array([found.start() for found in pattern.finditer(self._lines) if found[0]], np.int64)
        return np.unique(np.searchsorted(self._arrays[f"{self._kind}_ends"], starts, side="right")).tolist()

    def exactly(self, text: str) -> list[int]:
        return self.matching(re.compile(f"^{re.escape(_words.folded(text))}$", re.MULTILINE))

    @staticmethod
    def packed(kind: str, names: Sequence[str]) -> keeping.Arrays:
        lines = [f"{_words.folded(name)}\n" for name in names]
        return {
            kind: np.frombuffer("".join(f"{name}\0" for name in names).encode(), np.uint8),
            f"{kind}_folded": np.frombuffer("".join(lines).encode(), np.uint8),
            f"{kind}_ends": np.cumsum([len(line) for line in lines], dtype=np.int64),
        }


class Gazetteer:
    """Nodes, streets and places are given by their indices."""

    def __init__(self, network: Network) -> None:
        self._arrays = arrays = _current(network)
        self.streets, self.places = Names(arrays, "streets"), Names(arrays, "places")
        self.node_ids, self.x, self.y = arrays["node_ids"], arrays["x"], arrays["y"]
        self.place_x, self.place_y = arrays["place_x"], arrays["place_y"]
        self.is_on_earth = network.geographic and bool(np.isfinite(self.x).any())
        self.reach_km = max(_REACH_KM, _SPARSE * float(arrays["link_km"]))

    def km_from(self, position: Position, nodes: Any = slice(None)) -> FloatArray:
        """Infinite for a node with no position."""
        return np.nan_to_num(km_between(position, self.x[nodes], self.y[nodes]), nan=np.inf, posinf=np.inf)

    def is_adrift(self, node: int) -> bool:
        return bool(self._arrays["adrift"][node])

    def snapped(self, position: Position | None, among: Indices | None = None) -> int:
        """The junction that stands for a position.

        The nearest usable node decides the district. The move to a proper junction stays within it, so it crosses no
        bridge and changes no probability.
        """
        nodes = np.arange(len(self.x)) if among is None else among
        far = self._arrays["poor_km"][nodes] + (self.km_from(position, nodes) if position else 0.0)
        district = self._arrays["district"][nodes]
        far = np.where(district == district[far.argmin()], far + _STUB_KM * self._arrays["stub"][nodes], np.inf)
        return int(nodes[far.argmin()])

    def middle(self, nodes: Indices) -> Position | None:
        placed = nodes[np.isfinite(self.x[nodes])]
        if not self.is_on_earth or not len(placed):
            return None
        east = self.x[placed[0]] + _turn(self.x[placed] - self.x[placed[0]]).mean()
        return float(east), float(self.y[placed].mean())

    def links_of(self, streets: Sequence[int]) -> Indices:
        first, links = self._arrays["street_first"], self._arrays["street_links"]
        return np.concatenate([links[:0], *(links[first[street] : first[street + 1]] for street in streets)])

    def nodes_of(self, streets: Sequence[int]) -> Indices:
        return np.unique(self._arrays["ends"][self.links_of(streets)])

    def size_of(self, street: int) -> int:
        return int(np.diff(self._arrays["street_first"][street : street + 2])[0])

    def streets_at(self, nodes: Indices) -> list[int]:
        marked = np.zeros(len(self.x), bool)
        marked[nodes] = True
        touching = marked[self._arrays["ends"][:, 0]] | marked[self._arrays["ends"][:, 1]]
        entries = np.flatnonzero(touching[self._arrays["street_links"]])
        return np.unique(np.searchsorted(self._arrays["street_first"], entries, side="right") - 1).tolist()

    def groups(self, nodes: Indices, gap_km: float, links: Indices | None = None) -> list[Indices]:
        """Sorted `nodes` in groups, largest first. Nodes about `gap_km` apart, or on one of `links`, are together."""
        middle = self.middle(nodes)
        if middle is None or not np.isfinite(self.x[nodes]).all():
            return [nodes] if len(nodes) else []
        across = _turn(self.x[nodes] - middle[0]) * np.cos(np.radians(middle[1]))
        spots = np.column_stack([across, self.y[nodes]]) * _KM_A_DEGREE / gap_km
        cells, cell_of = np.unique(np.floor(2 * spots), axis=0, return_inverse=True)
        cell_of, near = cell_of.ravel(), KDTree(cells).query_pairs(2.3, output_type="ndarray")
        if links is not None:
            near = np.vstack([near, cell_of[np.searchsorted(nodes, self._arrays["ends"][links])]])
        labels = connected_components(matrix(near[:, 0], near[:, 1], len(cells)), directed=False)[1][cell_of]
        order = np.argsort(labels, kind="stable")
        return sorted(np.split(nodes[order], np.flatnonzero(np.diff(labels[order])) + 1), key=len, reverse=True)


def km_between(position: Position, east: Any, north: Any) -> FloatArray:
    """On the plane that touches the earth at `position`, which serves to find what is nearest."""
    return _KM_A_DEGREE * np.hypot(_turn(east - position[0]) * np.cos(np.radians(position[1])), north - position[1])


def _turn(degrees: Any) -> Any:
    return degrees - 360 * np.round(degrees / 360)


def keep_up() -> None:
    """The chore that reads a large network before anybody has to wait for it."""
    networks = [each for each in Network.objects.all() if _mapping.is_large(each.pk)]
    keeping.discard(_PREFIX, but={f"{_PREFIX}{each.pk}" for each in networks})
    for each in networks:
        _current(each)


def _current(network: Network) -> keeping.Arrays:
    if not _mapping.is_large(network.pk):
        return _read(network)
    places = network.places.aggregate(Count("pk"), Max("pk"))
    stamp, name = results.stamp(_mapping.stamp_of(network), network.geographic, places), f"{_PREFIX}{network.pk}"
    if (held := keeping.load(name)) and str(held.get("stamp")) == stamp:
        return held
    with _reading:
        if (held := keeping.load(name)) and str(held.get("stamp")) == stamp:
            return held
        return keeping.save(name, _read(network) | {"stamp": np.array(stamp)})


def _read(network: Network) -> keeping.Arrays:
    bridged = {link: (0,) for links in links_by_placement(network).values() for link in links}
    columns = _columns.read_links(network, other_names=_columns.Words)
    nodes = _columns.read(network.nodes.all(), x=float, y=float)
    places = _columns.read(network.places.all(), name=object, x=float, y=float)
    links = _columns.as_links(columns, nodes["id"], bridged)
    streets, named = _streets(columns["road"], columns["other_names"])
    lengths = columns["length_km"][np.isfinite(columns["length_km"])]
    link_km = float(np.median(lengths)) if len(lengths) else 0.0
    return {
        "node_ids": nodes["id"],
        "x": nodes["x"],
        "y": nodes["y"],
        "ends": np.column_stack([links.start, links.end]).astype(np.int32),
        "link_km": np.array(link_km),
        "street_first": named.indptr,
        "street_links": named.indices,
        "place_x": places["x"],
        "place_y": places["y"],
        **Names.packed("streets", streets),
        **Names.packed("places", places["name"].tolist()),
        **_fitness(links, len(nodes["id"]), columns["road_class"], link_km),
    }


def _streets(*columns: _columns.Words) -> tuple[list[str], csr_array]:
    """Every name that a link goes by, and which links go by each."""
    known: dict[str, int] = {}
    split = [
        [
            (known.setdefault(name, len(known)), code)
            for code, text in enumerate(column.texts)
            for name in map(str.strip, text.split(";"))
            if name
        ]
        for column in columns
    ]
    size = len(columns[0].codes)
    named = csr_array((len(known), size))
    for column, pairs in zip(columns, split, strict=True):
        if pairs:
            names = csr_array((np.ones(len(pairs)), tuple(np.array(pairs).T)), (len(known), len(column.texts)))
            named += names @ csr_array((np.ones(size), (column.codes, np.arange(size))), (len(column.texts), size))
    return list(known), named


def _fitness(links: Links, size: int, classes: _columns.Words, link_km: float) -> keeping.Arrays:
    """How well each node would serve as an end.

    One is `adrift` if it cannot be driven both to and from the main part of the network. Nobody sets out from a
    motorway or a ramp, nor from a pocket of one or two nodes between bridges, such as the middle of a viaduct.
    """
    if not size:
        return {name: np.empty(0) for name in ("adrift", "district", "stub", "poor_km")}
    part, district = links.components(size), links.districts(size)
    parts = np.bincount(part)
    joined = matrix(links.start, links.end, size)
    neighbours = np.diff((joined + joined.T).tocsr().indptr)
    adrift = (parts[part] < min(parts.max() / 4, _MAINLAND)) | (neighbours == 0)
    is_fast = np.array([name == "motorway" or name.endswith("_link") for name in classes.texts], bool)[classes.codes]
    on_street = np.zeros(size, bool)
    on_street[links.start[~is_fast]] = on_street[links.end[~is_fast]] = True
    pocket = (np.bincount(district)[district] < 3) & (neighbours > 1)
    poor_km = adrift * max(_ADRIFT_KM, _SPARSE * link_km) + ~on_street * _MOTORWAY_KM + pocket * _POCKET_KM
    return {"adrift": adrift, "district": district.astype(np.int32), "stub": neighbours < 3, "poor_km": poor_km}
