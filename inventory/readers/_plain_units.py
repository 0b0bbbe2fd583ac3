"""Units for an owner's columns that name none: as stated, or as the whole column shows, which is then said."""

import re
from collections.abc import Sequence
from dataclasses import replace
from math import log
from statistics import StatisticsError, correlation, median

from core.errors import Refused
from core.importing import Request
from core.tables import Column, Table, _guessing
from core.tables.columns import Likeness, Match, fold
from core.tables.records import _split_unit
from core.units import AREA_M2, LENGTH_M, POUND_KG
from inventory.readers import _plain_fits as fit
from inventory.readers.nbi_items import TONNES_FOR_FACTOR_ONE

LENGTH_UNIT, AREA_UNIT, RATING_UNIT = "length_unit", "area_unit", "rating_unit"
RATING_UNITS = {"factor": 1.0, "tonnes": 1 / TONNES_FOR_FACTOR_ONE, "us-tons": 2 * POUND_KG / TONNES_FOR_FACTOR_ONE}
# What is plausible for the middle value of a stock, assumed. A foot is 3.3 times shorter than a metre, so only one
# choice of units puts a width within its band.
_WIDTH_M = (6.4, 21.0)
GREATEST_FACTOR = 5.0
_ENOUGH_ROWS = 10
_WORDS = {"m": "metres", "ft": "feet", "m2": "m²", "ft2": "ft²"}


def settle(table: Table, request: Request) -> dict[str, float]:
    """Give each measured column its unit. Returns what other fields' values are to be multiplied by."""
    _settle_lengths(table, request)
    return _rating_scales(table, request) | _other_scales(table)


def _settle_lengths(table: Table, request: Request) -> None:
    matches, name = table.matches, table.source.name
    lengths = [match for match in matches.values() if match.column.units is LENGTH_M]
    bare = [match for match in lengths if _is_bare(table, match)]
    named = {"ft" if match.scale == LENGTH_M["ft"] else "m" for match in lengths if match.unit}
    area = matches.get("deck_area_m2")
    unit, area_unit = request.options.get(LENGTH_UNIT, ""), request.options.get(AREA_UNIT, "")
    for option, given, known in ((LENGTH_UNIT, unit, LENGTH_M), (AREA_UNIT, area_unit, AREA_M2)):
        if given and given not in known:
            raise Refused(f'{option}: "{given}" is not one of {", ".join(known)}.')
    widths = _positive(table, "deck_width_m")
    is_wide = bool(widths) and matches["deck_width_m"] in bare and median(widths) > _WIDTH_M[1]
    if bare and not unit:
        from_area = _from_area(table, "", area_unit) if matches.get("length_m") in bare and not widths else None
        if len(named) == 1:
            unit, why = named.pop(), "like its other lengths"
        elif is_wide and len(widths) >= _ENOUGH_ROWS:
            unit, why = "ft", f"since half of the widths are over {median(widths):.3g}"
        elif from_area:
            unit, why = from_area[0], "since only then do the decks' areas give usual widths"
        else:
            unit, why = "m", "by default" + ", though the widths look like feet" * is_wide
        other = "m" if unit == "ft" else "ft"
        table.problems.note(
            f"{name}: no unit is named for {_listed(bare)}. Read as {_WORDS[unit]}, {why}. "
            f"For {_WORDS[other]}, give --length-unit {other}."
        )
    unit = unit or (named.pop() if len(named) == 1 else "m")
    matches.update({match.column.name: replace(match, unit=unit) for match in bare})
    if len(widths) >= _ENOUGH_ROWS and median(widths) * matches["deck_width_m"].scale > _WIDTH_M[1] * 1.3:
        table.problems.note(
            f'{name}, "{table.heading("deck_width_m")}": read as stated, but the widths look like feet.'
        )
    if (detour := matches.get("detour_km")) and _is_bare(table, detour):
        matches["detour_km"] = replace(detour, unit="mi" if unit == "ft" else "km")
        table.problems.note(
            f'{name}: no unit is named for "{detour.heading}". Read as {"miles" if unit == "ft" else "km"}, '
            "to go with the lengths. To change that, add (km) or (mi) to the heading."
        )
    if area and _is_bare(table, area):
        _settle_area(table, area, area_unit, unit)


def _settle_area(table: Table, area: Match, stated: str, length_unit: str) -> None:
    unit, start = stated, f'{table.source.name}: no unit is named for "{area.heading}"'
    if not stated and (found := _from_area(table, length_unit, "")):
        unit = found[1]
        table.problems.note(
            f"{start}. Read as {_WORDS[unit]}, which alone fits the lengths. To change that, give --area-unit."
        )
    if unit:
        table.matches["deck_area_m2"] = replace(area, unit=unit)
    else:
        del table.matches["deck_area_m2"]
        table.problems.note(f"{start}, so it was not read as the deck's area. Give --area-unit m2 or ft2.")


