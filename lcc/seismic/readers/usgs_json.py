"""USGS hazard curves as JSON: the answers of its web services, and nshmp-haz's own results."""

import math
from collections.abc import Iterator
from typing import Any

from core.schema import load_json
from core.tables import Problems, Source
from lcc.seismic.calc.hazard import measure_in
from lcc.seismic.readers import _several
from lcc.seismic.readers.cells import UNITS_G, Unreadable, agreed_unit, ask, unit_in
from lcc.seismic.readers.curves import (
    Curve,
    Meaning,
    Point,
    Told,
    meaning_of,
    name_of,
    position,
    rates_of,
    refuse_scaled,
)

_LEVELS = ("xvals", "xvalues", "xs", "levels_g")
_VALUES = ("yvals", "yvalues", "ys", "annual_rates")
_INHERITED = ("latitude", "longitude", "imt", "component", "xlabel", "ylabel", *_LEVELS)


def is_json(source: Source) -> bool:
    return source.name.casefold().endswith(".json") or source.head(200).lstrip("\ufeff \t\n").startswith(
        ("{", "[{", "[\n")
    )


def read(source: Source, told: Told, problems: Problems) -> list[Curve]:
    """The total curve for each measure of acceleration. The curves of single kinds of source are passed over."""
    found = list(_walk(load_json(source.read_text(), source.name), {}))
    if not found:
        raise Unreadable(1, "", "the JSON holds no hazard curve in a layout of the USGS")
    parts = [str(each.get("component", "total")) for each in found]
    totals = [each for each, part in zip(found, parts, strict=True) if _several.is_wanted(part, told.curve)]
    if not totals:
        raise _several.unwanted(parts, told.curve)
    curves = []
    for each in totals:
        imt = each.get("imt", "")
        label = " ".join(str(imt.get(key, "")) for key in ("value", "display")) if isinstance(imt, dict) else str(imt)
        if label and not measure_in(label):
            problems.note(f'{source.name}: "{label.strip()[:60]}" is not an acceleration, and was passed over.')
        elif not told.measure or measure_in(label) in ("", told.measure):
            curves.append(_curve(source, told, each, told.measure_of(source, label)))
    if not curves:
        raise ask(source, f"the file holds no curve of {told.measure or 'acceleration'}.")
    return curves


def _walk(node: Any, context: dict[str, Any]) -> Iterator[dict[str, Any]]:
    """Each list of values, with what the objects around it say of it."""
    if isinstance(node, list):
        for item in node:
            yield from _walk(item, context)
    elif isinstance(node, dict):
        for holder in (node.get("request"), node.get("metadata"), node):
            if isinstance(holder, dict):
                context = context | {key: holder[key] for key in _INHERITED if key in holder}
        if values := next((key for key in _VALUES if key in node), None):
            yield context | {"values": node[values], "key": values}
            return
        for key, child in node.items():
            names_measure = measure_in(key) or "velocity" in key.casefold() or key.upper() in ("PGV", "PGD")
            yield from _walk(child, context | {"imt": key} if names_measure else context)


def _curve(source: Source, told: Told, found: dict[str, Any], measure: str) -> Curve:
    levels_key = next((key for key in _LEVELS if key in found), "xs")
    headings = (f"{measure} {levels_key}".strip(), f"{measure} {found['key']}".strip())
    levels, values = found.get(levels_key), found["values"]
    for heading, numbers in zip(headings, (levels, values), strict=True):
        if not isinstance(numbers, list) or not all(_is_number(each) or each is None for each in numbers):
            raise Unreadable(1, heading, "is not a list of numbers")
    if not levels or None in levels or len(levels) != len(values):
        raise Unreadable(1, headings[1], "does not have one value for each level")
    # No acceleration is negative, and no curve starts above 1 g, so a negative level marks logarithms.
    if min(levels) < 0 and levels_key != "levels_g":
        levels = [math.exp(min(level, 700)) for level in levels]
    if "ylabel" in found:
        refuse_scaled(1, str(found["ylabel"]))
        meaning = meaning_of(str(found["ylabel"]))
    else:
        meaning = Meaning("rate" if "imt" in found or found["key"] == "annual_rates" else "")
    scale = UNITS_G[agreed_unit(source, unit_in(str(found.get("xlabel", ""))), told.unit) or "g"]
    points = [Point(1, scale * x, y) for x, y in zip(levels, values, strict=True) if y is not None]
    place = [found[key] if _is_number(found.get(key)) else None for key in ("latitude", "longitude")]
    curve = rates_of(points, told.meaning(source, meaning, "its values"), headings)
    return Curve(name_of(source), measure, *position(place[0], place[1], 1), *curve, source.name, 1)


def _is_number(value: Any) -> bool:
    return type(value) in (int, float) and abs(value) < 1e300
