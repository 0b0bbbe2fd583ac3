"""GraphML, as NetworkX, OSMnx and igraph write it."""

from xml.etree import ElementTree

from core.errors import Refused
from core.formatting import count
from core.tables import Source
from networks.readers import _cells, _columns, _nodes, _positions, _preview
from networks.readers.draft import Attributes, Draft, DraftLink, Place, Point, checked_name

_Values = dict[str, str | None]


def read(source: Source, draft: Draft) -> None:
    root = _parse(source)
    graph = root.find("{*}graph")
    if not root.tag.endswith("graphml") or graph is None:
        raise Refused(f"{source.name}: this XML is not GraphML with a graph in it. {_cells.FORMATS}")
    if graph.find(".//{*}hyperedge") is not None:
        raise Refused(f"{source.name}: hyperedges cannot be read as links. Nothing was imported.")
    keys = root.findall("{*}key")
    names = {key.get("id"): key.get("attr.name") or key.get("id") or "" for key in keys}
    defaults = [(key.get("for", "all"), names[key.get("id")], key.findtext("{*}default")) for key in keys]

    def values(element: ElementTree.Element, kind: str) -> _Values:
        found = {name: value for scope, name, value in defaults if value and scope in (kind, "all")}
        return found | {
            names.get(each.get("key"), each.get("key") or ""): each.text for each in element.findall("{*}data")
        }

    edges = [(edge, {"id": edge.get("id")} | values(edge, "edge")) for edge in graph.iterfind(".//{*}edge")]
    shown = ({"source": edge.get("source"), "target": edge.get("target")} | given for edge, given in edges)
    _preview.match(draft, source.name, shown, _columns.ROAD)
    draft.convention(source.name).is_directed = graph.get("edgedefault") == "directed"
    crs = (values(graph, "graph").get("crs") or "").strip()
    nodes = [(node.get("id", "").strip(), values(node, "node")) for node in graph.iterfind(".//{*}node")]
    _read_nodes(source.name, nodes, crs, draft)
    links = _read_edges(source.name, edges, {_nodes.key(name) for name, _ in nodes}, draft)
    _positions.convert(draft, source.name, crs, [link.line for link in links])
    draft.links += links


def _read_nodes(file: str, nodes: list[tuple[str, _Values]], crs: str, draft: Draft) -> None:
    found: dict[bool, list[tuple[Place, str, list[Point]]]] = {True: [], False: []}
    listed = []
    for number, (name, values) in enumerate(nodes, 1):
        with draft.checking(place := Place(file, number, "node")):
            point = (given := draft.attributes(values, place)).position()
            listed.append((place, checked_name(name, "id"), [point] if point else []))
            found[given.names_longitude].append(listed[-1])
    for named_degrees, some in found.items():
        _positions.convert_nodes(draft, file, crs, [position for _, _, position in some], named_degrees)
    for place, name, position in listed:
        draft.add_node(place, name, position[0] if position else None)


def _read_edges(
    file: str, edges: list[tuple[ElementTree.Element, _Values]], declared: set[str], draft: Draft
) -> list[DraftLink]:
    usual = str(draft.convention(file).is_directed)
    # OSMnx gives every edge a True or a False, unless it was told to keep each way once with its own tags.
    has_own_tags = any((values.get("oneway") or "").strip("[]'\" ").startswith(("yes", "no")) for _, values in edges)
    roads, paths = list[DraftLink](), list[DraftLink]()
    for number, (edge, values) in enumerate(edges, 1):
        with draft.checking(place := Place(file, number, "edge")):
            given = draft.attributes(values, place)
            start, end = edge.get("source", "").strip(), edge.get("target", "").strip()
            if unknown := [name for name in (start, end) if name and _nodes.key(name) not in declared]:
                raise Refused(f'there is no node "{unknown[0]}"')
            if edge.get("directed", usual).lower() in ("true", "1"):
                direction = _along_arrow(given, has_own_tags)
            else:
                direction = given.direction() or 0
                # An undirected graph stores an edge's ends in either order.
                if (given.text("to"), given.text("from")) == (start, end):
                    start, end = end, start
                elif direction and (given.text("from"), given.text("to")) != (start, end):
                    cause = "the one-way edge is undirected and has no from and to; it runs from source to target"
                    draft.doubt(place, "order", cause)
            link = given.link(place, start, end, direction)
            line = _cells.points_of(given.text("geometry"), "LINESTRING")
            link.line = line if len(line) > 1 else []
            (roads if given.is_for_vehicles else paths).append(link)
    if roads and paths:
        draft.problems.note(f"{file}: passed over {count(len(paths), 'edge')} not open to vehicles.")
    return roads or paths


def _along_arrow(given: Attributes, has_own_tags: bool) -> int:
    """The direction of a directed edge. OSMnx has already turned round one that is tagged -1."""
    if (direction := given.direction()) is not None:
        return abs(direction)
    return given.implied_direction() if has_own_tags and given.is_way else 1


def _parse(source: Source) -> ElementTree.Element:
    text = source.read_text().lstrip("\ufeff \t\n")
    if "<!ENTITY" in text:
        raise Refused(f"{source.name}: XML that declares entities is not read. Nothing was imported.")
    try:
        return ElementTree.fromstring(text)
    except ElementTree.ParseError as error:
        raise Refused(f"{source.name}: not well-formed XML ({error}). Nothing was imported.") from None