def _from_area(table: Table, length_unit: str, area_unit: str) -> tuple[str, str] | None:
    """The units of length and area under which area over length is the stated width, or else a usual one."""
    area, length, width = (table.matches.get(name) for name in ("deck_area_m2", "length_m", "deck_width_m"))
    if not (area and length):
        return None
    sizes = _together(table, area.index, length.index, *([width.index] if width and length_unit else []))
    if not sizes or (len(sizes) < _ENOUGH_ROWS and len(sizes[0]) == 2):
        return None
    pairs = [(length_unit, "m2"), (length_unit, "ft2")] if length_unit else [("m", "m2"), ("ft", "ft2"), ("m", "ft2")]
    for along, across in pairs:
        if (stated := area.unit or area_unit) and AREA_M2[stated] != AREA_M2[across]:
            continue
        scale = AREA_M2[across] / (length.scale if length.unit else LENGTH_M[along])
        if width and length_unit:
            if 0.5 < median(a * scale / b / (c * width.scale) for a, b, c in sizes) < 2:
                return along, across
        elif _WIDTH_M[0] <= median(a * scale / b for a, b in sizes) <= _WIDTH_M[1]:
            return along, across
    return None


def find_cut_length(table: Table, columns: Sequence[Column]) -> None:
    """A shapefile cuts Structure_Length to the likes of Structur_2. It is the one that grows with the deck's area."""
    area = table.matches.get("deck_area_m2")
    if not area or "length_m" in table.matches or "length_m" in table.reading.mapping:
        return
    taken = {match.index for match in table.matches.values()}
    for likeness, _, index, column in _guessing.offers(table.headings, columns):
        if column.name == "length_m" and likeness == Likeness.SHARED and index not in taken:
            sizes = [(log(a), log(b)) for a, b in _together(table, area.index, index)]
            try:
                if len(sizes) < _ENOUGH_ROWS or correlation(*zip(*sizes, strict=True)) < 0.7:
                    continue
            except StatisticsError:
                continue
            table.matches["length_m"] = Match(column, index, table.headings[index].strip())
            table.problems.note(
                f'{table.source.name}: "{table.heading("length_m")}" was read as the length, since it grows with the '
                "deck's area. To change that, give --map length_m=HEADING."
            )
            return


def _rating_scales(table: Table, request: Request) -> dict[str, float]:
    """A factor is near 1, and the same rating in tonnes near 32."""
    scales, stated = {}, request.options.get(RATING_UNIT, "")
    if stated and stated not in RATING_UNITS:
        raise Refused(f'{RATING_UNIT}: "{stated}" is not one of {", ".join(RATING_UNITS)}.')
    for name in ("operating_factor", "inventory_factor"):
        if not (match := table.matches.get(name)):
            continue
        start, found = f'{table.source.name}, "{match.heading}"', [v for v in _positive(table, name) if v != 99.9]
        middle, heading = median(found) if found else 1.0, fold(match.heading)
        if stated:
            unit = stated
        elif re.search(r"tonnes?$|metricton", heading) or re.search(r"\(m?t\)|_m?t$", match.heading, re.IGNORECASE):
            unit = "tonnes"
        elif re.search(r"tons?$", heading):
            unit = "us-tons"
        elif middle <= GREATEST_FACTOR:
            unit = "factor"
        elif re.search(r"06[46]$", heading):
            unit = "tonnes"
        else:
            cause = f"{start}: its values, such as {middle:g}, look like tonnes and not rating factors"
            advice = f"Say which they are with --rating-unit {' or '.join(RATING_UNITS)}"
            if table.guessed.get(name) != Likeness.HINT:
                raise Refused(f"{cause}. {advice}. Nothing was imported.")
            table.problems.note(f"{cause}, so it was not read. {advice}.")
            del table.matches[name]
            continue
        scales[name] = RATING_UNITS[unit]
        if not stated and (unit != "factor" or not re.search("factor|rf", heading)):
            how = "a rating factor" if unit == "factor" else f"{unit}, with {TONNES_FOR_FACTOR_ONE} t as a factor of 1"
            table.problems.note(f"{start}: read as {how}. To change that, give --rating-unit.")
    return scales


def _other_scales(table: Table) -> dict[str, float]:
    scales: dict[str, float] = {}
    trucks, months = _positive(table, "truck_percent"), _positive(table, "inspection_months")
    if len(trucks) > 2 and max(trucks) < 1 and not any(_split_unit(cell)[1] for cell in _cells(table, "truck_percent")):
        scales["truck_percent"] = 100
        table.problems.note(
            f'{table.source.name}, "{table.heading("truck_percent")}": all under 1, so 0.08 was read as 8%.'
        )
    heading = fold(table.heading("inspection_months"))
    if months and "month" not in heading and (re.search("year|yr", heading) or max(months) < 12) and max(months) <= 20:
        scales["inspection_months"] = 12
        table.problems.note(f'{table.source.name}, "{table.heading("inspection_months")}": read as years, not months.')
    return scales


def _cells(table: Table, name: str) -> list[str]:
    return table.filled(table.matches[name].index) if name in table.matches else []


def _positive(table: Table, name: str) -> list[float]:
    return [value for value in fit.numbers(_cells(table, name), table.reading.decimal) if value > 0]


def _together(table: Table, *places: int) -> list[tuple[float, ...]]:
    """The rows in which each of some columns holds a size."""
    rows = (fit.numbers([cells[place].strip() for place in places]) for cells in table.first_rows[:2000])
    return [tuple(row) for row in rows if len(row) == len(places) and min(row) > 0]


def _is_bare(table: Table, match: Match) -> bool:
    return not match.unit and any(not _split_unit(cell)[1] for cell in table.filled(match.index))


def _listed(matches: list[Match]) -> str:
    return " and ".join(f'"{match.heading}"' for match in matches)
