"""Making bad rows of the bridges in a file that are not the user's, so that they are named and can be skipped."""

from collections import defaultdict
from collections.abc import Collection, Sequence

from core.bulk import batches
from core.tables import Problems, Source
from inventory import merging
from inventory._identity import Finder, Given, Key
from inventory._limits.rules import Limit
from inventory._selection.terms import FIELDS
from inventory.models import Bridge
from inventory.readers.entries import Entry


def within(limit: Limit, entries: Sequence[Entry], source: Source, problems: Problems) -> list[Entry]:
    """The entries whose bridge is the user's, and would still be. The others are rejected, at their first line."""
    rows: dict[Given, list[Entry]] = defaultdict(list)
    for entry in entries:
        rows[entry.identifier, entry.region].append(entry)
    found = Finder(Problems(), creating=True).find({given: merging._clues(each[0]) for given, each in rows.items()})
    own = _own(limit, {keys[0] for keys in found.values()})
    causes: dict[Given, str] = {}
    for given, each in rows.items():
        keys = found.get(given, [])
        if len(keys) > 1:
            continue  # storing refuses it, and asks for its region
        if keys and keys[0] not in own:
            causes[given] = limit.cause(given[0])
        elif not _stays(limit, each, keys[0] if keys else None, own):
            causes[given] = limit.cause(given[0], "would be")
    lines = problems._lines or {}
    for (identifier, region), cause in causes.items():
        line = lines[region, identifier]
        problems.reject(source.name, line, "identifier", cause, is_another_row=True)
    return [entry for entry in entries if (entry.identifier, entry.region) not in causes]


def _own(limit: Limit, keys: Collection[Key]) -> dict[Key, Bridge]:
    own: dict[Key, Bridge] = {}
    for batch in batches(keys, merging.BATCH):
        bridges = Bridge.objects.filter(limit.selection.q(), identifier__among={key[0] for key in batch})
        own |= {(bridge.identifier, bridge.region): bridge for bridge in bridges.order_by()}
    return own


def _stays(limit: Limit, entries: list[Entry], key: Key | None, own: dict[Key, Bridge]) -> bool:
    """Whether the limit holds the bridge with the values that its rows give."""
    bridge = own[key] if key else _Blank(entries[0].region or "")
    for entry in entries:
        given = zip(Bridge.IMPORTED, entry.values, strict=False)
        vars(bridge).update({name: value for name, value in given if value is not None})
        bridge.attributes = bridge.attributes | (entry.attributes or {})
    return limit.selection.holds(bridge)


class _Blank:
    """A new bridge's values, at less cost than a model's instance."""

    def __init__(self, region: str) -> None:
        vars(self).update(dict.fromkeys(FIELDS, ""), region=region)
        self.attributes: dict[str, str] = {}
