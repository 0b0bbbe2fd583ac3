"""Monte Carlo for the networks whose bounds stay wide."""

import time
from collections import defaultdict, deque
from typing import NamedTuple

import numpy as np
from scipy.special import betaincinv

from networks.engine import _clock
from networks.engine.reduction import SINK, SOURCE, Arcs, events_of
from reliability.engine.probability import FloatArray

_BATCH = 16_384
_MAX_SAMPLES = 20_000_000
_ENOUGH_CUTS = 40_000  # gives an interval of about 1% either way


class Estimate(NamedTuple):
    """The share of `samples` that were cut, with its 95% Clopper-Pearson interval."""

    pf: float
    low: float
    high: float
    samples: int


def sample(arcs: Arcs, fail: FloatArray, deadline: float) -> Estimate:
    """`fail` is each event's probability. A batch is an integer with a bit for each sample, all searched at once."""
    random, used = np.random.default_rng(0), sorted(events_of(arcs))
    cuts = samples = 0
    while not samples or (cuts < _ENOUGH_CUTS and samples < _MAX_SAMPLES and time.monotonic() < deadline):
        draws = {}
        for event in used:
            _clock.check()
            draws[event] = np.packbits(random.random(_BATCH) >= fail[event]).tobytes()
        cuts += _BATCH - _connected(arcs, {event: int.from_bytes(bits) for event, bits in draws.items()}).bit_count()
        samples += _BATCH
    low = float(betaincinv(cuts, samples - cuts + 1, 0.025)) if cuts else 0.0
    high = float(betaincinv(cuts + 1, samples - cuts, 0.975)) if cuts < samples else 1.0
    return Estimate(cuts / samples, low, high, samples)


def _connected(arcs: Arcs, stands: dict[int, int]) -> int:
    everyone = (1 << _BATCH) - 1
    onward = defaultdict(list)
    for (tail, head), ways in arcs.items():
        for way in ways:
            passable = everyone
            for event in way:
                passable &= stands[event]
            onward[tail].append((head, passable))
    reached: dict[int, int] = defaultdict(int, {SOURCE: everyone})
    queue, queued = deque([SOURCE]), {SOURCE}
    while queue:
        _clock.check()
        node = queue.popleft()
        queued.remove(node)
        for head, passable in onward[node]:
            if (more := reached[head] | (reached[node] & passable)) != reached[head]:
                reached[head] = more
                if head not in queued:
                    queued.add(head)
                    queue.append(head)
    return reached[SINK]
