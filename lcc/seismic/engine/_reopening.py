"""Each trip's chance of being cut off, on the day of an earthquake and as bridges reopen."""

import time
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from lcc.seismic.engine import _scenario
from lcc.seismic.engine._cutting import Crossings
from lcc.seismic.engine._scenario import Sites
from networks.engine.graph import Link, Trip
from reliability.engine.probability import FloatArray

DAYS = (0, 1, 3, 7, 14, 30, 60, 90, 135, 180, 270, 365, 540)
SAMPLES = 40_000
_LEAST_SAMPLES = 2000


@dataclass(frozen=True)
class Closures:
    """What shuts each of a network's bridges. The first that applies holds:

    `fixed_days`, unless NaN, is how long it is known to be shut. `found_states`, unless -1, is the damage of one that
    is still shut on day `shut_on`. `sites` has a row for every bridge, with NaN for unknown shaking, which shuts it for
    good. A bridge that `is_unknown` is shut in these ways for the upper figure, and never for the lower.
    """

    fixed_days: FloatArray
    found_states: NDArray[np.intp]
    shut_on: float
    sites: Sites
    is_unknown: NDArray[np.bool_]


class CutOff(NamedTuple):
    """A row for each trip, and a column for each of `DAYS`."""

    lower: FloatArray
    upper: FloatArray
    samples: int


def cut_off(
    links: Sequence[Link],
    nodes: int,
    trips: Sequence[Trip],
    closures: Closures,
    closing: int,
    range_km: float,
    seconds: float,
) -> CutOff:
    """`closing` is the mildest state that shuts a bridge, with 1 for slight. After `seconds`, 2,000 samples will do."""
    is_found = np.isnan(closures.fixed_days) & (closures.found_states >= 0)
    is_open_question = np.isnan(closures.fixed_days) & ~is_found
    is_sampled = is_open_question & closures.sites.can_reach(closing - 1)
    fixed = np.where(
        is_open_question & np.isnan(closures.sites.log_shaking), np.inf, np.nan_to_num(closures.fixed_days)
    )
    crossings = Crossings(links, nodes, is_found | is_sampled | (fixed > 0), trips)
    used = crossings.bridges
    sampled, found, unknown = is_sampled[used], is_found[used], closures.is_unknown[used]
    random, size = np.random.default_rng(0), _scenario.batch_size(len(used))
    states = _scenario.sample_states(closures.sites[used[sampled]], range_km, random, size)
    found_states, shut_on = closures.found_states[used[found]], np.full(found.sum(), closures.shut_on)
    counts, samples, deadline = np.zeros((len(trips), 1 + int(unknown.any()), len(DAYS))), 0, time.monotonic() + seconds
    while samples < _LEAST_SAMPLES or (samples < SAMPLES and time.monotonic() < deadline):
        days = np.repeat(np.minimum(fixed[used, None], 1e9).astype(np.float32), size, axis=1)
        days[sampled] = _scenario.days_closed(next(states), closing, random)
        days[found] = _scenario.days_closed_beyond(found_states, shut_on, random, size)
        is_open = np.hstack([np.packbits(days <= day, axis=1) for day in DAYS])
        if unknown.any():
            is_open = np.hstack([np.where(unknown[:, None], np.uint8(255), is_open), is_open])
        counts += crossings.cut(is_open).reshape(*counts.shape, size).sum(axis=-1)
        samples += size
    return CutOff(counts[:, 0] / samples, counts[:, -1] / samples, samples)
