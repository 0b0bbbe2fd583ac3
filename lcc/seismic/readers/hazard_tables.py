"""Hazard curves as tables: a row for each level, or (as OpenQuake and nshmp-haz write them) a row for each site."""

import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import zip_longest

from core.tables import Problems, Reading, Source
from core.tables.columns import fold
from core.tables.rows import Row
from lcc.seismic.calc.hazard import measure_in
from lcc.seismic.readers import cells
from lcc.seismic.readers.cells import UNITS_G, Unreadable, ask
from lcc.seismic.readers.curves import (
    Curve,
    Meaning,
    Point,
    Told,
    kinds_in,
    meaning_of,
    name_of,
    position,
    rates_of,
    refuse_scaled,
)

FIELDS = ("level", "value", "name", "measure", "latitude", "longitude")

_KEYS = {
    "name": ("identifier", "bridge", "bridgeid", "structurenumber", "name", "site", "sitename", "customsiteid", "id"),
    "measure": ("measure", "imt", "intensitymeasure"),
    "latitude": ("latitude", "lat"),
    "longitude": ("longitude", "lon", "long", "lng"),
}
_LEVEL_WORDS = re.compile(r"level|ground ?motion|accel|intensity|\b(iml?|p?sa|pga)\b")
_NOT_ACCELERATION = re.compile(r"velocity|displacement|\b(pgv|pgd|mmi)\b")
_SPEED = re.compile(r"(?<![a-z])(?:cm|mm|m|in|ft) ?/ ?s(?:ec)?(?![a-z])")
_OTHER_UNITS = ("", "1yr", "1year", "peryear", "yr", "year", "years", "deg", "degrees", "percent")
_LARGEST_PLAUSIBLE_G = 10


def read(source: Source, told: Told, problems: Problems, reading: Reading) -> list[Curve]:
    rows = cells.without_margin(cells.rows_of(source))
    if not any(cells.is_number(cell) for _, row in rows[:200] for cell in row):
        raise Unreadable(rows[-1][0] if rows else 1, "", "the file holds no hazard curve: it has no rows of numbers")
    wide = next((index for index, (_, row) in enumerate(rows[:40]) if _is_wide_header(row)), None)
    start = wide + 1 if wide is not None else _first_data_row(rows)
    headings = rows[start - 1][1] if start and len(rows[start - 1][1]) > 1 else []
    above = rows[: start - bool(headings)]
    if headings and above and len(above[-1][1]) >= len(headings) and all(map(_is_unit, headings)):
        headings = [" ".join(parts).strip() for parts in zip_longest(above.pop()[1], headings, fillvalue="")]
    title = " ".join(cell for _, row in above for cell in row)
    body = [row for row in rows[start:] if row[1] != headings and not cells.is_comment(row[1])]
    _note_numbers_in_comments(source, problems, rows[start:])
    if not body:
        raise Unreadable(rows[-1][0], "", "the file has a header but no hazard curve")
    headings = headings or [f"column {index + 1}" for index in range(len(body[0][1]))]
    table = _Table(source, told, problems, reading, title, rows[max(start - 1, 0)][0], headings, body)
    return list(table.by_site() if wide is not None else table.by_level())


def _note_numbers_in_comments(source: Source, problems: Problems, rows: list[Row]) -> None:
    """A site named "#12" cannot be told from a row that was commented out."""
    comments = ((line, " ".join(row).split()) for line, row in rows if cells.is_comment(row))
    if lines := [str(line) for line, words in comments if cells.is_number(words[-1])]:
        problems.note(f"{source.name}: lines that begin with # were passed over: {', '.join(lines[:10])}.")


def _level_text(heading: str) -> str:
    """The level that a heading of a row-for-each-site table is, or empty."""
    text = re.sub(r"(?i)^poe-", "", heading) if heading[:1].isalpha() else heading
    return text if cells.is_number(text) else ""


def _is_unit(cell: str) -> bool:
    return fold(cell) in _OTHER_UNITS or (len(cell) < 12 and " " not in cell and bool(cells.unit_in(cell)))


def _is_wide_header(row: list[str]) -> bool:
    keys = {fold(cell) for cell in row} & {*_KEYS["name"], *_KEYS["latitude"]}
    return bool(keys) and sum(map(bool, map(_level_text, row))) >= 2


