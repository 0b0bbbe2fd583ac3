"""A row's position in degrees: from its shape, or from columns in degrees or in a named coordinate system."""

import math
import re
from collections.abc import Callable
from typing import Any

from core.tables import Column, Table, _geometry, _guessing, crs, values
from core.tables.columns import Match
from inventory.readers import _plain_fits as fit
from inventory.readers import nbi_items, plain_columns

Rows = list[tuple[int, dict[str, Any]]]
_SIDES = ("longitude", "latitude")
_SHAPE = re.compile(r"(MULTI)?(POINT|LINESTRING|POLYGON) ?Z?M? ?\(", re.IGNORECASE)
_PART = r"(\d{1,3}(?:[.,]\d+)?)"
_ANGLE = re.compile(rf"([-NSEW]?) ?{_PART}(?:[°ºD: ]+{_PART}(?:['′’M: ]+{_PART})?)?[°º'′’\"″” ]*([NSEW]?)")
_DEGREES = re.compile(r"-?\d{1,3}[.,]\d+")


def placer(table: Table) -> Callable[[Rows], None]:
    """A function that gives some rows their latitude and longitude, in place."""
    matches, name, system = table.matches, table.source.name, table.source.stated_crs
    shaped = _match_shapes(table)
    cells = [table.filled(matches[side].index) if side in matches else [] for side in _SIDES]
    mark = table.reading.decimal or values.decimal_mark({*cells[0], *cells[1]}) or "."
    east, north = ([value for value in _numbers(side) if value] for side in cells)
    headings = " and ".join(f'"{table.heading(side)}"' for side in _SIDES)
    is_packed = bool(re.search(r"017\D.*016\"$", headings)) and _mostly(north, 360)
    is_projected = bool(east and north) and (_mostly(east, 360) or _mostly(north, 360)) and not is_packed
    if is_projected and not system:
        if not shaped:
            table.problems.note(
                f"{name}: {headings} hold positions such as {east[0]:.10g}, {north[0]:.10g}, which are not degrees, so "
                f"they were not read. They need their coordinate system. {crs.ADVICE}"
            )
        del matches["longitude"], matches["latitude"]
    elif not is_projected and len(north) > 2 and min(map(abs, north)) > 90 and east and max(map(abs, east)) <= 90:
        table.problems.note(f"{name}: {headings} hold each other's values, and were read the other way round.")
        matches["longitude"], matches["latitude"] = matches["latitude"], matches["longitude"]

    def doubt(line: int, side: str, cause: str) -> None:
        table.problems.doubt(name, line, table.heading(side), cause, "position left empty")

    def read(side: str, text: str) -> float | None:
        if is_packed:
            angle = (nbi_items.angle(64, 179) if side == "longitude" else nbi_items.angle(13, 72))(text)
            return angle and (-angle if side == "longitude" else angle)
        return values.to_number(text, mark) if is_projected else _angle(text)

    def written(line: int, row: dict[str, Any]) -> tuple[float, float]:
        if row.get("shape"):
            return _geometry.centre_of_text(row["shape"])
        position = []
        for side, most in zip(_SIDES, (180, 90), strict=True):
            try:
                position.append(None if (row.get(side) or "").casefold() in values.EMPTY else read(side, row[side]))
                if not is_projected and abs(position[-1] or 0) > most:
                    raise ValueError(f'"{row[side]}" is {"above " if (position[-1] or 0) > 0 else "below -"}{most}')
            except ValueError as error:
                doubt(line, side, str(error))
                return math.nan, math.nan
        if position.count(None) == 1 or position == [0, 0]:
            doubt(
                line,
                "latitude",
                "has only one of latitude and longitude" if None in position else "0, 0 is no bridge's position",
            )
        return (math.nan, math.nan) if None in position else (position[0] or 0.0, position[1] or 0.0)

    def place(rows: Rows) -> None:
        left = [(line, row) for line, row in rows if row.get("shape_latitude") is None]
        given = [written(line, row) for line, row in left]
        x, y = (list(side) for side in zip(*given, strict=True)) if given else ([], [])
        # Beside shapes, --crs speaks of those.
        converted = _geometry.in_degrees(name, system if is_projected or not shaped or "shape" in matches else "", x, y)
        for _, row in rows:
            row["longitude"], row["latitude"] = row.get("shape_longitude"), row.get("shape_latitude")
        for (line, row), was, *now in zip(left, given, *(side.tolist() for side in converted), strict=True):
            if not math.isnan(now[0]):
                row["longitude"], row["latitude"] = now if tuple(now) == was else (round(side, 8) for side in now)
            elif not math.isnan(was[0]) and any(was):
                doubt(line, "latitude", f"{was[0]:.10g}, {was[1]:.10g} lies outside the coordinate system")

    return place


def _match_shapes(table: Table) -> bool:
    """A shape comes before columns of degrees, unless the user has named columns that would not have been found."""
    places = {heading: index for index, heading in enumerate(table.headings)}
    named = [
        heading for side in _SIDES if (heading := table.reading.mapping.get(side)) not in (None, *_geometry.HEADINGS)
    ]
    sides = [column for column in plain_columns.BRIDGES if column.name in _SIDES]
    if len({index for _, _, index, _ in _guessing.offers(named, sides)}) < len(named):
        return False
    if set(_geometry.HEADINGS) <= places.keys():
        for side, heading in zip(_SIDES, _geometry.HEADINGS, strict=True):
            if side in table.matches and table.matches[side].heading == heading:
                del table.matches[side]
            table.matches[f"shape_{side}"] = Match(Column(f"shape_{side}", "number"), places[heading], heading)
        return True
    taken = {match.index for match in table.matches.values()}
    for index, heading in enumerate(table.headings if "latitude" not in table.matches else ()):
        if index not in taken and fit.share(table.filled(index)[:20], _SHAPE.match) > 0.5:
            table.matches["shape"] = Match(Column("shape", lenient=True, max_length=1 << 20), index, heading.strip())
            return True
    return False


def _mostly(found: list[float], over: float) -> bool:
    return 2 * sum(abs(value) > over for value in found) > len(found)


def _numbers(cells: list[str]) -> list[float]:
    if all(map(_DEGREES.fullmatch, cells)):
        return [float(cell.replace(",", ".")) for cell in cells]
    return fit.numbers(cells)


def _angle(text: str) -> float:
    """A number; or degrees, minutes and seconds, with a sign or a point of the compass."""
    try:
        return values.to_number(text, "," if "," in text and "." not in text else ".")
    except ValueError:
        if not (found := _ANGLE.fullmatch(text.upper())):
            raise
    degrees, minutes, seconds = (float((part or "0").replace(",", ".")) for part in found.groups()[1:4])
    if minutes >= 60 or seconds >= 60:
        raise ValueError(f'"{text}" is not degrees, minutes and seconds')
    return round(degrees + minutes / 60 + seconds / 3600, 8) * (-1 if {found[1], found[5]} & set("-SW") else 1)
