"""GMNS: a folder of tables, of which a network needs the links, nodes, geometry and configuration."""

import re
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import PurePosixPath
from typing import Any

from core.errors import Refused
from core.tables import Column, Problems, Reading, Source, read_table
from networks.readers import _columns, _lengths
from networks.readers._cells import NOT_FOR_VEHICLES, fold
from networks.readers.draft import Draft

LINK_COLUMNS = tuple(
    _columns.long_text(name, *aliases)
    for name, *aliases in (
        ("geometry_id",),
        ("dir_flag",),
        ("free_speed",),
        ("allowed_uses",),
        ("facility_type", "link_type_name"),
    )
)
_CONFIG = tuple(Column(name, max_length=10_000) for name in ("long_length", "short_length", "speed", "crs"))
_GEOMETRY = (Column("geometry_id", required=True), _columns.GEOMETRY)
_ON_FOOT = {"walk", "bike", "ped", "pedestrian", "bicycle", "foot"}
_FOOTWAYS = {*NOT_FOR_VEHICLES, "sidewalk", "crosswalk", "bikeway"}
_OTHERS = re.compile(
    r"(agent|curb_seg|demand|lane|location|movement|poi|segment|settings|signal|time_set|use|zone)(_\w+)?"
    r"|link_(tod|types?|performance)|datapackage"
)
_TOP_MPH = 85


@dataclass
class Folder:
    """What the other tables say about the links and nodes."""

    length_unit: str = ""
    is_customary: bool = False
    crs: str = ""
    geometries: dict[str, str] = field(default_factory=dict)


def gather(sources: Sequence[Source], draft: Draft) -> tuple[list[Source], Folder]:
    """Read the configuration and geometry. Gives the sources that are left to read."""
    folder, rest, passed_over = Folder(), [], []
    links = [source for source in sources if _role(source) == "link" and _is_gmns(source)]
    if len(places := sorted({str(PurePosixPath(source.name).parent) for source in links if "/" in source.name})) > 1:
        raise Refused(
            f"{' and '.join(places[:2])} each hold a GMNS network. Import one folder at a time. Nothing was imported."
        )
    for source in sources:
        role = _role(source)
        if draft.reading.glimpse and role in ("config", "geometry", "other"):
            continue
        if role == "config" and links:
            _read_config(source, folder, draft)
        elif links and role == "geometry":
            table = read_table(source, _GEOMETRY, draft.problems)
            folder.geometries |= {row["geometry_id"]: row.get("geometry") or "" for _, row in table}
        elif links and source not in links and _is_spare(source, role):
            passed_over.append(PurePosixPath(source.name).name)
        else:
            rest.append(source)
    if passed_over:
        draft.problems.note(f"Not read, being no GMNS table of links or nodes: {', '.join(passed_over[:30])}.")
    return rest, folder


def is_for_vehicles(row: Mapping[str, Any]) -> bool:
    if uses := set(re.findall("[a-z]+", (row.get("allowed_uses") or "").lower())):
        return not uses <= _ON_FOOT
    return fold(row.get("facility_type") or "") not in _FOOTWAYS


def are_mph(speeds: Iterable[str | None]) -> bool:
    """Limits in mph stop near 80, and the commonest, such as 25, ends in 5. Those in km/h end in 0."""
    found = Counter(float(speed) for speed in speeds if speed and re.fullmatch(r"\d{1,3}(\.\d*)?", speed, re.ASCII))
    return bool(found) and max(found) <= _TOP_MPH and found.most_common(1)[0][0] % 10 == 5


def _role(source: Source) -> str:
    """By the file's name: link, node, geometry, config, or other for a GMNS table that is not needed."""
    stem = PurePosixPath(source.name).stem.lower()
    if _OTHERS.fullmatch(stem):
        return "other"
    found = re.search(r"(?:^|[-_ .])(link|node|geometry|config)s?(?: ?\(\d+\))?$", stem)
    return found[1] if found else "link" if stem.startswith("link") else "node" if stem.startswith("node") else ""


def _is_spare(source: Source, role: str) -> bool:
    """Whether a file beside GMNS links is of no use. A zipped folder may hold anything, even the same links again."""
    is_packed, name = "/" in source.name, PurePosixPath(source.name).name.lower()
    return role == "other" or (is_packed and role != "node" and not re.search(r"bridge.*json$", name))


def _is_gmns(source: Source) -> bool:
    return "fromnodeid" in fold(source.head(2000).partition("\n")[0])


def _read_config(source: Source, folder: Folder, draft: Draft) -> None:
    table = read_table(source, _CONFIG, Problems(), Reading())
    given = next((row for _, row in table), {})
    long, short = (_lengths.symbol(given.get(name) or "") for name in ("long_length", "short_length"))
    if given.get("long_length") and not long:
        draft.problems.note(f'{source.name}: "{given["long_length"][:40]}" is not a known unit, and was not used.')
    folder.length_unit = long
    folder.is_customary = long in ("mi", "ft") or short == "ft" or fold(given.get("speed") or "") == "mph"
    folder.crs = (given.get("crs") or "").removesuffix(".0")
