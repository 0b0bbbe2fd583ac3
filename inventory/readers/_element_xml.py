"""FHWA's element file: `FHWAELEMENT` with flat `FHWAED` records, read one at a time."""

import re
from collections.abc import Callable, Iterator
from datetime import date
from typing import NoReturn
from xml.parsers import expat

from core.errors import Refused
from core.tables import Source
from inventory.readers import nbi_items
from inventory.readers._element_rows import ASK_DATE, File, Row, Unreadable, When, Whose, past

ROOT, RECORD = "FHWAELEMENT", "FHWAED"
TAGS = {
    **{"region": "STATE", "bridge": "STRUCNUM", "element": "EN", "parent": "EPN", "quantity": "TOTALQTY"},
    **{"cs1": "CS1", "cs2": "CS2", "cs3": "CS3", "cs4": "CS4"},
}
_KNOWN = frozenset(TAGS.values())
_BLOCK = 1 << 16
_LONGEST_TAG = 1 << 20
_LONGEST_VALUE = 1000
_DEEPEST = 40
_MOST_NAMES = 1000
_YEAR_IN_NAME = re.compile(r"(?:^|/)(20\d\d)(?:[A-Za-z]{2}(?![A-Za-z])|[^/\d]*(?i:element))")


def is_xml(source: Source) -> bool:
    return bool(re.match(r"\s*<[?!A-Za-z]", source.head(1000)))


def read(
    source: Source, file: File, progress: Callable[[int], None], region: str | None, when: When | None
) -> Iterator[Row]:
    """A row's line is that of its record's opening tag. `region` serves records that name no state."""
    file.headings = TAGS
    for record in _records(source, progress):
        when = when or _year_in_name(file)
        try:
            whose = Whose(nbi_items.identifier(record.get("STRUCNUM", "")), record.get("STATE") or region, when)
        except ValueError as error:
            file.reject(record.line, "bridge", str(error))
            yield Row(record.line, None, None, is_bad=True)
            continue
        if record.fault:
            file.reject(record.line, *record.fault)
            yield Row(record.line, whose, None, is_bad=True)
        else:
            yield file.parsed(record.line, whose, record)


def _year_in_name(file: File) -> When:
    """FHWA names its files like 2015OR_ElementData.xml. Another year in a name may be that of a download."""
    if not (years := _YEAR_IN_NAME.findall(file.name)):
        raise Refused(f"{file.name}: FHWA's XML holds no date. {ASK_DATE}")
    try:
        day = past(date(int(years[-1]), 1, 1))
    except Unreadable:
        raise Refused(f"{file.name}: the year in its name is in the future. {ASK_DATE}") from None
    file.problems.note(
        f"{file.name}: FHWA's XML holds no date, so its elements were dated {day.year}, from the file's name. "
        "For another year, or a day, give --date."
    )
    return When(day, year_only=True)


class _Record(dict[str, str]):
    """The text under each of FHWA's tags. `fault` is a tag, and what is wrong with it."""

    line = 0
    fault: tuple[str, str] | None = None


def _records(source: Source, progress: Callable[[int], None]) -> Iterator[_Record]:
    reader, done, is_empty = _Reader(source.name), 0, True
    with source.open_text() as text:
        while True:
            block = text.read(_BLOCK)
            records = reader.feed(block)
            is_empty &= not records
            yield from records
            progress(done := done + len(block))
            if not block:
                break
    if is_empty:
        raise Refused(f"{source.name}: this XML holds no {RECORD} records of FHWA's elements. Nothing was imported.")


class _Reader:
    """Entities and addresses can only be declared in a DOCTYPE, which is refused before any of it is read."""

    def __init__(self, name: str) -> None:
        self._name, self._depth, self._fed = name, 0, 0
        self._done: list[_Record] = []
        self._record: _Record | None = None
        self._record_depth, self._tag = 0, ""
        self._names: dict[str, str] = {}
        self._parser = parser = expat.ParserCreate(intern=self._names)
        parser.buffer_text = True
        parser.StartDoctypeDeclHandler = self._doctype
        parser.StartElementHandler, parser.EndElementHandler = self._start, self._end
        parser.CharacterDataHandler = self._text

    def feed(self, block: str) -> list[_Record]:
        """The records that this block completes. An empty block ends the file."""
        try:
            self._parser.Parse(block, not block)
        except expat.ExpatError as error:
            self._refuse(f"the XML is damaged or cut short ({expat.ErrorString(error.code)}). Export it again")
        self._fed += len(block.encode())
        # The position may be kept in 32 bits.
        if block and (self._fed - self._parser.CurrentByteIndex) % 2**32 > _LONGEST_TAG:
            self._refuse(f"a tag or a comment is longer than the limit of {_LONGEST_TAG:,} characters")
        if len(self._names) > _MOST_NAMES:
            self._refuse(f"the XML has more than the limit of {_MOST_NAMES:,} kinds of tag")
        done, self._done = self._done, []
        return done

    def _refuse(self, cause: str) -> NoReturn:
        raise Refused(f"{self._name}, line {self._parser.CurrentLineNumber}: {cause}. Nothing was imported.") from None

    def _doctype(self, *declaration: object) -> None:
        self._refuse("XML with a DOCTYPE is not read, since it may declare entities. FHWA's files have none: remove it")

    def _start(self, tag: str, attributes: object) -> None:
        self._depth += 1
        tag = tag if tag in _KNOWN else tag.rpartition(":")[2].upper()
        if self._depth > _DEEPEST or (tag == RECORD and self._record is not None):
            self._refuse("its tags lie inside each other, where FHWA's records follow one another")
        if tag == RECORD:
            self._record, self._record_depth = _Record(), self._depth
            self._record.line = self._parser.CurrentLineNumber
        elif (record := self._record) is not None:
            if self._tag:
                record.fault = self._tag, "holds another tag"
            elif tag in _KNOWN and self._depth == self._record_depth + 1:
                record.fault = (tag, "is given twice in one record") if tag in record else record.fault
                record[tag], self._tag = "", tag

    def _text(self, text: str) -> None:
        if self._tag and (record := self._record) is not None:
            record[self._tag] += text
            if len(record[self._tag]) > _LONGEST_VALUE:
                record[self._tag], record.fault = "", (self._tag, f"is longer than {_LONGEST_VALUE:,} characters")

    def _end(self, tag: str) -> None:
        if (record := self._record) is not None:
            if self._tag:
                record[self._tag], self._tag = record[self._tag].strip(), ""
            elif self._depth == self._record_depth:
                self._done.append(record)
                self._record = None
        self._depth -= 1
