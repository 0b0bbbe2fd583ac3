"""A table with a row for each link, or with a row for each node and its position."""

from core.errors import Refused
from core.tables import Column, Source, Table, read_table
from core.tables.columns import fold
from core.units import LENGTH_KM
from networks.models.roads import NAME_LENGTH
from networks.readers.draft import ALIASES, DIRECTIONS, Draft, DraftLink, Place, checked_name, split_names


def _name(name: str, aliases: tuple[str, ...], required: bool = False) -> Column:
    return Column(name, aliases=aliases, required=required, max_length=NAME_LENGTH)


def _coordinate(axis: str, end: str = "", required: bool = False) -> Column:
    prefixes = {"": [""], "from": ["from_", "start_"], "to": ["to_", "end_"]}[end]
    names = [prefix + name for prefix in prefixes for name in (axis, *ALIASES[axis])]
    return Column(names[0], "number", tuple(names[1:]), required, low=-1e12, high=1e12)


_LINK_COLUMNS = (
    _name("from", ALIASES["from"], required=True),
    _name("to", ALIASES["to"], required=True),
    Column("id", aliases=ALIASES["id"], max_length=2 * NAME_LENGTH + 10),
    Column("one_way", aliases=(*ALIASES["one_way"], "direction")),
    Column("length_km", "number", ("distance",), units=LENGTH_KM, low=0, high=1e8),
    Column("bridges", aliases=ALIASES["bridges"], max_length=100_000),
    Column("pf", "number", ALIASES["pf"], low=0, high=1),
    *(_coordinate(axis, end) for end in ("from", "to") for axis in "xy"),
)
_NODE_COLUMNS = (_name("node", ("node_id", "id", "name"), True), *(_coordinate(axis, "", True) for axis in "xy"))
FIELDS = [column.name for column in (*_LINK_COLUMNS, *_NODE_COLUMNS)]


def read(source: Source, draft: Draft) -> None:
    # Reading a table checks the columns that were named for it.
    draft.seen.update(map(fold, draft.reading.mapping.values()))
    try:
        links = read_table(source, _LINK_COLUMNS, draft.problems, draft.reading)
    except Refused as refusal:
        try:
            nodes = read_table(source, _NODE_COLUMNS, draft.problems, draft.reading)
        except Refused:
            raise refusal from None
        draft.geographic |= _is_longitude(nodes, "x")
        draft.nodes.update((row["node"], (row["x"], row["y"])) for _, row in nodes)
    else:
        _read_links(links, draft)


def _read_links(table: Table, draft: Draft) -> None:
    draft.geographic |= _is_longitude(table, "from_x")
    used = {match.index for match in table.matches.values()}
    if unread := [text.strip()[:40] for index, text in enumerate(table.headings) if index not in used and text.strip()]:
        draft.problems.note(f"{table.source.name}: these columns were not used: {', '.join(unread[:20])}.")
    lines: dict[str, int] = {}
    for line, row in table:
        place, way = Place(table.source.name, line), row.get("one_way") or "no"
        direction = -1 if way == "-1" else DIRECTIONS.get(fold(way))
        if direction is None:
            table.reject(line, "one_way", f'"{way}" is not yes, no or -1')
        elif row.get("id") and lines.setdefault(row["id"], line) != line:
            table.reject(line, "id", f'"{row["id"]}" is also on line {lines[row["id"]]}')
        else:
            with draft.checking(place):
                bridges = tuple(checked_name(name, "bridge") for name in split_names(row.get("bridges") or ""))
                link = DraftLink(place, row["from"], row["to"], row.get("id") or "", bool(direction))
                link.length_km, link.bridges, link.pf = row.get("length_km"), bridges, row.get("pf")
                if direction < 0:
                    link.reverse()
                draft.links.append(link)
                for end in ("from", "to"):
                    if None not in (point := (row.get(f"{end}_x"), row.get(f"{end}_y"))):
                        draft.nodes[row[end]] = point  # type: ignore[assignment]


def _is_longitude(table: Table, name: str) -> bool:
    return name in table.matches and any(word in fold(table.heading(name)) for word in ("lon", "lng"))
