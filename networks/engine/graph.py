"""A network as numbers: nodes and bridges are indices."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import scipy
from numpy.typing import ArrayLike


class Link(NamedTuple):
    """A link is passable while all of its `bridges` stand."""

    start: int
    end: int
    bridges: tuple[int, ...] = ()
    one_way: bool = False
    length: float = 1.0


class Trip(NamedTuple):
    origin: int
    destination: int
    weight: float = 1.0


def matrix(tails: ArrayLike, heads: ArrayLike, size: int, weights: ArrayLike | None = None) -> "scipy.sparse.csr_array":
    """Arcs as SciPy's graph routines take them."""
    ends = np.asarray(tails, np.int32), np.asarray(heads, np.int32)
    return scipy.sparse.csr_array((np.ones(len(ends[0])) if weights is None else weights, ends), shape=(size, size))


def node_count(links: Sequence[Link], *others: int) -> int:
    return 1 + max([*others, *(max(link.start, link.end) for link in links)])
