"""Which held bridge a file means by a number: the same one, one that has lost its zeros, or a former one."""

import math
import re
from collections import Counter, defaultdict
from collections.abc import Mapping
from typing import NamedTuple

from django.db.models import Q

from core import history
from core.bulk import batches, insert_rows, update_rows
from core.formatting import count
from core.tables import Problems
from inventory.models import Alias, Bridge

Key = tuple[str, str]
"""A bridge's identifier and region."""
Given = tuple[str, str | None]
"""The same as a file has them, with None where it names no region."""
_BATCH = 5000
_SAME_PLACE_KM = 2.0


class Clues(NamedTuple):
    """What else a row says of its bridge. `is_own` is false for FHWA's formats, whose numbers are the state's own."""

    is_own: bool = True
    name: str | None = None
    latitude: float | None = None
    longitude: float | None = None
    previous: str | None = None


def bare(identifier: str) -> str:
    """An identifier as a spreadsheet may leave it: without leading zeros, padding or a decimal point."""
    if re.fullmatch(r"\d+(-\d+)+", identifier):
        return "-".join(part.lstrip("0") for part in identifier.split("-"))
    return " ".join(re.sub(r"^(\d+)\.0$", r"\1", identifier).split()).lstrip("0 ")


class Finder:
    """Finds the bridges of one file after another. Those that an earlier file will create count as held."""

    def __init__(self, problems: Problems, *, creating: bool) -> None:
        self._problems, self._creating = problems, creating
        self._expected: dict[str, list[str]] = defaultdict(list)
        self._aliases: dict[Key, Key] = {}
        self._earlier: list[Key] = []
        self.renamed: dict[Key, Key] = {}
        """The new key of each bridge that a file gives a new number."""

    def find(self, rows: Mapping[Given, Clues]) -> dict[Given, list[Key]]:
        """The bridges that each of a file's numbers may mean: one, or several in different regions, or none."""
        for identifier, region in self._earlier:
            if region not in self._expected[identifier]:
                self._expected[identifier].append(region)
        found = self._exactly(rows)
        if missing := {given: clues for given, clues in rows.items() if given not in found}:
            self._loosely(missing, found)
        self._note_previous(rows, found)
        self._earlier = [(found.get(given) or [(given[0], given[1] or "")])[0] for given in rows] * self._creating
        return found

    def renumber(self) -> set[Key]:
        """Give bridges their new numbers, before the files are stored under them. Returns those that were held."""
        done = set()
        for (old, region), new in self.renamed.items():
            if pk := Bridge.objects.filter(identifier=old, region=region).values_list("pk", flat=True).first():
                update_rows(Bridge, ("identifier",), [(new[0], pk)])
                history.note_many(Bridge, [(pk, f"bridge:{pk}", new[0], {"identifier": old}, {"identifier": new[0]})])
                done.add(new)
        return done

    def store_aliases(self) -> None:
        """Keep the former numbers, once their bridges exist."""
        for batch in batches(self._aliases.items(), _BATCH):
            bridges = Bridge.objects.filter(identifier__among={self.current(key)[0] for _, key in batch})
            ids = {(row[0], row[1]): row[2] for row in bridges.values_list("identifier", "region", "pk")}
            taken = Alias.objects.filter(identifier__among={old[0] for old, _ in batch})
            held = set(taken.values_list("identifier", "region"))
            rows = [(ids[key], *old) for old, to in batch if old not in held and (key := self.current(to)) in ids]
            insert_rows(Alias, ("bridge_id", "identifier", "region"), rows)

    def current(self, key: Key) -> Key:
        return self.renamed.get(key, key)

    def _exactly(self, rows: Mapping[Given, Clues]) -> dict[Given, list[Key]]:
        found = {}
        is_empty = not (self._expected or Bridge.objects.exists())
        for batch in batches(() if is_empty else rows, _BATCH):
            bridges = Bridge.objects.filter(identifier__among={identifier for identifier, _ in batch}).order_by()
            held, examples = defaultdict(list), defaultdict(list)
            for number, its, is_example, name in bridges.values_list("identifier", "region", "is_example", "name"):
                if is_example:
                    examples[number].append((its, name))
                else:
                    held[number].append(its)
            for given in batch:
                (identifier, region), clues = given, rows[given]
                regions = list(dict.fromkeys([*held.get(identifier, ()), *self._expected.get(identifier, ())]))
                # An example is meant only by a row that gives its region or its name, or that cannot be a new bridge.
                regions += [
                    its
                    for its, name in examples.get(identifier, ())
                    if its == region or (not regions and (name == clues.name or not self._creating))
                ]
                if fitting := self._fitting(regions, region, clues):
                    found[given] = [(identifier, each) for each in fitting]
        return found

    def _fitting(self, regions: list[str], region: str | None, clues: Clues) -> list[str]:
        """A table that has gained a region column still means the bridges that were imported without one."""
        if (region or "") in regions and (region is not None or not self._creating):
            return [region or ""]
        if region is None or (not region and not self._creating):
            return regions
        return regions if clues.is_own and regions == [""] else []

    def _loosely(self, missing: dict[Given, Clues], found: dict[Given, list[Key]]) -> None:
        """Join a number to a bridge that no other row of the file means, and only where it fits just one."""
        index = self._index({region for _, region in missing})
        if not index:
            return
        claimed = {key for keys in found.values() for key in keys}
        wanted: dict[Given, tuple[Key, str]] = {}
        for given, clues in missing.items():
            for number, how in ((given[0], "zeros"), (clues.previous, "previous")):
                fitting = [
                    (key, "former" if is_former and how == "zeros" else how)
                    for region, key, is_former in (index.get(bare(number), ()) if number else ())
                    if given[1] in (None, region) and key not in claimed
                ]
                if len({key for key, _ in fitting}) == 1:
                    wanted[given] = min(fitting, key=lambda each: each[1] != "zeros")
                    break
        wanting = Counter(key for key, _ in wanted.values())
        joined: dict[str, list[tuple[str, str]]] = defaultdict(list)
        for given, (key, how) in wanted.items():
            if wanting[key] > 1 or (how == "zeros" and missing[given].is_own and _is_elsewhere(key, missing[given])):
                joined["doubtful"].append((given[0], key[0]))
                continue
            found[given] = [key]
            joined[how].append((given[0], key[0]))
            if how == "previous":
                self.renamed[key] = self._aliases[key] = (given[0], key[1])
        for how, pairs in joined.items():
            self._problems.note(_JOINED[how].format(count(len(pairs), "bridge"), *pairs[0]))

    def _index(self, regions: set[str | None]) -> dict[str, list[tuple[str, Key, bool]]]:
        """By bare number: the region, the bridge, and whether the number is a former one."""
        within = Q() if None in regions else Q(region__in=regions)
        held = Bridge.objects.filter(within, is_example=False).order_by().values_list("identifier", "region")
        expected = ((identifier, region) for identifier, each in self._expected.items() for region in each)
        former = Alias.objects.filter(within).values_list(
            "identifier", "region", "bridge__identifier", "bridge__region"
        )
        index = defaultdict(list)
        for key in {*held.iterator(_BATCH), *(key for key in expected if None in regions or key[1] in regions)}:
            index[bare(key[0])].append((key[1], key, False))
        for old, key in (*(((row[0], row[1]), (row[2], row[3])) for row in former), *self._aliases.items()):
            index[bare(old[0])].append((old[1], key, True))
        return index

    def _note_previous(self, rows: Mapping[Given, Clues], found: dict[Given, list[Key]]) -> None:
        """A previous number becomes an alias, unless two bridges share it or one still bears it."""
        previous = {given: (clues.previous, given[1] or "") for given, clues in rows.items() if clues.previous}
        if not previous:
            return
        sharing = Counter((bare(number), region) for number, region in previous.values())
        sharing.update({(bare(identifier), region or "") for identifier, region in rows})
        twins = self._exactly(dict.fromkeys(previous.values(), Clues(is_own=False)))
        for given, old in previous.items():
            key = (found.get(given) or [(given[0], old[1])])[0]
            if sharing[bare(old[0]), old[1]] > 1 or key in self.renamed:
                continue
            if old in twins and old != key:
                self._problems.note(
                    f'"{given[0]}" was once "{old[0]}", and both are held. '
                    "If they are one bridge, merge them on its page."
                )
            else:
                self._aliases[old] = key


_JOINED = {
    "zeros": 'For {}, the number differs from one that is held only by leading zeros or spaces, as "{}" from "{}". '
    "They were taken as the same bridges, which keep their numbers.",
    "former": 'For {}, the file gives a former number, as "{}" for "{}". They were taken as the same bridges.',
    "previous": 'For {}, the file gives a new number, as "{}" for "{}". The old one is kept as a former number.',
    "doubtful": 'For {}, the number is like one that is held, as "{}" is like "{}", but it lies elsewhere or another '
    "row fits as well. They were kept apart: merge any that are one bridge.",
}


def _is_elsewhere(key: Key, clues: Clues) -> bool:
    if clues.latitude is None or clues.longitude is None:
        return False
    held = Bridge.objects.filter(identifier=key[0], region=key[1]).values_list("latitude", "longitude").first()
    if not held or held[0] is None or held[1] is None:
        return False
    east = (clues.longitude - held[1]) * math.cos(math.radians(clues.latitude))
    return 111.2 * math.hypot(clues.latitude - held[0], east) > _SAME_PLACE_KM  # km in a degree
