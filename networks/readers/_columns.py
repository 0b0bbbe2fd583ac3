"""The fields of a network's tables, and of the attributes of its lines and edges."""

from dataclasses import replace

from core.tables import Column
from core.units import LENGTH_KM
from networks.models.roads import NAME_LENGTH
from networks.readers import _cells
from networks.readers.draft import ALIASES

_PREFIXES = {"": ("",), "from": ("from_", "start_"), "to": ("to_", "end_")}


def _name(name: str, aliases: tuple[str, ...]) -> Column:
    return Column(name, aliases=aliases, required=True, max_length=NAME_LENGTH)


def _coordinate(axis: str, end: str = "") -> Column:
    names = [prefix + name for name in (axis, *ALIASES[axis]) for prefix in _PREFIXES[end]]
    return Column(names[0], "number", tuple(names[1:]), low=-1e12, high=1e12, lenient=True)


def long_text(name: str, *aliases: str) -> Column:
    return Column(name, aliases=aliases, max_length=1 << 20)


def degree_names(axis: str, end: str = "") -> list[str]:
    names = ALIASES["x"][:4] if axis == "x" else ALIASES["y"][:2]
    return [_cells.fold(prefix + name) for name in names for prefix in _PREFIXES[end]]


ENDS = (_name("from", ALIASES["from"]), _name("to", ALIASES["to"]))
OPTIONAL_ENDS = tuple(replace(column, required=False) for column in ENDS)
ROAD = (
    long_text("id", *ALIASES["id"]),
    long_text("one_way", *ALIASES["one_way"], *_cells.LOOSE_DIRECTIONS),
    Column("length_km", "number", _cells.LENGTH_NAMES, units=LENGTH_KM, low=0, high=1e9, lenient=True),
    long_text("bridges", *ALIASES["bridges"]),
    long_text("is_bridge", "bridge", "bridge_flag"),
    Column("pf", "number", ALIASES["pf"], low=0, high=1),
)
GEOMETRY = long_text("geometry", "wkt", "the_geom", "geom", "shape")
LINK = (*ENDS, *ROAD, GEOMETRY, *(_coordinate(axis, end) for end in ("from", "to") for axis in "xy"))
NODE = (_name("node", ("node_id", "id", "osmid", "node_no", "name", "n")), _coordinate("x"), _coordinate("y"))
IDENTIFIER = long_text(
    "identifier",
    *("structure_number", "structure_number_008", "structure_no", "bridge_id", "bridge_ref", "bridge_number"),
    *("bridge_no", "bridge_num", "struct_num", "structuren"),
)
"""Of a bridge that is given as a point."""
ITS_LINKS = long_text("links", "road_id", "road_ids", "link_id", "link_ids", "link")
FIELDS = [column.name for column in (*LINK, *NODE, IDENTIFIER, ITS_LINKS)]
