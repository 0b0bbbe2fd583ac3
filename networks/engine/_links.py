"""Links as arrays, for networks too large to walk through one link at a time."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, overload

import numpy as np
import scipy
from numpy.typing import NDArray

from networks.engine.graph import Link, matrix
from reliability.engine.probability import FloatArray

Indices = NDArray[np.int64]
Flags = NDArray[np.bool_]


@dataclass(frozen=True, eq=False)
class Links(Sequence[Link]):
    """Serves wherever a list of `Link`s does. `carried` has the bridges of only those links that have any."""

    start: Indices
    end: Indices
    one_way: Flags
    length: FloatArray
    carried: Mapping[int, tuple[int, ...]]

    @classmethod
    def of(cls, links: Sequence[Link]) -> "Links":
        if isinstance(links, cls):
            return links
        return cls(
            start=np.array([link.start for link in links], np.int64),
            end=np.array([link.end for link in links], np.int64),
            one_way=np.array([link.one_way for link in links], bool),
            length=np.array([link.length for link in links], float),
            carried={index: link.bridges for index, link in enumerate(links) if link.bridges},
        )

    def __len__(self) -> int:
        return len(self.start)

    @overload
    def __getitem__(self, index: int) -> Link: ...
    @overload
    def __getitem__(self, index: slice) -> list[Link]: ...
    def __getitem__(self, index: int | slice) -> Link | list[Link]:
        if isinstance(index, slice):
            return [self[each] for each in range(len(self))[index]]
        at = range(len(self))[index]
        ends = int(self.start[at]), int(self.end[at])
        return Link(*ends, self.carried.get(at, ()), bool(self.one_way[at]), float(self.length[at]))

    def __iter__(self) -> Iterator[Link]:
        bridges = (self.carried.get(index, ()) for index in range(len(self)))
        return map(Link, self.start.tolist(), self.end.tolist(), bridges, self.one_way.tolist(), self.length.tolist())

    def __eq__(self, other: Any) -> bool:
        return isinstance(other, Sequence) and list(self) == list(other)

    __hash__ = None  # type: ignore[assignment]

    def node_count(self, *others: int) -> int:
        return 1 + int(max(self.start.max(initial=0), self.end.max(initial=0), *others))

    @cached_property
    def is_bridged(self) -> Flags:
        flags = np.zeros(len(self), bool)
        flags[list(self.carried)] = True
        return flags

    def arcs(self, among: Flags | None = None) -> tuple[Indices, Indices, Indices]:
        """The tail, head and link of each direction that can be driven, in the links' order."""
        wanted = np.ones(len(self), bool) if among is None else among
        kept = np.flatnonzero(np.column_stack([wanted, wanted & ~self.one_way]).ravel())
        ends = np.column_stack([self.start, self.end]).ravel()
        return ends[kept], ends[kept ^ 1], kept >> 1

    def components(self, size: int, among: Flags | None = None) -> Indices:
        """A label for each of `size` nodes, shared by those that can be driven between, there and back."""
        tails, heads, _ = self.arcs(among)
        return scipy.sparse.csgraph.connected_components(matrix(tails, heads, size), connection="strong")[1].astype(
            np.int64
        )

    def reached(self, node: int, size: int, among: Flags | None = None, *, backwards: bool = False) -> Flags:
        """The nodes that can be reached from this one, or from which it can be."""
        tails, heads, _ = self.arcs(among)
        graph = matrix(heads, tails, size) if backwards else matrix(tails, heads, size)
        flags = np.zeros(size, bool)
        flags[scipy.sparse.csgraph.breadth_first_order(graph, node, return_predecessors=False)] = True
        return flags

    def districts(self, size: int) -> Indices:
        """A district is the nodes that can be driven between with no bridge. No failure can come between them."""
        return self.components(size, ~self.is_bridged)

    def between(self, district: Indices) -> "Links":
        """The network whose nodes are the districts. The same failures cut it as cut this one."""
        start, end = district[self.start], district[self.end]
        kept = np.flatnonzero(start != end)
        places = np.flatnonzero(self.is_bridged[kept])
        carried = {at: self.carried[link] for at, link in zip(places.tolist(), kept[places].tolist(), strict=True)}
        return Links(start[kept], end[kept], self.one_way[kept], self.length[kept], carried)
