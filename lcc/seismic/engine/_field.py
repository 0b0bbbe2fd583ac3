"""Standard normal values at many places, correlated by exp(-3h / range) at a distance h (Jayaram and Baker 2009)."""

from typing import Any

import numpy as np
import scipy
from numpy.typing import NDArray

from reliability.engine.probability import FloatArray

RANGE_KM = 25.7
"""For spectral acceleration at 1 s."""
EXACT_UP_TO = 2000
_EARTH_KM = 6371.0
_NEIGHBOURS = 20
_JITTER = 1e-9
_BLOCK = 2048
_SMALLEST_CUBE_KM = 0.01
_CUBE_HASH = np.array([1, 2**21, 2**42])

Draws = NDArray[np.float32]
"""A row for each place, and a column for each sample."""


class Field:
    """Places that coincide share one value. With a range of 0, all are independent.

    Up to `exact_up_to` places take the Cholesky factor of their whole matrix. With more, each, from coarse to fine, is
    conditioned on its 20 nearest earlier ones (Vecchia's approximation), so the work is linear in their number.
    """

    def __init__(
        self, longitudes: FloatArray, latitudes: FloatArray, range_km: float, exact_up_to: int = EXACT_UP_TO
    ) -> None:
        self._factor: Draws | None = None
        self._steps: list[tuple[Any, scipy.sparse.csr_array]] = []
        self._place, self._own = np.arange(len(longitudes)), np.ones((len(longitudes), 1), np.float32)
        if range_km == 0 or not len(longitudes):
            return
        distinct, place = np.unique(_in_space(longitudes, latitudes).round(6), axis=0, return_inverse=True)
        order = _coarse_to_fine(distinct)
        points = distinct[order] * 3 / max(range_km, 1e-9)
        self._place, self._own = np.argsort(order)[place.ravel()], self._own[: len(points)]
        if len(points) <= exact_up_to:
            correlation = np.exp(-scipy.spatial.distance.cdist(points, points)) + _JITTER * np.eye(len(points))
            factor = np.linalg.cholesky(correlation)
            # Numbers too small for single precision slow its arithmetic a hundredfold.
            self._factor = np.where(np.abs(factor) < 1e-12, 0, factor).astype(np.float32)
        else:
            self._condition(points)

    def draw(self, random: np.random.Generator, samples: int) -> Draws:
        values = random.standard_normal((len(self._own), samples), np.float32)
        if self._factor is not None:
            return (self._factor @ values)[self._place]
        values *= self._own
        for rows, weights in self._steps:
            values[rows] += weights @ values
        return values[self._place]

    def _condition(self, points: FloatArray) -> None:
        size, earlier = len(points), _earlier_neighbours(points)
        weights = np.zeros(earlier.shape, np.float32)
        for start in range(0, size, _BLOCK):
            rows = slice(start, start + _BLOCK)
            weights[rows], self._own[rows, 0] = _kriging(points[earlier[rows]] - points[rows, None], earlier[rows] >= 0)
        # Places of one depth rest only on shallower ones, so they are drawn together. The extra entry serves -1.
        depth = np.zeros(size + 1, int)
        for index in range(size):
            depth[index] = depth[earlier[index]].max() + 1
        starts = np.arange(size + 1) * _NEIGHBOURS
        matrix = scipy.sparse.csr_array((weights.ravel(), np.maximum(earlier, 0).ravel(), starts), shape=(size, size))
        levels = (np.flatnonzero(depth == level) for level in range(2, depth.max() + 1))
        self._steps = [(level, matrix[level]) for level in levels]


def _in_space(longitudes: FloatArray, latitudes: FloatArray) -> FloatArray:
    """In km. Chords keep the matrix positive definite, and are within 1 m of arcs at 90 km."""
    east, north = np.radians(longitudes), np.radians(latitudes)
    return _EARTH_KM * np.column_stack([np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north)])


def _coarse_to_fine(points: FloatArray) -> NDArray[np.int64]:
    """One point from each empty cube, as the cubes shrink. In a random order, a town crowds out its countryside."""
    order, side = np.random.default_rng(0).permutation(len(points)), float(np.ptp(points, axis=0).max())
    placed = 1
    while placed < len(points) and side > _SMALLEST_CUBE_KM:
        side /= 1.5
        cubes = np.floor(points[order] / side).astype(np.int64) @ _CUBE_HASH
        is_placed = np.arange(len(points)) < placed
        is_placed[np.unique(cubes, return_index=True)[1]] = True
        order, placed = np.concatenate([order[is_placed], order[~is_placed]]), int(is_placed.sum())
    return order


def _earlier_neighbours(points: FloatArray) -> NDArray[np.int64]:
    """For each point, the nearest of those before it, filled up with -1."""
    found, start = np.full((len(points), _NEIGHBOURS), -1), 1
    while start < len(points):
        end = min(start + start // 3 + 1, len(points))
        near = scipy.spatial.KDTree(points[:end]).query(points[start:end], min(2 * _NEIGHBOURS, end))[1]
        is_earlier = near < np.arange(start, end)[:, None]
        first = np.argsort(~is_earlier, axis=1, kind="stable")[:, :_NEIGHBOURS]
        found[start:end, : first.shape[1]] = np.take_along_axis(np.where(is_earlier, near, -1), first, axis=1)
        start = end
    return found


def _kriging(offsets: FloatArray, is_used: NDArray[np.bool_]) -> tuple[FloatArray, FloatArray]:
    """Each point's weights on its neighbours, and the standard deviation that they leave."""
    squares = sum((offsets[:, :, None, axis] - offsets[:, None, :, axis]) ** 2 for axis in range(3))
    among = np.exp(-np.sqrt(squares)) * (is_used[:, :, None] & is_used[:, None, :])
    among[:, np.arange(_NEIGHBOURS), np.arange(_NEIGHBOURS)] = 1 + _JITTER
    towards = np.exp(-np.linalg.norm(offsets, axis=2)) * is_used
    weights = np.linalg.solve(among, towards[..., None])[..., 0]
    return np.where(np.abs(weights) < 1e-12, 0, weights), np.sqrt(np.maximum(1 - (weights * towards).sum(axis=1), 0))
