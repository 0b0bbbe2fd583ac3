"""The owner's own columns, which are kept with each bridge by their headings."""

import re
from typing import Any

from core.formatting import count
from core.tables import Column, Table, _geometry
from core.tables.columns import Match
from inventory.models.bridge import MAX_ATTRIBUTE, MAX_ATTRIBUTES, MAX_HEADING

PREFIX = "attributes."
"""What an attribute's heading begins with in an export."""
_ROW_NUMBER = re.compile(r"Unnamed: \d+|\.\.\.\d+")


def match(table: Table, also: tuple[str, ...] = ()) -> dict[str, str]:
    """Add a match for each column that no field has taken, and for those of the fields `also`. Gives their headings."""
    used = {index for name, each in table.matches.items() if name not in also for index in each.parts or [each.index]}
    kept: dict[str, str] = {}
    for index, text in enumerate(table.headings):
        heading = " ".join(text.replace("\0", "").split()).removeprefix(PREFIX)[: MAX_HEADING - 6]
        is_export = text == "attributes" and not table.filled(index)
        if index in used or not heading or is_export or heading in _geometry.HEADINGS or _ROW_NUMBER.fullmatch(heading):
            continue
        if len(kept) == MAX_ATTRIBUTES:
            table.problems.note(
                f'{table.source.name}: a bridge keeps {MAX_ATTRIBUTES} attributes, so "{heading}" and the '
                "columns after it were not kept."
            )
            break
        kept[name := f"{PREFIX}{index}"] = f"{heading} ({index + 1})" if heading in kept.values() else heading
        table.matches[name] = Match(Column(name, lenient=True, max_length=MAX_ATTRIBUTE), index, heading)
    return kept


def note(table: Table, kept: dict[str, str], also: tuple[str, ...] = (), more: str = "") -> None:
    """Name the columns that are only kept, since one of them may have been meant for a field."""
    read = {table.matches[name].index for name in also if name in table.matches}
    places = {table.matches[name].index: heading for name, heading in kept.items()}
    unread = [f'"{h}"' for i, h in places.items() if i not in read and not table.headings[i].startswith(PREFIX)]
    if unread:
        listed = ", ".join(unread[:40]) + (f" and {count(len(unread) - 40, 'other')}" if unread[40:] else "")
        table.problems.note(f"{table.source.name}: kept as attributes, and not used in calculations: {listed}.{more}")


def of(row: dict[str, Any], kept: dict[str, str]) -> dict[str, str] | None:
    return {heading: row[name] for name, heading in kept.items() if row[name] is not None} or None
