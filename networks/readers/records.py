"""Plain JSON: links or nodes as a list or by their ids, alone or under `links`, `edges` and `nodes`."""

from collections.abc import Mapping
from typing import Any

from core.errors import Refused
from networks.readers import _cells, _columns, _positions, _preview
from networks.readers.draft import ALIASES, Attributes, Draft, Place, Point, as_text, checked_name

_ENDS = {_cells.fold(name) for end in ("from", "to") for name in (end, *ALIASES[end])}


def read(file: str, data: Any, draft: Draft) -> None:
    parts = [name for name in ("nodes", "links", "edges") if isinstance(data, dict) and name in data]
    directed = data.get("directed") if parts and isinstance(data.get("directed"), bool) else None
    listed = {part: _items(file, part, data[part] if part else data) for part in parts or [""]}
    links = [item for part, items in listed.items() for _, item in items if part != "nodes" and not _is_node(item)]
    _preview.match(draft, file, links, (*_columns.ENDS, *_columns.ROAD))
    draft.convention(file).is_directed = bool(directed)
    nodes: list[tuple[Place, str, list[Point]]] = []
    named_degrees = False
    for part, items in listed.items():
        for number, (key, item) in enumerate(items, 1):
            with draft.checking(place := Place(file, number, "node" if part == "nodes" else "record")):
                given = draft.attributes(item, place)
                start, end = given.text("from"), given.text("to")
                point = given.position() if part == "nodes" or not (part or start or end) else None
                if part == "nodes" or point:
                    name = checked_name(as_text(key) or given.text("node", "node_id", "id", "osmid", "name"), "id")
                    nodes.append((place, name, [point] if point else []))
                    named_degrees |= given.names_longitude
                else:
                    direction = given.direction()
                    link = given.link(place, start, end, directed if direction is None else direction)
                    link.given_id = checked_name(as_text(key), "id") if key else link.given_id
                    draft.links.append(link)
    graph = data.get("graph") if parts else None
    crs = as_text(graph.get("crs")) if isinstance(graph, dict) else ""
    _positions.convert_nodes(draft, file, crs, [position for _, _, position in nodes], named_degrees)
    for place, name, position in nodes:
        draft.add_node(place, name, position[0] if position else None)
    stated = data.get("bridges") if parts else None
    for number, (name, item) in enumerate(stated.items() if isinstance(stated, dict) else (), 1):
        with draft.checking(place := Place(file, number, "bridge")):
            if (pf := draft.attributes(item, place).number("pf", 0, 1)) is not None:
                draft.stated_pf[name] = pf


def _items(file: str, part: str, items: Any) -> list[tuple[str, Any]]:
    if not isinstance(items, dict | list):
        raise Refused(f"{file}: {part} must be a list. Nothing was imported.")
    return list(items.items()) if isinstance(items, dict) else [("", item) for item in items]


def _is_node(item: Any) -> bool:
    if not isinstance(item, Mapping) or not _ENDS.isdisjoint(map(_cells.fold, item)):
        return False
    try:
        return Attributes(item, {}).position() is not None
    except Refused:
        return False
