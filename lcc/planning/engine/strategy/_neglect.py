"""What a decaying bridge costs before it falls: it is restricted, then closed, and it loses its value."""

from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from reliability.engine._chain import RATINGS
from reliability.engine.effects import PARTS, REPAIR, REPLACEMENT, STRUCTURE, UPKEEP, Effect
from reliability.engine.probability import FloatArray

DAYS_A_YEAR = 365
_Amount = FloatArray | float


@dataclass(frozen=True)
class Thresholds:
    """The ratings of its lowest part at which a bridge is taken to be restricted, and to be closed."""

    restricted_at: int = 3
    closed_at: int = 2

    @property
    def worth(self) -> FloatArray:
        """A part's share of its value new, by rating: a straight line from 1 at 9 to 0 where it closes the bridge."""
        return ((np.arange(RATINGS) - self.closed_at) / (RATINGS - 1 - self.closed_at)).clip(0, 1)


class Neglect(NamedTuple):
    """The cost [case, year] of restrictions and of closures, and the value [case] that is lost by the end."""

    restrictions: FloatArray
    closures: FloatArray
    lost_value: FloatArray


@lru_cache(maxsize=1024)
def mends(effect: Effect) -> bool:
    """Whether work acts on the condition."""
    on_parts = not {STRUCTURE, *PARTS}.isdisjoint(effect.acts_on)
    return not effect.kinds.isdisjoint({REPLACEMENT, REPAIR, UPKEEP} if on_parts else {REPLACEMENT})


def days_diverted(
    serious: FloatArray, critical: FloatArray, is_restricted: ArrayLike, is_closed: ArrayLike
) -> tuple[FloatArray, FloatArray]:
    """The expected days a year on which only heavy vehicles take the detour, and on which all traffic does.

    `serious` and `critical` are the chances of being at or under each threshold.
    """
    shut = np.where(is_closed, 1.0, critical)
    return DAYS_A_YEAR * (np.where(is_restricted, 1.0, serious) - shut).clip(0), DAYS_A_YEAR * shut


def lost_value(idle: FloatArray, with_work: _Amount, replacement_cost: _Amount, spent: _Amount) -> FloatArray:
    """`idle[..., 0]` and `[..., 1]` are the worth now and at the end with no work. Work adds no more than it cost."""
    gain = np.minimum((with_work - idle[..., 1]) * replacement_cost, spent)
    return (idle[..., 0] - idle[..., 1]) * replacement_cost - gain
