"""What work on a bridge, or a restriction of its traffic, does to any failure model."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from reliability.engine.probability import FloatArray

IntArray = NDArray[np.int64]
SOUND = 7
"""The lowest condition rating that is classed as good."""

RESTRICTION, STRENGTHENING, REPAIR, UPKEEP = "restriction", "strengthening", "repair", "upkeep"
REPLACEMENT, RETROFIT, COUNTERMEASURE = "replacement", "retrofit", "countermeasure"
_FIELDS: dict[str, dict[str, Any]] = {
    RESTRICTION: {"load_factor": 1.0, "load_until": None},
    STRENGTHENING: {"capacity_factor": 1.0, "capacity_until": None},
    REPAIR: {"repair_to": None, "repair_from": 0},
    UPKEEP: {"ageing_factor": 1.0, "ageing_years": 0},
    REPLACEMENT: {"renew": False},
    RETROFIT: {"seismic_factor": 1.0},
    COUNTERMEASURE: {"scour_protection": False},
}
"""Each kind of work, with the fields of an `Effect` that express it, at the values that change nothing."""
STRUCTURAL = frozenset({RESTRICTION, STRENGTHENING, REPAIR, UPKEEP, REPLACEMENT})
"""The kinds of work that act on a structure under traffic."""
TARGETED = STRUCTURAL - {REPLACEMENT}
"""The kinds that act only on the modes that the work names. The others say by their nature where they act."""
STRUCTURE = "structure"
"""The name of the load-bearing structure, on which work acts unless it names something else."""
PARTS = ("deck", "superstructure", "substructure", "culvert")
"""The rated parts. Work may name some of them in place of the whole `STRUCTURE`."""
_CARRYING = frozenset({STRUCTURE, "superstructure", "culvert"})
"""The names of what a load rating describes."""


@lru_cache(maxsize=1024)
def names_in(text: str) -> tuple[str, ...]:
    """The modes that work names, from a list with commas."""
    return tuple(sorted({" ".join(name.split()).casefold() for name in text.split(",")} - {""})) or (STRUCTURE,)


def _touches(names: Collection[str], part: str) -> bool:
    """Whether work with these names acts on a part."""
    return STRUCTURE in names or part in names


@dataclass(frozen=True)
class Effect:
    """A change that holds from `year` on, that year included.

    - `load_factor` multiplies the traffic load, and `capacity_factor` the resistance.
    - `repair_to` is the condition rating (0 to 9) that a repair restores. Models without ratings undo their decline
      at a repair to `SOUND` or better, and take no account of a lesser one.
    - `renew` replaces the structure: all decline, and every earlier effect, ends.
    - `ageing_factor` multiplies the pace of decline for `ageing_years`, as upkeep does.
    - `load_until` and `capacity_until` are the years in which those factors stop, if they do.
    - `recorded` work has been done, so it comes before anything planned for the same year.
    - `seismic_factor` multiplies the medians of the fragility curves, as a retrofit does.
    - `scour_protection` makes the foundations count as protected.
    - `acts_on` names the parts and modes that its `TARGETED` work acts on.
    - `repair_from` is the worst rating that the repair can mend. The chance of a worse one stays as it is.
    """

    year: int
    load_factor: float = 1.0
    capacity_factor: float = 1.0
    repair_to: int | None = None
    renew: bool = False
    ageing_factor: float = 1.0
    ageing_years: int = 0
    load_until: int | None = None
    capacity_until: int | None = None
    recorded: bool = False
    seismic_factor: float = 1.0
    scour_protection: bool = False
    acts_on: tuple[str, ...] = (STRUCTURE,)
    repair_from: int = 0

    @cached_property
    def kinds(self) -> frozenset[str]:
        """The kinds of work that it is."""
        return frozenset(
            kind for kind, idle in _FIELDS.items() if any(getattr(self, name) != value for name, value in idle.items())
        )

    @property
    def once_only(self) -> frozenset[str]:
        """Those of its kinds that a structure gets only once, because repeating them would raise β without end."""
        gains = {
            STRENGTHENING: self.capacity_factor > 1,
            RESTRICTION: self.load_factor < 1,
            RETROFIT: self.seismic_factor > 1,
        }
        elsewhere = f" of {', '.join(self.acts_on)}" if _CARRYING.isdisjoint(self.acts_on) else ""
        had = (kind + elsewhere * (kind in TARGETED) for kind, gained in gains.items() if gained)
        return frozenset(() if self.renew else had)

    def only(self, kinds: Collection[str]) -> "Effect | None":
        """The part of it that is work of these kinds; None if it has no such part."""
        if self.kinds.isdisjoint(kinds):
            return None
        idle = {name: value for kind in self.kinds.difference(kinds) for name, value in _FIELDS[kind].items()}
        return replace(self, **idle)


@dataclass(frozen=True)
class Timeline:
    """Effects laid out by year. `pace[i]` is the pace of decline from year i to year i + 1."""

    load: FloatArray
    capacity: FloatArray
    pace: FloatArray
    repaired: NDArray[np.bool_]
    renewed: NDArray[np.bool_]

    def age(self, start: FloatArray, *, reset_by_repair: bool = True) -> FloatArray:
        """A quantity that grows as `start` does, slowed by upkeep and set back to zero by repair or renewal."""
        resets = self.renewed | (self.repaired & reset_by_repair)
        total = start[0] + np.concatenate([[0.0], np.cumsum(np.diff(start) * self.pace[:-1])])
        last_reset = np.maximum.accumulate(np.where(resets, np.arange(len(start)), -1))
        return total - np.where(last_reset >= 0, total[last_reset], 0.0)


def timeline(effects: Sequence[Effect], years: IntArray) -> Timeline:
    """Lay `effects` over consecutive `years`. Overlapping upkeep does not add up: the best one counts."""
    size = len(years)
    line = Timeline(np.ones(size), np.ones(size), np.ones(size), np.zeros(size, bool), np.zeros(size, bool))
    for effect in sorted(effects, key=lambda effect: (effect.year, not effect.recorded, not effect.renew)):
        start = max(effect.year - int(years[0]), 0)
        if start >= size:
            break
        if effect.renew:
            line.load[start:] = line.capacity[start:] = line.pace[start:] = 1.0
            line.renewed[start] = True
        line.repaired[start] |= (effect.repair_to or 0) >= SOUND
        line.load[(years >= effect.year) & (years < (effect.load_until or np.inf))] *= effect.load_factor
        line.capacity[(years >= effect.year) & (years < (effect.capacity_until or np.inf))] *= effect.capacity_factor
        slowed = slice(start, max(effect.year + effect.ageing_years - int(years[0]), 0))
        line.pace[slowed] = np.minimum(line.pace[slowed], effect.ageing_factor)
    return line
