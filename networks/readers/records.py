"""Plain JSON: links or nodes as a list or by their ids, alone or under `links`, `edges` and `nodes`."""

from typing import Any

from core.errors import Refused
from networks.readers.draft import Draft, Place, as_text, checked_name


def read(file: str, data: Any, draft: Draft) -> None:
    parts = [name for name in ("nodes", "links", "edges") if isinstance(data, dict) and name in data]
    directed = bool(parts) and data.get("directed") is True
    for part in parts or [""]:
        items = data[part] if part else data
        if not isinstance(items, dict | list):
            raise Refused(f"{file}: {part} must be a list. Nothing was imported.")
        listed = items.items() if isinstance(items, dict) else (("", item) for item in items)
        for number, (key, item) in enumerate(listed, 1):
            place = Place(file, number, "node" if part == "nodes" else "record")
            with draft.checking(place):
                given = draft.attributes(item)
                start, end = given.text("from"), given.text("to")
                if part == "nodes" or not (part or start or end or given.position() is None):
                    name = checked_name(as_text(key) or given.text("node", "id", "name"), "id")
                    draft.nodes[name] = given.position()
                    draft.geographic |= given.names_longitude
                else:
                    direction = given.direction()
                    link = given.link(place, start, end, directed if direction is None else direction)
                    link.given_id = checked_name(as_text(key), "id") if key else link.given_id
                    draft.links.append(link)
    stated = data.get("bridges") if parts else None
    for number, (name, item) in enumerate(stated.items() if isinstance(stated, dict) else (), 1):
        with draft.checking(Place(file, number, "bridge")):
            if (pf := draft.attributes(item).number("pf", 0, 1)) is not None:
                draft.stated_pf[name] = pf