def _first_data_row(rows: list[Row]) -> int:
    """The row after the header; or, with no header, the first with two numbers."""
    numeric = next((i for i, (_, row) in enumerate(rows) if sum(map(cells.is_number, row)) >= 2), None)
    if numeric is None:
        raise Unreadable(rows[0][0], "", "the file holds no hazard curve: no row has both a level and a value")
    worded = [i for i in range(numeric) if len(rows[i][1]) > 1 and not any(map(cells.is_number, rows[i][1]))]
    return worded[-1] + 1 if worded else numeric


@dataclass
class _Table:
    source: Source
    told: Told
    problems: Problems
    reading: Reading
    title: str
    header_line: int
    headings: list[str]
    body: list[Row]

    def by_site(self) -> Iterator[Curve]:
        columns = [index for index, heading in enumerate(self.headings) if _level_text(heading)]
        levels = [self._numbers.read(_level_text(self.headings[i]), self.header_line, "") for i in columns]
        self._refuse_other_measures(self.title + " " + self.source.name)
        if self.headings[columns[0]].casefold().startswith("poe"):
            found, unit = meaning_of("poe", self.title), "g"
        elif self._is_nshmp and not self.told.kind:
            found, unit = Meaning("rate"), "g"
            self.problems.note("A table headed name, lon, lat was read as nshmp-haz writes it: annual rates, and g.")
        else:
            refuse_scaled(self.header_line, self.title)
            found, unit = meaning_of(self.title), ""
        meaning, scale = self.told.meaning(self.source, found, "its values"), self._scale(unit, max(levels))
        for line, row in self.body:
            try:
                if len(row) < len(self.headings):
                    raise Unreadable(line, "", f"has {len(row)} fields where the header has {len(self.headings)}")
                values = [self._number(row, index, line) for index in columns]
                points = [Point(line, scale * level, value) for level, value in zip(levels, values, strict=True)]
                curve = rates_of(points, meaning, ("", ""))
                yield Curve(*self._site(row, line, ""), *curve, self.source.name, line)
            except Unreadable as fault:
                self.problems.reject(self.source.name, fault.line, fault.column, fault.cause)

    def by_level(self) -> Iterator[Curve]:
        level, value = self._level_and_value()
        headings = (self.headings[level], self.headings[value])
        self._refuse_other_measures(headings[0])
        if not cells.unit_in(headings[0]) and (speed := _SPEED.search(headings[0].casefold())):
            raise Unreadable(self.header_line, headings[0], f"{speed[0]} is a speed, and only acceleration can be used")
        cells.refuse_multiplier(self.header_line, headings[0])
        refuse_scaled(self.header_line, headings[1])
        meaning = self.told.meaning(self.source, meaning_of(headings[1], self.title), f'the values of "{headings[1]}"')
        if all(row[value].endswith("%") for _, row in self.body if value < len(row) and row[value]):
            meaning = replace(meaning, percent=True)
        sites: dict[tuple[str, str, float | None, float | None], list[Point]] = defaultdict(list)
        for line, row in self.body:
            point = Point(line, self._number(row, level, line), 0)
            if value < len(row) and not cells.is_blank(row[value]):
                text = row[value].removesuffix("%") if meaning.percent and "%" in row[value] else row[value]
                point = point._replace(value=self._numbers.read(text, line, headings[1]))
                sites[self._site(row, line, " ".join(headings))].append(point)
            else:
                self.problems.note("Levels with no value were passed over.")
        if not sites:
            raise Unreadable(self.body[0][0], headings[1], "is empty")
        largest = max(point.level_g for points in sites.values() for point in points)
        scale = self._scale(cells.unit_in(headings[0]), largest)
        for site, points in sites.items():
            try:
                scaled = [point._replace(level_g=scale * point.level_g) for point in points]
                yield Curve(*site, *rates_of(scaled, meaning, headings), self.source.name, points[0].line)
            except Unreadable as fault:
                self.problems.reject(self.source.name, fault.line, fault.column, fault.cause)

    def _level_and_value(self) -> tuple[int, int]:
        level, value = (cells.mapped_column(self.source, self.headings, self.reading, name) for name in FIELDS[:2])
        taken = (level, value, *self._keys.values())
        free = {i: h.casefold().replace("_", " ") for i, h in enumerate(self.headings) if h and i not in taken}
        kinds = {index: meaning_of(heading).kind for index, heading in free.items()}
        values = next(
            (
                found
                for kind in (self.told.kind, "rate", "probability", "return-period")
                if kind and (found := [index for index in free if kinds[index] == kind])
            ),
            [],
        )
        levels = [
            index
            for index, heading in free.items()
            if not kinds[index] and (_LEVEL_WORDS.search(heading) or measure_in(heading) or cells.unit_in(heading))
        ]
        levels, values = [level] if level is not None else levels, [value] if value is not None else values
        rest = [index for index in free if index not in (*levels, *values)]
        if len(rest) == (not levels) + (not values):
            levels, values = levels or rest[:1], values or rest[-1:]
        if len(levels) != 1 or len(values) != 1:
            raise ask(
                self.source,
                f"which column is the level of shaking, and which its rate or probability? The headings are "
                f"{cells.quoted(self.headings)}. Name them, as in --map level=HEADING value=HEADING.",
            )
        return levels[0], values[0]

    def _site(self, row: list[str], line: int, heading: str) -> tuple[str, str, float | None, float | None]:
        given = {name: row[index].strip() for name, index in self._keys.items() if index < len(row)}
        place = [
            self._number(row, self._keys[name], line) if given.get(name) else None for name in ("latitude", "longitude")
        ]
        name = given.get("name", "")
        if len(name) > 200 or "\0" in name:
            raise Unreadable(line, self.headings[self._keys["name"]], "is not a name of up to 200 characters")
        if given.get("measure") and not measure_in(given["measure"]):
            cause = f'"{given["measure"][:40]}" is neither PGA nor a spectral acceleration such as SA(1.0)'
            raise Unreadable(line, self.headings[self._keys["measure"]], cause)
        key = (given.get("measure", ""), heading)
        if key not in self._measures:
            self._measures[key] = self.told.measure_of(self.source, *key, self.title)
        # Our own exports put an apostrophe before text that a spreadsheet would run.
        name = re.sub(r"^'(?='*[=+\-@])", "", name)
        return name or self._file_name, self._measures[key], *position(place[0], place[1], line)

    def _number(self, row: list[str], index: int, line: int) -> float:
        if len(row) > len(self.headings):
            raise Unreadable(line, "", f"has {len(row)} fields where the header has {len(self.headings)}")
        return self._numbers.read(row[index] if index < len(row) else "", line, self.headings[index])

    def _scale(self, in_file: str, largest: float) -> float:
        unit = cells.agreed_unit(self.source, in_file, self.told.unit)
        if not unit and (named := cells.unit_in(self.title)) not in ("", "g"):
            raise ask(self.source, f"are the levels in {named}, as in the title? State the unit, as in --unit {named}.")
        if not unit and largest > _LARGEST_PLAUSIBLE_G:
            raise ask(self.source, f"in which unit are levels up to {largest:g}? State the unit, as in --unit gal.")
        if not unit:
            self.problems.note("Levels with no unit were read as g. If they are not, state the unit and import again.")
        return UNITS_G[unit or "g"]

    def _refuse_other_measures(self, text: str) -> None:
        if found := _NOT_ACCELERATION.search(text.casefold().replace("_", " ")):
            raise Unreadable(self.header_line, "", f"the curve is of {found[0]}, and only acceleration can be used")

    @property
    def _is_nshmp(self) -> bool:
        """nshmp-haz writes these headings and no title, so a title that says what the numbers are overrules them."""
        says_more = (
            kinds_in(self.title) or re.search(r"(?i)year|\byrs?\b|time", self.title) or cells.unit_in(self.title)
        )
        return [fold(heading) for heading in self.headings[:3]] == ["name", "lon", "lat"] and not says_more

    @cached_property
    def _keys(self) -> dict[str, int]:
        folded = [fold(re.sub(r"\(.*\)", "", heading)) for heading in self.headings]
        found = {name: next((folded.index(a) for a in aliases if a in folded), None) for name, aliases in _KEYS.items()}
        for name in _KEYS.keys() & self.reading.mapping.keys():
            found[name] = cells.mapped_column(self.source, self.headings, self.reading, name)
        return {name: index for name, index in found.items() if index is not None}

    @cached_property
    def _numbers(self) -> cells.Numbers:
        return cells.Numbers(self.source, self.body, self.reading)

    @cached_property
    def _measures(self) -> dict[tuple[str, str], str]:
        return {}

    @cached_property
    def _file_name(self) -> str:
        return name_of(self.source)
