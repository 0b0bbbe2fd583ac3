"""A JSON list of records, or the features of GeoJSON or of ArcGIS, as a table."""

from collections.abc import Iterator
from typing import Any

from core.errors import Refused
from core.schema import load_json
from core.tables import _geometry
from core.tables.source import MAX_WORKBOOK_CELLS, Source

MAX_JSON_BYTES = 1 << 30
_MAX_COLUMNS = 16_384
_TOO_WIDE = f"has more than the limit of {_MAX_COLUMNS:,} columns."


def json_table(source: Source) -> Iterator[list[Any]]:
    """The headings, and then each record's values. The centre of a feature's shape comes last, in degrees."""
    if source.size > MAX_JSON_BYTES:
        raise Refused(f"{source.name}: JSON is read up to the limit of {MAX_JSON_BYTES >> 20} MB. Use CSV.")
    data = load_json(source.read_text(), source.name)
    if isinstance(data, dict) and data.get("exceededTransferLimit"):
        raise Refused(
            f"{source.name}: ArcGIS cut this download short (exceededTransferLimit). Download the whole layer, "
            "or delete that entry to import this part alone."
        )
    try:
        items = ([data] if data.get("type") == "Feature" else data["features"]) if isinstance(data, dict) else data
        are_features = [isinstance(data, dict) or item.get("type") == "Feature" for item in items]
        records = [
            _flat((item.get("properties") or item.get("attributes") or {}) if is_feature else item)
            for item, is_feature in zip(items, are_features, strict=True)
        ]
    except (KeyError, TypeError, ValueError, AttributeError):
        raise Refused(f"{source.name}: this JSON is neither a list of records nor GeoJSON features.") from None
    if any(are_features) and any(item.get("geometry") for item in items):
        x, y = zip(*(_geometry.centre_of_json(item.get("geometry")) for item in items), strict=True)
        position = _geometry.in_degrees(source.name, source.stated_crs or _system(data), x, y)
        for record, *place in zip(records, *(side.tolist() for side in position), strict=True):
            record.update({name: None if at != at else at for name, at in zip(_geometry.HEADINGS, place, strict=True)})
    names = list(dict.fromkeys(name for record in records for name in record))
    if len(names) > _MAX_COLUMNS:
        raise Refused(f"{source.name}: {_TOO_WIDE}")
    if len(names) * len(records) > (most := max(MAX_WORKBOOK_CELLS, source.size)):
        raise Refused(
            f"{source.name}: its {len(records):,} records and {len(names):,} names span more than the limit of "
            f"{most:,} cells."
        )
    yield from [names] if names else []
    yield from ([record.get(name) for name in names] for record in records)


def _flat(record: dict[str, Any]) -> dict[str, Any]:
    """An object within a record gives a column for each of its members, such as attributes.Town."""
    flat: dict[str, Any] = {}
    for name, value in record.items():
        if isinstance(value, dict):
            flat |= {f"{name[:200]}.{key}": each for key, each in value.items()}
        else:
            flat[name] = value
    return flat


def _system(data: Any) -> str:
    try:
        if esri := data.get("spatialReference"):
            return str(esri.get("latestWkid") or esri.get("wkid") or esri["wkt"])
        named = data["crs"]["properties"]
        return str(named.get("name") or named["code"])
    except (KeyError, TypeError, AttributeError):
        return ""
