"""The stock's dated inspections as arrays, and the pairs of them that show decline with no work between."""

import zlib
from collections import Counter
from dataclasses import dataclass

import numpy as np
from django.db.models import Q
from numpy.typing import NDArray

from core.bulk import batches
from inventory.models import Bridge, Condition, Inspection, Work
from reliability.assumptions import _CHAINS, _OVERALL, _RATED, MATERIALS, StandIns
from reliability.engine._class_test import UNRATED, Stretches
from reliability.engine.deterioration import Pairs
from reliability.engine.effects import PARTS, STRUCTURE, IntArray, names_in
from reliability.engine.probability import FloatArray

_LONGEST_MONTHS = 1200
_DAYS = 4_000_000
"""More than any date's ordinal, so that a bridge and a day make one sortable number."""
Mask = NDArray[np.bool_]


@dataclass(frozen=True)
class Series:
    """A row for each inspection, in order of bridge and date.

    `ratings` has a column for each of `_CHAINS`. `era` rises with each repair or rebuilding. `held_out` marks the half
    of the bridges that a trial fit leaves out.
    """

    bridge: IntArray
    day: IntArray
    era: IntArray
    ratings: IntArray
    material: IntArray
    area: FloatArray
    held_out: Mask

    def pairs(self, part: str) -> tuple[Pairs, Mask, Counter[str]]:
        """A part's usable pairs, whether each is held out, and counts of those that are left out as repairs."""
        ratings = self.ratings[:, _CHAINS.index(part)]
        rated = np.flatnonzero(ratings != UNRATED)
        is_pair = self.bridge[rated[:-1]] == self.bridge[rated[1:]]
        first, second = rated[:-1][is_pair], rated[1:][is_pair]
        improved = ratings[second] > ratings[first]
        worked_on = ~improved & (self.era[first] != self.era[second])
        left_out = +Counter(improved=int(improved.sum()), worked_on=int(worked_on.sum()))
        first, second, months = self._apart(first[~improved & ~worked_on], second[~improved & ~worked_on])
        pairs = Pairs(ratings[first], ratings[second], months, self.material[first], part == _OVERALL)
        return pairs, self.held_out[first], left_out

    def stretches(self) -> Stretches:
        """Of each held-out bridge, the longest run of inspections with the same parts, none of which improved."""
        earlier, later = self.ratings[:-1], self.ratings[1:]
        breaks = ((later > earlier) | ((later == UNRATED) != (earlier == UNRATED))).any(axis=1)
        breaks |= (np.diff(self.bridge) != 0) | (np.diff(self.era) != 0)
        first, last = np.flatnonzero(np.r_[True, breaks]), np.flatnonzero(np.r_[breaks, True])
        first, last, months = self._apart(first[self.held_out[first]], last[self.held_out[first]])
        by_length = np.argsort(-months, kind="stable")
        longest = by_length[np.unique(self.bridge[first[by_length]], return_index=True)[1]]
        first, last = first[longest], last[longest]
        return Stretches(
            self.ratings[first], self.ratings[last], months[longest], self.material[first], self.area[first]
        )

    def _apart(self, first: IntArray, second: IntArray) -> tuple[IntArray, IntArray, IntArray]:
        months = np.rint((self.day[second] - self.day[first]) * 12 / 365.25).astype(np.int64)
        usable = (months > 0) & (months <= _LONGEST_MONTHS)
        return first[usable], second[usable], months[usable]


def read(stand_ins: StandIns) -> Series:
    """Generated examples are used only where there is nothing else."""
    examples = not Bridge.objects.filter(is_example=False).exists()
    columns = ("pk", "identifier", "material", "deck_area_m2", "year_built", "year_reconstructed")
    bridges = Bridge.objects.filter(is_example=examples).order_by("pk").values_list(*columns)
    facts = [
        (
            pk,
            zlib.crc32(name.encode()) >> 8 & 1,
            MATERIALS.index(material or "other"),
            area or 0,
            built or 0,
            again or 0,
        )
        for pk, name, material, area, built, again in bridges.iterator(20_000)
    ]
    pk, half, material, area, built, rebuilt = np.array(facts, dtype=float).reshape(-1, 6).T
    records = _inspections(examples, stand_ins)
    records = records[np.isin(records[:, 0], pk)]
    bridge, day, year = records[:, :3].T.astype(np.int64)
    place = np.searchsorted(pk, bridge)
    era = np.searchsorted(_works(), bridge * _DAYS + day, side="right")
    era += (year >= built[place]).astype(int) + (year >= rebuilt[place])
    return Series(bridge, day, era, records[:, 3:], material[place].astype(np.int64), area[place], half[place] > 0)


def _inspections(examples: bool, stand_ins: StandIns) -> IntArray:
    """Rows of bridge, day, year and the ratings. One that gives only a class has that class's stand-in."""
    found = Inspection.objects.filter(date__isnull=False, withdrawn="", bridge__is_example=examples)
    found = found.exclude(condition="", **dict.fromkeys(_RATED)).order_by("bridge_id", "date", "pk")
    stand_in = {name: stand_ins._within(name) for name in Condition.values}
    order = [0, 1, 2, *(3 + (*_RATED, _OVERALL).index(part) for part in _CHAINS)]
    blocks = [np.empty((0, len(order)), dtype=np.int64)]
    for batch in batches(found.values_list("bridge_id", "date", "condition", *_RATED).iterator(20_000), 20_000):
        rows = []
        for bridge_id, day, condition, *ratings in batch:
            ratings.append(stand_in[condition] if ratings.count(None) == len(ratings) else None)
            rows.append(
                [bridge_id, day.toordinal(), day.year, *(UNRATED if each is None else each for each in ratings)]
            )
        blocks.append(np.array(rows, dtype=np.int64)[:, order])
    return np.concatenate(blocks)


def _works() -> IntArray:
    works = Work.objects.filter(Q(renew=True) | Q(repair_to__isnull=False))
    days = [
        bridge_id * _DAYS + day.toordinal()
        for bridge_id, day, renew, acts_on in works.values_list("bridge_id", "date", "renew", "acts_on")
        if renew or not {STRUCTURE, *PARTS}.isdisjoint(names_in(acts_on))
    ]
    return np.sort(np.array(days, dtype=np.int64))
