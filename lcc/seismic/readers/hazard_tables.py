"""Hazard curves as tables: a row for each level, or (as OpenQuake and nshmp-haz write them) a row for each site."""

import re
from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import zip_longest

from core.formatting import count
from core.tables import Column, Problems, Reading, Source
from core.tables.columns import fold
from core.tables.rows import Row
from core.tables.values import is_rounded
from inventory.readers._matching import Preview, labels
from lcc.seismic.calc.hazard import measure_in
from lcc.seismic.readers import _several, _table_body, cells
from lcc.seismic.readers._other_content import OtherContent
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

FIELDS = ("level", "value", "name", "measure", "latitude", "longitude", "statistic")

_KEYS = {
    "name": ("identifier", "bridge", "bridgeid", "structurenumber", "name", "site", "sitename", "customsiteid", "id"),
    "measure": ("measure", "imt", "intensitymeasure"),
    "latitude": ("latitude", "lat"),
    "longitude": ("longitude", "lon", "long", "lng"),
    "statistic": ("statistic", "stat", "quantile", "fractile", "percentile", "realization", "realisation", "rlz"),
}
_PERHAPS_STATISTIC = ("kind", "component", "source", "sourcetype", "curve", "curvetype", "type", "case", "branch")
_LEVEL_WORDS = re.compile(r"level|ground ?motion|accel|intensity|\b(iml?|p?sa|pga)\b")
_NOT_ACCELERATION = re.compile(r"velocity|displacement|\b(pgv|pgd|mmi)\b")
_SPEED = re.compile(r"(?<![a-z])(?:cm|mm|m|in|ft) ?/ ?s(?:ec)?(?![a-z])")
_OTHER_UNITS = ("", "1yr", "1year", "peryear", "yr", "year", "years", "deg", "degrees", "percent")
_LARGEST_PLAUSIBLE_G = 10


def read(source: Source, told: Told, problems: Problems, reading: Reading) -> list[Curve]:
    rows = cells.without_margin(cells.rows_of(source, problems))
    if not any(_table_body.is_quantity(cell) for _, row in rows[:200] for cell in row):
        raise Unreadable(rows[-1][0] if rows else 1, "", "the file holds no hazard curve: it has no rows of numbers")
    _several.refuse_other_output(rows)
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
    if reading.glimpse:
        raise table.preview(by_site=wide is not None)
    return list(table.by_site() if wide is not None else table.by_level())


def _note_numbers_in_comments(source: Source, problems: Problems, rows: list[Row]) -> None:
    """A site named "#12" cannot be told from a row that was commented out."""
    comments = ((line, " ".join(row).split()) for line, row in rows if cells.is_comment(row))
    if lines := [str(line) for line, words in comments if cells.is_number(words[-1])]:
        problems.note(f"{source.name}: lines that begin with # were passed over: {', '.join(lines[:10])}.")


def _level_text(heading: str) -> str:
    """The level that a heading of a row-for-each-site table is, or empty."""
    text = re.sub(r"(?i)^poe-", "", heading) if heading[:1].isalpha() else heading
    return text if _table_body.is_quantity(text) else ""


def _is_unit(cell: str) -> bool:
    return fold(cell) in _OTHER_UNITS or (len(cell) < 12 and " " not in cell and bool(cells.unit_in(cell)))


def _is_wide_header(row: list[str]) -> bool:
    keys = {fold(cell) for cell in row} & {*_KEYS["name"], *_KEYS["latitude"], *_KEYS["statistic"]}
    return bool(keys) and sum(map(bool, map(_level_text, row))) >= 2


def _first_data_row(rows: list[Row]) -> int:
    """The row after the header; or, with no header, the first with two numbers."""
    numeric = next((i for i, (_, row) in enumerate(rows) if sum(map(_table_body.is_quantity, row)) >= 2), None)
    if numeric is None:
        raise Unreadable(rows[0][0], "", "the file holds no hazard curve: no row has both a level and a value")
    worded = [i for i in range(numeric) if len(rows[i][1]) > 1 and not any(map(_table_body.is_quantity, rows[i][1]))]
    return worded[-1] + 1 if worded else numeric


