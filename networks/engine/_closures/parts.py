"""The strongly connected parts of a network, and the nodes that a part loses when some links close.

Each part has a root, a tree of ways to it and a tree of ways from it. A node whose ways in both trees stay open is
still in the part, so only the branches behind the closed links are searched, and only until a way out of them is found.
"""

from collections import deque
from collections.abc import Collection

import numpy as np
import scipy

from networks.engine._closures.streets import Arcs, Indices, Streets
from networks.engine.graph import matrix

_FEW = 200
_SHARE = 50
"""Once more than one in so many of a part's nodes are lost, a pass over all of it in SciPy is quicker."""


class Parts:
    """`label` gives each node's part, and `sizes` each part's number of nodes."""

    def __init__(self, streets: Streets) -> None:
        self._streets, size = streets, streets.size
        _, self.label = scipy.sparse.csgraph.connected_components(
            matrix(streets.tails, streets.heads, size), connection="strong"
        )
        self.sizes = np.bincount(self.label)
        inside = np.flatnonzero(self.label[streets.tails] == self.label[streets.heads])
        inside = inside[np.argsort(self.label[streets.tails[inside]], kind="stable")]
        self._tails, self._heads, self._links = streets.tails[inside], streets.heads[inside], streets.arc_links[inside]
        self._first_arc = np.searchsorted(self.label[self._tails], np.arange(len(self.sizes) + 1))
        busiest_first = np.lexsort((-np.bincount(self._tails, minlength=size), self.label))
        self._roots = busiest_first[np.cumsum(self.sizes) - self.sizes]
        self._to_root = _Tree(streets.outward, streets.inward, self._heads, self._tails, self._roots, self.label)
        self._from_root = _Tree(streets.inward, streets.outward, self._tails, self._heads, self._roots, self.label)
        self._behind = self._sole_links()

    def holds(self, link: int) -> bool:
        """Whether there is a way back from its end to its start."""
        return bool(self.label[self._streets.start[link]] == self.label[self._streets.end[link]])

    def is_sole(self, link: int) -> bool:
        """Whether it is all that joins two sides of its part."""
        return link in self._behind

    def lost(self, part: int, closed: Collection[int]) -> Indices:
        """The nodes of `part` outside the largest strongly connected piece that is left of it."""
        own = [link for link in closed if self.holds(link) and self.label[self._streets.start[link]] == part]
        size = int(self.sizes[part])
        if len(own) == 1 and self.is_sole(own[0]):
            branch = self._to_root.branch(self._behind[own[0]])
            if 2 * len(branch) <= size:
                return branch
            whole = self._to_root.branch(self._roots[part])
            before = self._to_root.place[branch[0]] - self._to_root.place[whole[0]]
            return np.concatenate([whole[:before], whole[before + len(branch) :]])
        arcs = [arc for link in own for arc in self._streets.directions(link)]
        most = min(size // 2, max(_FEW, size // _SHARE))
        stuck = self._to_root.stranded(arcs, closed, most)
        unreached = None if stuck is None else self._from_root.stranded([arc[::-1] for arc in arcs], closed, most)
        if stuck is None or unreached is None or len(stuck | unreached) > most:
            return self._lost_by_a_whole_pass(part, own)
        return np.array(sorted(stuck | unreached), np.int64)

    def _lost_by_a_whole_pass(self, part: int, closed: list[int]) -> Indices:
        nodes, arcs = self._to_root.branch(self._roots[part]), slice(*self._first_arc[part : part + 2])
        place, is_open = np.asarray(self._to_root.place), ~np.isin(self._links[arcs], closed)
        tails, heads = (place[ends[arcs][is_open]] - place[nodes[0]] for ends in (self._tails, self._heads))
        _, pieces = scipy.sparse.csgraph.connected_components(matrix(tails, heads, len(nodes)), connection="strong")
        return nodes[pieces != np.bincount(pieces).argmax()]

    def _sole_links(self) -> dict[int, int]:
        """Each link that alone joins a branch to the rest, with the branch's top. Such a link is two-way."""
        tree, streets = self._to_root, self._streets
        parent, place, count = np.asarray(tree.parent), np.asarray(tree.place), np.asarray(tree.count)
        upward = parent[self._tails] == self._heads
        tree_link = np.full(streets.size, -1)
        tree_link[self._tails[upward]] = self._links[upward]
        other = (self._links != tree_link[self._tails]) & (self._links != tree_link[self._heads])
        least, greatest = place.copy(), place.copy()
        for here, there in ((self._tails[other], self._heads[other]), (self._heads[other], self._tails[other])):
            np.minimum.at(least, here, place[there])
            np.maximum.at(greatest, here, place[there])
        low, high = least.data, greatest.data
        for node in reversed(tree.order):
            above = tree.parent[node]
            low[above], high[above] = min(low[above], low[node]), max(high[above], high[node])
        tops = np.flatnonzero(((least >= place) & (greatest < place + count))[:-1] & (tree_link >= 0))
        return dict(zip(tree_link[tops].tolist(), tops.tolist(), strict=True))


class _Tree:
    """Ways of fewest links along `onward` arcs to each part's root. The nodes of a branch have consecutive `place`s."""

    def __init__(
        self, onward: Arcs, back: Arcs, above: Indices, below: Indices, roots: Indices, label: Indices
    ) -> None:
        self._onward, self._back, self._label, top = onward, back, label.data, len(label)
        joined = matrix(np.concatenate([above, np.full(len(roots), top)]), np.concatenate([below, roots]), top + 1)
        order, parents = scipy.sparse.csgraph.breadth_first_order(joined, top)
        self.order, self.parent = order[1:].data, parents.data
        self.count, self.place = np.ones(top + 1, np.int64).data, np.zeros(top + 1, np.int64).data
        count, place, parent, taken = self.count, self.place, self.parent, np.ones(top + 1, np.int64).data
        for node in reversed(self.order):
            count[parent[node]] += count[node]
        for node in self.order:
            place[node] = place[parent[node]] + taken[parent[node]]
            taken[parent[node]] += count[node]
        self._by_place = np.argsort(np.asarray(place))

    def branch(self, top: int) -> Indices:
        return self._by_place[self.place[top] : self.place[top] + self.count[top]]

    def stranded(self, arcs: list[tuple[int, int]], closed: Collection[int], most: int) -> set[int] | None:
        """The nodes that have no way left to their root; None if they are more than `most`."""
        doubtful = [tail for tail, head in arcs if self.parent[tail] == head]
        branches = [range(self.place[top], self.place[top] + self.count[top]) for top in doubtful]
        found: set[int] = set()
        while doubtful:
            if (node := doubtful.pop()) in found:
                continue
            trapped = self._trapped(node, branches, closed, found)
            found |= trapped
            if len(found) > most:
                return None
            first, to = self._back.first, self._back.to
            for each in trapped:
                doubtful += [child for child in to[first[each] : first[each + 1]] if self.parent[child] == each]
        return found

    def _trapped(self, start: int, branches: list[range], closed: Collection[int], known: set[int]) -> set[int]:
        """All that `start` leads to, or nothing if it leads out of the `branches`."""
        (first, to, links, _), label = self._onward, self._label
        seen, queue = {start}, deque([start])
        while queue:
            node = queue.popleft()
            for arc in range(first[node], first[node + 1]):
                other = to[arc]
                if other in seen or other in known or links[arc] in closed or label[other] != label[start]:
                    continue
                if not any(self.place[other] in branch for branch in branches):
                    return set()
                seen.add(other)
                queue.append(other)
        return seen
