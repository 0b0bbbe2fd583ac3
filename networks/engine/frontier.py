"""Building the decision diagram, by a sweep that remembers only which of the open nodes can reach which.

A state is a column. It has a row for each open node, holding as bits the open nodes that it reaches, and a row for each
event that is decided and still matters. That covers one-way links and bridges that several links share.
"""

import time
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from networks.engine import _clock
from networks.engine.diagram import CONNECTED, CUT, ENDS, UNKNOWN, Diagram, Level
from networks.engine.events import Events
from networks.engine.reduction import SINK, SOURCE, Arcs, events_of
from networks.engine.sweep import Sweep
from reliability.engine.effects import IntArray
from reliability.engine.probability import FloatArray

MAX_WIDTH = 61
_MAX_STATES = 12_000_000
_States = NDArray[np.unsignedinteger[Any]]


class Pruning(NamedTuple):
    """Leave unfollowed the least likely states under `pf`: `allowance` of probability, and more to keep to `beam`."""

    pf: FloatArray
    allowance: float
    beam: int


class _Arc(NamedTuple):
    """One arc's work, by row. `opens` are nodes met for the first time; `spent` events that no later arc has."""

    tail: int
    head: int
    flags: list[int]
    opens: list[int]
    last_out: bool
    last_in: bool
    spent: list[int]


@dataclass
class _Step:
    """Decide one event, and add the arcs that wait for no other."""

    event: int
    flag: int
    arcs: list[_Arc] = field(default_factory=list)


class _Rows:
    """Hands out rows, and takes them back."""

    def __init__(self, fixed: dict[int, int]) -> None:
        self.of, self.count = fixed, len(fixed)
        self._free: list[int] = []

    def take(self, owner: int) -> int:
        if not self._free:
            self._free.append(self.count)
            self.count += 1
        self.of[owner] = self._free.pop()
        return self.of[owner]

    def release(self, owner: int) -> int:
        self._free.append(self.of.pop(owner))
        return self._free[-1]


def build(
    arcs: Arcs, sweep: Sweep, events: Events, deadline: float, pruning: Pruning | None = None, most: int = 150_000
) -> Diagram | None:
    """None where the network is too wide, time runs out, or without `pruning` a level has over `most` states."""
    opening, steps, width, flags = _schedule(sweep)
    if width > MAX_WIDTH + 3:
        return None
    states: _States = np.zeros((width + flags, 1), np.min_scalar_type(2**width - 1))
    states[SOURCE], states[SINK] = 1 << SOURCE, 1 << SINK
    _advance(states, opening, width)
    mixer = np.random.default_rng(0).integers(0, 2**63, len(states), np.uint64) * np.uint64(2) + np.uint64(1)
    if pruning:
        fail, stand = events.chances(events.beneath(events_of(arcs)), pruning.pf, 1 - pruning.pf)
        mass, allowance = np.ones(1), pruning.allowance
    branches, total = [], 0
    for index, step in enumerate(steps):
        if _clock.overdue():
            return None
        count = states.shape[1]
        states = np.concatenate([states, states], axis=1)
        states[width + step.flag, count:] = 1
        _advance(states, step.arcs, width)
        targets, states = _settle(states, width, mixer)
        if pruning:
            weights = np.concatenate([mass * stand[step.event], mass * fail[step.event]])
            mass = np.bincount(targets, weights, ENDS + states.shape[1])[ENDS:].astype(np.float64)
            kept, lost = _likeliest(mass, allowance / (len(steps) - index), pruning.beam)
            places = np.concatenate([np.arange(ENDS), np.full(len(mass), UNKNOWN)])
            places[ENDS + kept] = ENDS + np.arange(len(kept))
            targets, states, mass, allowance = places[targets], states[:, kept], mass[kept], max(allowance - lost, 0)
        branches.append((step.event, targets.astype(np.int32)))
        total += states.shape[1]
        if total > _MAX_STATES or (not pruning and states.shape[1] > most) or time.monotonic() > deadline:
            return None
        if not states.shape[1]:
            break
    return _compact(branches, events)


