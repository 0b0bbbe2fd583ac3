"""A table with a row for each link, or with a row for each node and its position."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

from core.errors import Refused
from core.formatting import count
from core.tables import Column, Problems, Source, Table, read_table
from core.tables.columns import Match
from core.units import LENGTH_KM
from networks.models.roads import NAME_LENGTH
from networks.readers import _cells, _columns, _gmns, _positions, geojson
from networks.readers._cells import fold
from networks.readers._columns import FIELDS as FIELDS
from networks.readers._conventions import GMNS
from networks.readers.draft import Draft, DraftLink, Place, Point, checked_name, split_names

_Row = dict[str, Any]
_LINKS = _columns.LINK
_NODES = (*_columns.NODE, _columns.GEOMETRY)
_LINES = (*_columns.OPTIONAL_ENDS, *_columns.ROAD, _columns.GEOMETRY)
_OF_FORMATS = (*_gmns.LINK_COLUMNS, _columns.long_text("highway"), _columns.long_text("osmid"))
_OWN_IDS = ("id", "link", "linkid", "edgeid")
_ID_LENGTH = 2 * NAME_LENGTH + 10


def read(source: Source, draft: Draft, folder: _gmns.Folder | None = None) -> None:
    folder = folder or _gmns.Folder()
    links, nodes = _probe(source, _LINKS, draft), _probe_nodes(source, draft)
    if not links and (lines := _probe(source, _LINES, draft)) and _holds(lines, "LINESTRING"):
        _read_lines(_open(source, _LINES, draft, lines), draft)
        return
    if links or not nodes:
        _read_links(_open(source, _LINKS, draft, links), draft, folder)
    if nodes and (not links or nodes.sheet != links.sheet):
        _read_nodes(_open(source, _NODES, draft, nodes), draft, folder)


def _recognises(source: Source, draft: Draft, links_only: bool = False) -> bool:
    return bool(_probe(source, _LINKS, draft) or (not links_only and _probe_nodes(source, draft)))


def _probe(source: Source, columns: Sequence[Column], draft: Draft) -> Table | None:
    """The table, if the source has one with these columns. Nothing is reported."""
    mapping = {column.name: draft.reading.mapping[column.name] for column in _mapped(columns, draft)}
    with suppress(Refused):
        return read_table(source, columns, Problems(), replace(draft.reading, mapping=mapping, glimpse=False))
    return None


def _mapped(columns: Sequence[Column], draft: Draft) -> list[Column]:
    """`geometry` is a field of links. That of nodes is found by its name."""
    theirs = _columns.NODE if columns is _NODES else columns
    return [column for column in theirs if column.name in draft.reading.mapping]


def _probe_nodes(source: Source, draft: Draft) -> Table | None:
    table = _probe(source, _NODES, draft)
    return table if table and (table.matches.keys() >= {"x", "y"} or _holds(table, "POINT")) else None


def _holds(table: Table, shape: str) -> bool:
    cells = table.sample([table.matches["geometry"].index]) if "geometry" in table.matches else []
    return any(_cells.points_of(cell, shape) for cell in cells)


def _open(source: Source, columns: Sequence[Column], draft: Draft, probed: Table | None) -> Table:
    """The table as the user has matched it, with longitudes and latitudes in place of any x and y."""
    mapping = {column.name: draft.reading.mapping[column.name] for column in _mapped(columns, draft)}
    headings = {fold(heading): heading for heading in probed.headings} if probed else {}
    for end in [""] if columns is _NODES else ["from", "to"] if columns is _LINKS else []:
        fields = [f"{end}_{axis}".lstrip("_") for axis in "xy"]
        found = [next((headings[n] for n in _columns.degree_names(axis, end) if n in headings), "") for axis in "xy"]
        if all(found) and mapping.keys().isdisjoint(fields):
            mapping |= dict(zip(fields, found, strict=True))
    shown = _columns.NODE if columns is _NODES and draft.reading.glimpse else columns
    table = read_table(source, shown, draft.problems, replace(draft.reading, mapping=mapping))
    draft.seen.update(map(fold, table.headings))
    return table


def _read_nodes(table: Table, draft: Draft, folder: _gmns.Folder) -> None:
    found = []
    for line, row in table:
        with draft.checking(place := Place(table.source.name, line)):
            point = _position(row, "") or _cells.points_of(row.get("geometry") or "", "POINT")[:1]
            found.append((place, checked_name(row["node"], "node"), point))
    _add_nodes(found, draft, folder, _is_longitude(table, "x"))


def _position(row: _Row, prefix: str) -> list[Point]:
    x, y = row.get(f"{prefix}x"), row.get(f"{prefix}y")
    return [] if x is None or y is None else [(x, y)]


def _add_nodes(found: list[tuple[Place, str, list[Point]]], draft: Draft, folder: _gmns.Folder, degrees: bool) -> None:
    if found:
        _positions.convert_nodes(draft, found[0][0].file, folder.crs, [point for _, _, point in found], degrees)
    for place, name, point in found:
        draft.add_node(place, name, point[0] if point else None)


def _read_lines(table: Table, draft: Draft) -> None:
    """Lines as well-known text that do not name their ends, as QGIS writes CSV. Their lengths are measured."""
    features = []
    for _, row in table:
        parts = [_cells.points_of(f"LINESTRING({part})", "LINESTRING") for part in (row["geometry"] or "").split(")")]
        lines = [[list(point) for point in part] for part in parts if part]
        values = {table.heading(name): value for name, value in row.items() if name not in ("geometry", "length_km")}
        geometry = {"type": "MultiLineString", "coordinates": lines} if lines else None
        features.append({"properties": values, "geometry": geometry})
    geojson.read(table.source.name, {"features": features}, draft)


def _read_links(table: Table, draft: Draft, folder: _gmns.Folder) -> None:
    file, convention = table.source.name, draft.convention(table.source.name)
    convention.recognise(set(map(fold, table.headings)))
    convention.length_heading = table.heading("length_km")
    _match_the_rest(table, draft)
    rows = _for_vehicles(list(table), draft, file)
    if convention.format == GMNS:
        convention.stated_unit = folder.length_unit
        convention.is_customary = folder.is_customary or _gmns.are_mph(row.get("free_speed") for _, row in rows)
    reader, ends = _LinkReader(table, [row for _, row in rows], draft, folder), []
    before = len(draft.links)
    for line, row in rows:
        with draft.checking(place := Place(file, line)):
            if link := reader.link(place, row):
                draft.links.append(link)
                ends += [(place, row[end], point) for end in ("from", "to") if (point := _position(row, f"{end}_"))]
    _add_nodes(ends, draft, folder, _is_longitude(table, "from_x"))
    draft.geographic |= _positions.convert(draft, file, folder.crs, [link.line for link in draft.links[before:]])


def _match_the_rest(table: Table, draft: Draft) -> None:
    """Add the columns that only some formats have, and name those that are left."""
    folded = [fold(heading) for heading in table.headings]
    for column in _OF_FORMATS:
        if name := next((name for name in map(fold, (column.name, *column.aliases)) if name in folded), ""):
            table.matches[column.name] = Match(column, folded.index(name), table.headings[folded.index(name)].strip())
    if length := table.matches.get("length_km"):
        table.matches["length_text"] = Match(_columns.long_text("length_text"), length.index, length.heading)
    used = {match.index for match in table.matches.values()}
    if unread := [text.strip()[:40] for index, text in enumerate(table.headings) if index not in used and text.strip()]:
        draft.problems.note(f"{table.source.name}: these columns were not used: {', '.join(unread[:20])}.")


def _for_vehicles(rows: list[tuple[int, _Row]], draft: Draft, file: str) -> list[tuple[int, _Row]]:
    """A network of nothing but paths is kept whole."""
    kept = [
        (line, row)
        for line, row in rows
        if _gmns.is_for_vehicles(row) and _cells.NOT_FOR_VEHICLES.isdisjoint(split_names(row.get("highway") or ""))
    ]
    if 0 < len(kept) < len(rows):
        draft.problems.note(f"{file}: passed over {count(len(rows) - len(kept), 'link')} not open to vehicles.")
    return kept or rows


class _LinkReader:
    """Makes links of rows, knowing what each column holds as a whole."""

    def __init__(self, table: Table, rows: list[_Row], draft: Draft, folder: _gmns.Folder) -> None:
        self._table, self._draft, self._folder = table, draft, folder
        self._ids: dict[str, tuple[int, str, str]] = {}
        ways, heading = [row.get("one_way") or "" for row in rows], table.heading("one_way")
        self._words = _cells.direction_words(ways)
        self._has_ways = fold(heading) not in _cells.LOOSE_DIRECTIONS or _cells.are_directions(ways)
        if not self._has_ways and any(ways):
            draft.problems.note(f'{table.source.name}: "{heading}" does not hold yes, no or -1, and was not used.')
        values = {row.get("bridges") or "" for row in rows}
        is_bare, has_both = fold(table.heading("bridges")) == "bridge", {"y", "n"} <= set(map(fold, values))
        self._has_tags = ((is_bare or has_both) and _cells.are_flags(values)) or (is_bare and "osmid" in table.matches)
        length = table.matches.get("length_km")
        shows_unit = length and any(getattr(cell, "unit", "") for cell in table.sample([length.index]))
        self._is_in_km = bool(length and (length.unit or shows_unit))
        self._unit = _cells.unit_named(table.heading("length_km"))

    def link(self, place: Place, row: _Row) -> DraftLink | None:
        try:
            direction = self._direction(row)
        except Refused as error:
            self._table.reject(place.number, "one_way", f"{error}; correct it, or leave the field out with one_way=")
            return None
        if direction == _cells.CLOSED:
            self._draft.doubt(place, "closed", "the road is open in neither direction; left out")
            return None
        if (given_id := self._id(place, row)) is None:
            return None
        names, tags = split_names(row.get("bridges") or ""), split_names(row.get("is_bridge") or "")
        names, is_marked = _cells.bridges((), (*names, *tags)) if self._has_tags else _cells.bridges(names, tags)
        link = DraftLink(
            place,
            checked_name(row["from"], "from node"),
            checked_name(row["to"], "to node"),
            given_id=given_id,
            one_way=bool(direction),
            bridges=tuple(checked_name(name, "bridge") for name in names),
            pf=row.get("pf"),
            is_bridge=is_marked,
            line=self._line(place, row),
            states_direction=direction is not None,
            ways=frozenset(split_names(row.get("osmid") or "")),
        )
        if (length := row.get("length_km")) is not None:
            if self._is_in_km or row["length_text"][-1].isalpha():
                link.length_km = length
            elif self._unit:
                link.length_km = float(f"{length * LENGTH_KM[self._unit]:.12g}")
            else:
                link.bare_length = length
        if direction == -1:
            link.reverse()
        return link

    def _direction(self, row: _Row) -> int | None:
        if "one_way" not in self._table.matches and row.get("dir_flag") == "0":
            return 0  # before GMNS had `directed`
        return _cells.direction(row.get("one_way") or "", self._words) if self._has_ways else None

    def _id(self, place: Place, row: _Row) -> str | None:
        """None for a link's own id that is repeated. That of a road may be, as may that of two directions."""
        given = row.get("id") or ""
        if len(given) > _ID_LENGTH:
            self._draft.doubt(place, "id", "the id is too long; the link is named by its ends")
            return ""
        line, start, end = self._ids.setdefault(given, (place.number, row["from"], row["to"]))
        is_own = fold(self._table.heading("id")) in _OWN_IDS and (end, start) != (row["from"], row["to"])
        if given and line != place.number and is_own:
            cause = f'"{given}" is also on line {line}; correct it, or leave the field out with id='
            self._table.reject(place.number, "id", cause)
            return None
        return given

    def _line(self, place: Place, row: _Row) -> list[Point]:
        text = row.get("geometry") or self._folder.geometries.get(row.get("geometry_id") or "", "")
        if len(line := _cells.points_of(text, "LINESTRING")) < 2 and fold(text[:20]) not in ("", "na", "nan", "null"):
            self._draft.doubt(place, "geometry", f'"{text[:30]}" is not a line in well-known text; left empty')
        return [] if len(line) < 2 else line[::-1] if row.get("dir_flag") == "-1" else line


def _is_longitude(table: Table, name: str) -> bool:
    return name in table.matches and any(word in fold(table.heading(name)) for word in ("lon", "lng"))
