"""Which held bridge, and which day, each of a file's element inspections means."""

from collections import defaultdict
from collections.abc import Collection, Iterator
from datetime import date
from functools import cache
from typing import NamedTuple

from core.bulk import batches
from core.formatting import count
from inventory._elements.quantities import Quantities
from inventory._elements.spool import Spool
from inventory._identity import Clues, Finder, Given, Key
from inventory._limits import rules
from inventory.merging import BATCH
from inventory.models import Bridge
from inventory.readers import _states, snbi
from inventory.readers._element_rows import File, When, Whose


class Read(NamedTuple):
    """A file's rows, each as its line, its values and whether it is bad. A `stray` is bad and names no inspection."""

    file: File
    rows: Spool[Whose, tuple[int, Quantities | None, bool]]
    has_strays: bool


class Placed(NamedTuple):
    read: Read
    whose: Whose
    when: When


def place(reads: list[Read]) -> dict[int, list[Placed]]:
    """The inspections by their bridge's id. The rows of one that names no bridge are bad."""
    placed = defaultdict(list)
    for read in reads:
        inspections = read.rows.keys()
        ids, undated = _bridges(read.file, {whose[:2] for whose in inspections}), _year_of_undated(read)
        for whose in inspections:
            if isinstance(found := ids[whose[:2]], int):
                placed[found].append(Placed(read, whose, whose.when or undated))
                continue
            for line, _, is_bad in read.rows.rows(whose):
                if not is_bad:
                    read.file.reject(line, "bridge", found)
    return placed


def _year_of_undated(read: Read) -> When:
    days = [whose.when and whose.when.day for whose in read.rows.keys()]  # noqa: SIM118
    year = snbi._vintage(days)
    if undated := days.count(None):
        read.file.problems.note(
            f"{read.file.name}: the elements of {count(undated, 'bridge')} have no routine inspection's date, and were "
            f"dated {year}. For another year, or a day, give --date."
        )
    return When(date(year, 1, 1), year_only=True)


def _bridges(file: File, numbers: Collection[Given]) -> dict[Given, int | str]:
    """Each number's bridge, or why it has none."""
    regions = set(Bridge.objects.order_by().values_list("region", flat=True).distinct())
    as_held = cache(lambda region: _as_held(region, regions))
    asked = {given: (given[0], as_held(given[1])) for given in numbers}
    found = Finder(file.problems, creating=False).find(dict.fromkeys(asked.values(), Clues()))
    ids = dict(_ids({keys[0] for keys in found.values()}))
    outside = limit.outside(ids.values()) if (limit := rules.acting()) else set()
    claims = defaultdict(list)
    for (_, region), keys in found.items():
        if region and not keys[0][1]:
            claims[keys[0]].append(region)
    if claims:
        file.problems.note(
            f"{file.name}: it names a state or region for {count(len(claims), 'bridge')} held without one, such as "
            f'"{next(iter(claims))[0]}". They were found by their numbers alone.'
        )

    def bridge(identifier: str, region: str | None) -> int | str:
        if not (keys := found.get((identifier, region))):
            return f'there is no bridge "{identifier}"' + (f" in region {region}" if region else "")
        if keys[1:]:
            return f'several regions have a bridge "{identifier}"; give --region'
        if claims.get(keys[0], [])[1:]:
            return f'the file has a bridge "{identifier}" in several regions, and the one held has no region'
        return limit.cause(identifier) if limit and ids[keys[0]] in outside else ids[keys[0]]

    return {given: bridge(*key) for given, key in asked.items()}


def _as_held(region: str | None, held: Collection[str]) -> str | None:
    """A state's name, letters and code all mean the one of them that bridges are held under."""
    if not region or region in held or not (code := state_code(region)):
        return region
    alike = [each for each in held if each and state_code(each) == code]
    return alike[0] if len(alike) == 1 else code


def state_code(region: str) -> str | None:
    try:
        return _states.code(region)
    except ValueError:
        return None


def _ids(keys: Collection[Key]) -> Iterator[tuple[Key, int]]:
    for batch in batches(keys, BATCH):
        bridges = Bridge.objects.filter(identifier__among={identifier for identifier, _ in batch}).order_by()
        yield from (((row[0], row[1]), row[2]) for row in bridges.values_list("identifier", "region", "pk"))
