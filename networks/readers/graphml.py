"""GraphML, as NetworkX, OSMnx and igraph write it."""

import re
from xml.etree import ElementTree

from core.errors import Refused
from core.tables import Source
from networks.readers.draft import Draft, Place, Point, checked_name


def read(source: Source, draft: Draft) -> None:
    root = _parse(source)
    graph = root.find("{*}graph")
    if not root.tag.endswith("graphml") or graph is None:
        raise Refused(f"{source.name}: this XML is not GraphML with a graph in it. Nothing was imported.")
    if graph.find(".//{*}hyperedge") is not None:
        raise Refused(f"{source.name}: hyperedges cannot be read as links. Nothing was imported.")
    keys = root.findall("{*}key")
    names = {key.get("id"): key.get("attr.name") or key.get("id") or "" for key in keys}
    defaults = [(key.get("for", "all"), names[key.get("id")], key.findtext("{*}default")) for key in keys]

    def values(element: ElementTree.Element, kind: str) -> dict[str, str | None]:
        found = {name: value for scope, name, value in defaults if value and scope in (kind, "all")}
        return found | {
            names.get(each.get("key"), each.get("key") or ""): each.text for each in element.findall("{*}data")
        }

    draft.geographic |= "4326" in (values(graph, "graph").get("crs") or "")
    declared = set()
    for number, node in enumerate(graph.iterfind(".//{*}node"), 1):
        with draft.checking(Place(source.name, number, "node")):
            name, given = checked_name(node.get("id", "").strip(), "id"), draft.attributes(values(node, "node"))
            declared.add(name)
            draft.nodes[name] = given.position() or draft.nodes.get(name)
            draft.geographic |= given.names_longitude
    for number, edge in enumerate(graph.iterfind(".//{*}edge"), 1):
        with draft.checking(place := Place(source.name, number, "edge")):
            given = draft.attributes({"id": edge.get("id")} | values(edge, "edge"))
            directed = edge.get("directed", str(graph.get("edgedefault") == "directed")).lower() in ("true", "1")
            # A directed graph has an edge for each direction, whatever the road's own tag says.
            direction = 1 if directed else given.direction()
            link = given.link(place, edge.get("source", "").strip(), edge.get("target", "").strip(), direction)
            if unknown := [name for name in (link.start, link.end) if name not in declared]:
                raise Refused(f'there is no node "{unknown[0]}"')
            link.line = _line(given.text("geometry"), draft.nodes[link.start])
            draft.links.append(link)


def _parse(source: Source) -> ElementTree.Element:
    text = source.read_text().lstrip("\ufeff \t\n")
    if "<!ENTITY" in text:
        raise Refused(f"{source.name}: XML that declares entities is not read. Nothing was imported.")
    try:
        return ElementTree.fromstring(text)
    except ElementTree.ParseError as error:
        raise Refused(f"{source.name}: not well-formed XML ({error}). Nothing was imported.") from None


def _line(text: str, start: Point | None) -> list[Point]:
    """The points of a well-known-text LINESTRING, from `start`."""
    number = r"(-?\d{1,12}(?:\.\d*)?)"
    points = [(float(x), float(y)) for x, y in re.findall(rf"[(,]\s*{number}\s+{number}", text)]
    if start is None or len(points) < 2 or not text.upper().startswith("LINESTRING"):
        return []
    return points[::-1] if points[-1] == start != points[0] else points
