"""Lengths on the earth, the links near a point, and a drawing for a network that has no positions."""

from collections.abc import Sequence

import numpy as np
import scipy
from numpy.typing import ArrayLike

from networks.engine.graph import Link, matrix
from reliability.engine.probability import FloatArray

EARTH_RADIUS_M = 6_371_009.0  # the mean radius
Line = Sequence[Sequence[float]]
"""Longitude and latitude of each point."""

_PIECE_M = 250.0
_MAX_PIECES = 2_000_000
_LANDMARKS = 40
_SMALL = 150


def length_km(line: Line) -> float:
    return float(_steps_m(line).sum() / 1000)


def _steps_m(points: ArrayLike) -> FloatArray:
    """The great-circle distance from each point to the next."""
    chords = np.linalg.norm(np.diff(_in_space(points), axis=0), axis=1)
    return np.arcsin(np.minimum(chords / (2 * EARTH_RADIUS_M), 1.0)) * 2 * EARTH_RADIUS_M


class LineIndex:
    """Finds the lines near a point. They are cut into short pieces, so that a long straight one is found too."""

    def __init__(self, lines: Sequence[Line]) -> None:
        starts = _in_space([point for line in lines for point in line[:-1]])
        steps = _in_space([point for line in lines for point in line[1:]]) - starts
        lengths = np.linalg.norm(steps, axis=1)
        self._piece_m = max(_PIECE_M, lengths.sum() / _MAX_PIECES)
        pieces = (lengths // self._piece_m).astype(np.int64) + 1
        segment = np.repeat(np.arange(len(pieces)), pieces)
        place = np.arange(len(segment)) - (np.cumsum(pieces) - pieces)[segment]
        ends = [starts[segment] + steps[segment] * ((place + end) / pieces[segment])[:, None] for end in (0, 1)]
        self._starts, stops = (end * EARTH_RADIUS_M / np.linalg.norm(end, axis=1)[:, None].clip(1) for end in ends)
        self._steps = stops - self._starts
        self._line = np.repeat(np.arange(len(lines)), [len(line) - 1 for line in lines])[segment]
        self._tree = scipy.spatial.KDTree(self._starts + self._steps / 2)

    def near(self, point: Sequence[float], metres: float) -> list[tuple[float, int]]:
        """The distance and index of each line within `metres`, nearest first."""
        here = _in_space([point])[0]
        found = np.array(self._tree.query_ball_point(here, metres + self._piece_m), np.int64)
        offsets, steps = here - self._starts[found], self._steps[found]
        along = ((offsets * steps).sum(axis=1) / (steps * steps).sum(axis=1).clip(1e-12)).clip(0, 1)
        distances = np.linalg.norm(offsets - along[:, None] * steps, axis=1)
        nearest: dict[int, float] = {}
        for distance, line in sorted(zip(distances.tolist(), self._line[found].tolist(), strict=True)):
            nearest.setdefault(line, distance)
        return [(distance, line) for line, distance in nearest.items() if distance <= metres]


def schematic(links: Sequence[Link], size: int) -> FloatArray:
    """Positions whose distances follow those along the links (multidimensional scaling on landmarks)."""
    lengths = {(min(link[:2]), max(link[:2])): 1.0 if size <= _SMALL else link.length + 1e-6 for link in links}
    ends = np.array(list(lengths), np.int64).reshape(-1, 2)
    graph = matrix(ends[:, 0], ends[:, 1], size, list(lengths.values()))
    marks = np.arange(size) if size <= _SMALL else np.linspace(0, size - 1, _LANDMARKS).astype(np.int64)
    far = scipy.sparse.csgraph.dijkstra(graph, directed=False, indices=marks).T
    far[np.isinf(far)] = 1.1 * far[np.isfinite(far)].max() or 1.0
    squares = far**2 - (far**2).mean(axis=0)
    vectors, values, _ = np.linalg.svd(squares - squares.mean(axis=1)[:, None], full_matrices=False)
    places = np.zeros((size, 2))
    places[:, : min(size, 2)] = (vectors * np.sqrt(values))[:, :2]
    if size <= _SMALL:
        places += np.random.default_rng(0).normal(0, 0.01, places.shape)
        for _ in range(60):  # stress majorisation, which parts the nodes that the projection laid on each other
            gaps = places[:, None] - places
            places = (gaps * (far / np.linalg.norm(gaps, axis=2).clip(1e-9))[..., None]).mean(axis=1)
    return places * np.where(places[0] > 0, -1, 1)


def _in_space(points: ArrayLike) -> FloatArray:
    east, north = np.radians(np.asarray(points, np.float64).reshape(-1, 2)).T
    return EARTH_RADIUS_M * np.column_stack([np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north)])