def _schedule(sweep: Sweep) -> tuple[list[_Arc], list[_Step], int, int]:
    """The arcs that precede any decision, the steps, and the numbers of rows for nodes and for events."""
    last_out = {tail: index for index, (tail, _, _) in enumerate(sweep.arcs)}
    last_in = {head: index for index, (_, head, _) in enumerate(sweep.arcs)}
    last_use = {event: index for index, (_, _, way) in enumerate(sweep.arcs) for event in way}
    nodes, flags = _Rows({SOURCE: SOURCE, SINK: SINK}), _Rows({})
    steps = [_Step(-1, -1)]
    for index, (tail, head, way) in enumerate(sweep.arcs):
        steps += [_Step(event, flags.take(event)) for event in sorted(way) if event not in flags.of]
        opens = [nodes.take(node) for node in (tail, head) if node not in nodes.of]
        used = [flags.of[event] for event in way]
        spent = [flags.release(event) for event in way if last_use[event] == index]
        ends = last_out[tail] == index, last_in[head] == index
        steps[-1].arcs.append(_Arc(nodes.of[tail], nodes.of[head], used, opens, *ends, spent))
        for node in (tail, head):
            if node > SINK and max(last_out[node], last_in[node]) == index:
                nodes.release(node)
    return steps[0].arcs, steps[1:], nodes.count, flags.count


def _advance(states: _States, arcs: list[_Arc], width: int) -> None:
    reach, failed, word = states[:width], states[width:], states.dtype.type
    for arc in arcs:
        for row in arc.opens:
            reach[row] = 1 << row
        onward = reach[arc.head].copy()
        for flag in arc.flags:
            onward *= failed[flag] == 0
        reach |= ((reach >> word(arc.tail)) & word(1)) * onward
        if arc.last_out:
            reach &= ~word(1 << arc.tail)
        if arc.last_in:
            reach[arc.head] = 0
        for flag in arc.spent:
            failed[flag] = 0


def _settle(states: _States, width: int, mixer: NDArray[np.uint64]) -> tuple[IntArray, _States]:
    """The end or the distinct state that each state has come to, and the distinct states."""
    word = states.dtype.type
    sink, reached, others = word(1 << SINK), states[SOURCE], states[SINK:width]
    arrives = (others & sink) != 0
    targets = np.where(reached & sink, CONNECTED, np.where((reached == 0) | ~arrives.any(axis=0), CUT, ENDS))
    # States merge only when what cannot matter is wiped: ways to or from a reached node, and all else once at the sink.
    others &= ~reached
    others *= ~arrives & ((reached >> np.arange(SINK, width, dtype=word)[:, None]) & word(1) == 0)
    others |= arrives * sink
    live = np.flatnonzero(targets == ENDS)
    live = live[np.argsort(np.einsum("i,ij->j", mixer, states)[live])]
    # The hash only brings equal states side by side. They are then compared in full, so a collision does no harm.
    ordered, fresh = states.take(live, axis=1), np.ones(len(live), bool)
    fresh[1:] = (ordered[:, 1:] != ordered[:, :-1]).any(axis=0)
    targets[live] = ENDS - 1 + np.cumsum(fresh)
    return targets, ordered.compress(fresh, axis=1)


def _likeliest(mass: FloatArray, allowance: float, beam: int) -> tuple[IntArray, float]:
    order = np.argsort(mass)
    lost = np.concatenate([[0.0], np.cumsum(mass[order])])
    dropped = max(int(np.searchsorted(lost, allowance, "right")) - 1, len(mass) - beam)
    return order[dropped:], float(lost[dropped])


def _compact(branches: list[tuple[int, Any]], events: Events) -> Diagram:
    """From the ends up, drop the questions whose answer makes no difference, and merge those that are alike."""
    levels, size = [], ENDS
    below = np.zeros(0, np.int64)
    for event, targets in reversed(branches):
        stands, fails = np.concatenate([np.arange(ENDS), below])[targets].reshape(2, -1)
        asks = stands != fails
        distinct, which = np.unique(stands[asks] * size + fails[asks], return_inverse=True)
        below = stands
        below[asks] = size + which
        if len(distinct):
            levels.append(Level(event, size, *np.divmod(distinct, size)))
            size += len(distinct)
    return Diagram(events, levels, int(below[0]))