def _is_quiet(points: list[Point], meaning: Meaning) -> bool:
    """Whether no level but perhaps the lowest is ever exceeded, which leaves no curve."""
    higher = sorted(points, key=lambda point: point.level_g)[1:]
    return bool(higher) and meaning.kind != "return-period" and not any(point.value for point in higher)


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

    def preview(self, *, by_site: bool) -> Preview:
        """A table with a row for each site has its levels in its header, so they are not matched."""
        matched: dict[str, int | None] = dict(self._keys)
        if not by_site:
            found = zip(FIELDS, self._candidates(), strict=False)
            matched |= {name: columns[0] for name, columns in found if len(columns) == 1}
        columns = [Column(name, required=name in FIELDS[:2]) for name in FIELDS[2 * by_site :]]
        return Preview(self.header_line, self.headings, self.body, columns, matched)

    def by_site(self) -> Iterator[Curve]:
        columns = [index for index, heading in enumerate(self.headings) if _level_text(heading)]
        texts = [(self.header_line, [_level_text(self.headings[index])]) for index in columns]
        texts, in_header = _table_body.without_units(texts, 0, "")
        self._refuse_other_measures(self.title)
        self._keep_one_statistic()
        self.body = _table_body.without_summary_sites(
            self.source, self.problems, self.body, self._numbers, columns, self._keys
        )
        levels = [self._numbers.read(row[0], line, "") for line, row in texts]
        if self.headings[columns[0]].casefold().startswith("poe"):
            found, unit = meaning_of("poe", self.title), "g"
        elif self._is_nshmp and not self.told.kind and not in_header:
            found, unit = Meaning("rate"), "g"
            self.problems.note("A table headed name, lon, lat was read as nshmp-haz writes it: annual rates, and g.")
        else:
            refuse_scaled(self.header_line, self.title)
            found, unit = meaning_of(self.title), cells.unit_in(in_header)
        meaning, scale = self.told.meaning(self.source, found, "its values"), self._scale(unit, max(levels))
        if all(row[index].endswith("%") for _, row in self.body for index in columns if index < len(row)):
            meaning = replace(meaning, percent=True)
            self.body = [(line, [cell.removesuffix("%") for cell in row]) for line, row in self.body]
        quiet = []
        for line, row in self.body:
            try:
                if len(row) < len(self.headings):
                    raise Unreadable(line, "", f"has {len(row)} fields where the header has {len(self.headings)}")
                values = [self._number(row, index, line) for index in columns]
                points = [Point(line, scale * level, value) for level, value in zip(levels, values, strict=True)]
                site = self._site(row, line, "")
                if _is_quiet(points, meaning):
                    quiet.append(line)
                else:
                    yield Curve(*site, *rates_of(points, meaning, ("", "")), self.source.name, line)
            except OtherContent:
                raise
            except Unreadable as fault:
                self.problems.reject(self.source.name, fault.line, fault.column, fault.cause)
        self._pass_over_quiet(quiet, len(self.body))

    def by_level(self) -> Iterator[Curve]:
        level, value = self._level_and_value()
        self._refuse_other_measures(self.headings[level])
        self._keep_one_statistic()
        headings = self._tidy_body(level, value)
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
        quiet = {site: points[0].line for site, points in sites.items() if _is_quiet(points, meaning)}
        self._pass_over_quiet(list(quiet.values()), len(sites))
        for site, points in sites.items():
            if site in quiet:
                continue
            try:
                scaled = [point._replace(level_g=scale * point.level_g) for point in points]
                yield Curve(*site, *rates_of(scaled, meaning, headings), self.source.name, points[0].line)
            except Unreadable as fault:
                self.problems.reject(self.source.name, fault.line, fault.column, fault.cause)

    def _tidy_body(self, level: int, value: int) -> tuple[str, str]:
        """Takes summaries and units out of the rows. Gives the two headings, with any units that their cells held."""
        self.body = _table_body.without_labelled(self.source, self.problems, self.body, level, self._keys.values())
        if not self.body:
            raise Unreadable(self.header_line, "", "the file has a header but no hazard curve")
        self.body, in_levels = _table_body.without_units(self.body, level, self.headings[level])
        self.body, in_values = _table_body.without_units(self.body, value, self.headings[value])
        self.body = _table_body.without_unlabelled(
            self.source, self.problems, self.body, self._numbers, level, value, self._keys.get("name")
        )
        used = (level, value, *self._keys.values())
        unused = [name for index, name in enumerate(labels(self.headings)) if index not in used]
        if unused:
            self.problems.note(
                f'"{self.headings[value]}" was read, and these columns were not: {cells.quoted(unused)}.'
            )
        return (
            _table_body.level_heading(self.headings[level], in_levels, self.body[0][0]),
            _table_body.value_heading(self.headings[value], in_values, self.body[0][0]),
        )

    def _keep_one_statistic(self) -> None:
        """The file as a whole, or each row, may be a quantile or a part of the hazard."""
        if (column := self._keys.get("statistic")) is None:
            _several.check_file(self.source, self.title, self.told.curve)
        else:
            self.body = _several.rows_wanted(self.source, self.problems, self.body, column, self.told.curve)

    def _pass_over_quiet(self, lines: list[int], sites: int) -> None:
        if lines and len(lines) == sites:
            raise OtherContent("no shaking at any site", "Calculate the hazard for lower levels", lines[0])
        if lines:
            self.problems.note(
                f"{self.source.name}: passed over {count(len(lines), 'site')} where the hazard is zero at every level, "
                f"or at all but the lowest (the first is on line {lines[0]})."
            )

    def _level_and_value(self) -> tuple[int, int]:
        levels, values = self._candidates()
        if len(levels) != 1 or len(values) != 1:
            raise ask(
                self.source,
                f"which column is the level of shaking, and which its rate or probability? The headings are "
                f"{cells.quoted(labels(self.headings))}. Name them, as in --map level=HEADING value=HEADING. "
                "Of several curves, take the mean or the total.",
            )
        return levels[0], values[0]

    def _candidates(self) -> tuple[list[int], list[int]]:
        """The columns that could be the level, and those that could be the value."""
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
        if value is None and len(values) == 1:
            # A quantile is not taken unasked, nor one curve where another column is the mean or the total.
            if _several.is_quantile(self.headings[values[0]]):
                return levels, []
            if not _several.is_central(self.headings[values[0]]):
                values += [index for index in rest if index not in values and _several.is_central(free[index])]
        return levels, values

    def _site(self, row: list[str], line: int, heading: str) -> tuple[str, str, float | None, float | None]:
        given = {name: row[index].strip() for name, index in self._keys.items() if index < len(row)}
        name = given.get("name", "")
        if len(name) > 200 or "\0" in name:
            raise Unreadable(line, self.headings[self._keys["name"]], "is not a name of up to 200 characters")
        if is_rounded(name):
            raise Unreadable(
                line, self.headings[self._keys["name"]], f'"{name}" is a number that a spreadsheet has rounded'
            )
        if given.get("measure") and not measure_in(given["measure"]):
            cause = f'"{given["measure"][:40]}" is neither PGA nor a spectral acceleration such as SA(1.0)'
            raise Unreadable(line, self.headings[self._keys["measure"]], cause)
        key = (given.get("measure", ""), heading)
        if key not in self._measures:
            self._measures[key] = self._measure(*key)
        # Our own exports put an apostrophe before text that a spreadsheet would run.
        name = re.sub(r"^'(?='*[=+\-@])", "", name)
        return name or self._file_name, self._measures[key], *self._position(row, line)

    def _position(self, row: list[str], line: int) -> tuple[float | None, float | None]:
        """Where a curve has a name, a doubtful position does not cost it. Otherwise the position is its identity."""
        name = self._cell(row, "name")
        try:
            found = self._stated_position(row, line)
        except Unreadable as fault:
            if not name:
                raise
            self.problems.doubt(self.source.name, line, fault.column, fault.cause, "this position was not used")
            found = None, None
        known = self._positions.get(name, ()) if name and found[0] is None else ()
        return next(iter(known)) if len(known) == 1 else found

    def _stated_position(self, row: list[str], line: int) -> tuple[float | None, float | None]:
        given = [name for name in ("latitude", "longitude") if not cells.is_blank(self._cell(row, name))]
        if len(given) == 1:
            cause = "has no partner, and a position needs both latitude and longitude"
            self.problems.doubt(self.source.name, line, self.headings[self._keys[given[0]]], cause, "not used")
        if len(given) < 2:
            return None, None
        latitude, longitude = (self._number(row, self._keys[name], line) for name in given)
        return position(latitude, longitude, line)

    def _cell(self, row: list[str], name: str) -> str:
        return row[self._keys[name]].strip() if self._keys.get(name, len(row)) < len(row) else ""

    def _measure(self, in_row: str, heading: str) -> str:
        whole = next(filter(None, map(measure_in, (heading, self.title, _several.measure_folder(self.source)))), "")
        if not in_row and whole and self.told.measure not in ("", whole):
            cause = f"the file says that its measure is {whole}, not {self.told.measure}"
            raise OtherContent(f"{whole}, not {self.told.measure}", "Leave --measure out", self.header_line, cause)
        return self.told.measure_of(self.source, in_row, heading, self.title)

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
        """The nearest words that name a measure decide: `text`, the file's name, and then its folders."""
        stated = re.search(r"\bimt\W{1,3}([\w(.)]+)", text)
        other = stated[1] if stated and not measure_in(stated[1]) else ""
        for words in (text, *reversed(self.source.name.split("/"))):
            if found := _NOT_ACCELERATION.search(words.casefold().replace("_", " ")):
                other = other or found[0]
            if other or measure_in(words) or "measure" in self._keys or (words is text and cells.unit_in(text)):
                break
        if other:
            cause = f"the curve is of {other}, and only acceleration can be used"
            raise OtherContent(f"{other}, not acceleration", "Import a curve of PGA or SA", self.header_line, cause)

    @property
    def _is_nshmp(self) -> bool:
        """nshmp-haz writes these headings and no title, so a title that says what the numbers are overrules them."""
        says_more = (
            kinds_in(self.title) or re.search(r"(?i)year|\byrs?\b|time", self.title) or cells.unit_in(self.title)
        )
        start = [fold(heading) for heading in self.headings[:3]]
        is_grid = start[:2] == ["lon", "lat"] and bool(_several.measure_folder(self.source))
        return (start == ["name", "lon", "lat"] or is_grid) and not says_more

    @cached_property
    def _keys(self) -> dict[str, int]:
        folded = [fold(re.sub(r"\(.*\)", "", heading)) for heading in self.headings]
        found = {name: next((folded.index(a) for a in aliases if a in folded), None) for name, aliases in _KEYS.items()}
        if found["statistic"] is None:
            perhaps = (index for index, heading in enumerate(folded) if heading in _PERHAPS_STATISTIC)
            found["statistic"] = next((i for i in perhaps if _several.names_statistics(self.body, i)), None)
        place = [index for name in ("latitude", "longitude") if (index := found[name]) is not None]
        named = found["name"] if found["statistic"] is None and "name" not in self.reading.mapping else None
        if named is not None and _several.names_are_statistics(self.body, named, place):
            found |= {"name": None, "statistic": named}
        for name in _KEYS.keys() & self.reading.mapping.keys():
            found[name] = cells.mapped_column(self.source, self.headings, self.reading, name)
        return {name: index for name, index in found.items() if index is not None}

    @cached_property
    def _numbers(self) -> cells.Numbers:
        sample = [(line, [_table_body.split(cell)[0] for cell in row]) for line, row in self.body[:1000]]
        return cells.Numbers(self.source, sample, self.reading)

    @cached_property
    def _positions(self) -> dict[str, set[tuple[float | None, float | None]]]:
        """The positions that each name's rows give."""
        found = defaultdict(set)
        for line, row in self.body:
            if all(self._cell(row, name) for name in ("latitude", "longitude")):
                with suppress(Unreadable):
                    latitude, longitude = (self._number(row, self._keys[n], line) for n in ("latitude", "longitude"))
                    found[self._cell(row, "name")].add(position(latitude, longitude, line))
        return found

    @cached_property
    def _measures(self) -> dict[tuple[str, str], str]:
        return {}

    @cached_property
    def _file_name(self) -> str:
        return name_of(self.source)
