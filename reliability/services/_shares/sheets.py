"""The shares as rows, for `betaspan export condition`, the page's downloads and the API."""

from collections.abc import Iterable, Iterator
from typing import Any

from core.exporting import Sheet
from core.formatting import count
from inventory._selection import WHOLE, Selection
from reliability.models._shares import Grouping, Measure
from reliability.services._shares.figures import Shares, Split, each_group
from reliability.services._shares.totals import Kind, add_up

ALL = "all"
_SHARES = [f"{name}_percent" for name in Split._fields]
_BAND = [f"{name}_percent_{edge}" for name in Split._fields for edge in ("lower", "upper")]
_BY_COUNT = [f"{name}_percent_by_count" for name in Split._fields]
COLUMNS = [
    *("group", "year", *_SHARES, "basis", *_BAND, *_BY_COUNT, *(f"{name}_bridges" for name in Split._fields)),
    *("bridges", "deck_area_m2", "unknown_bridges", "unknown_area_m2", "bridges_without_area"),
    *("bridges_not_assessed", "coverage_percent"),
]


def stock_sheet(selection: Selection = WHOLE) -> Sheet:
    """The whole stock and each highway system, added up now whatever its size, and whether assessed or not."""
    grouping = Grouping.HIGHWAY_SYSTEM.value
    totals = add_up({}, [grouping], within=selection, from_records=True)[grouping]
    whole = Shares(totals, None, Measure.AREA.value)
    groups = [(ALL, whole), *((each.name, each) for each in each_group(totals, whole.measure) if each.name)]
    return Sheet("condition", COLUMNS, sheet(groups).rows, warnings=_warnings(whole))


def sheet(groups: Iterable[tuple[str, Shares]], least_coverage_percent: float | None = None) -> Sheet:
    """Past years are included if their least coverage is given."""
    rows = (row | {"group": name} for name, shares in groups for row in _rows(shares, least_coverage_percent))
    return Sheet("condition", COLUMNS, ([_rounded(row.get(column)) for column in COLUMNS] for row in rows))


def _warnings(whole: Shares) -> list[str]:
    missing = whole.number(Kind.WITHOUT_AREA)
    return [f"The shares by deck area leave out {count(missing, 'bridge')} with no area."] if missing else []


def _rows(shares: Shares, least_coverage_percent: float | None) -> Iterator[dict[str, Any]]:
    area, number = shares.by(Measure.AREA.value), shares.by(Measure.COUNT.value)
    if least_coverage_percent is not None:
        by_area, by_count = ({row.year: row for row in each.history(least_coverage_percent)} for each in (area, number))
        for year in sorted(by_area.keys() | by_count.keys()):
            splits = (rows[year].split if year in rows else None for rows in (by_area, by_count))
            coverage = (by_area.get(year) or by_count[year]).coverage_percent
            yield {"year": year, "basis": "past", "coverage_percent": coverage} | _splits(*splits)
    always = {
        "bridges": area.bridges,
        "deck_area_m2": area.area_m2,
        "bridges_without_area": area.number(Kind.WITHOUT_AREA),
        "bridges_not_assessed": area.number(Kind.STALE),
    }
    yield {
        **always,
        **_splits(area.inspected, number.inspected),
        **{f"{kind.name.lower()}_bridges": area.number(kind) for kind in Kind if kind <= Kind.UNKNOWN},
        "basis": "inspected",
        "unknown_area_m2": area.unknown_area_m2,
    }
    unknown = {"unknown_bridges": round(number.unforecast), "unknown_area_m2": area.unforecast}
    for place, counted in enumerate(number.forecast):
        weighed = area.forecast[place] if area.forecast else None
        edges = [edge for pair in zip(weighed.lower, weighed.upper, strict=True) for edge in pair] if weighed else []
        row = {"year": counted.year, "basis": "forecast", **dict(zip(_BAND, edges, strict=False))}
        yield always | unknown | row | _splits(weighed.split if weighed else None, counted.split)


def _splits(by_area: Split | None, by_count: Split | None) -> dict[str, float]:
    return dict(zip(_SHARES, by_area or (), strict=False)) | dict(zip(_BY_COUNT, by_count or (), strict=False))


def _rounded(value: Any) -> Any:
    return round(value, 4) if isinstance(value, float) else value
