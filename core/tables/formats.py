"""Where a workbook shows something other than its library gives: 0007, 8%, 100 ft or #REF!."""

import io
import re
import zipfile
from collections.abc import Iterator
from pathlib import PurePosixPath
from xml.etree import ElementTree

from core.tables.source import column_number
from core.units import FORCE_KN, LENGTH_M

_BUILT_IN = {"9": "0%", "10": "0.00%"}
_BLOCK = 8 << 20
_CELL = re.compile(rb"<(?:\w+:)?c( [^<>]*[^/<>])>((?:[^<]++|<(?!/?(?:\w+:)?c[ >]))*+)</(?:\w+:)?c>")
UNCALCULATED = "#UNCALCULATED!"


def telling_cells(content: io.BytesIO) -> Iterator[tuple[str, int, int, str]]:
    """The sheet, row and column (from 0) of each such cell, with its format's meaning: zeros, "%" or a unit."""
    if (
        not (archive := _archive(content))
        or "xl/styles.xml" not in archive.namelist()
        or not (styles := _styles(archive))
    ):
        return
    cell = re.compile(rb'<c r="([A-Z]{1,3})(\d{1,9})"[^>]*? s="(' + b"|".join(styles) + rb')"[^>/]*>')
    for sheet, block in _blocks(archive):
        for letters, row, style in cell.findall(block):
            yield sheet, int(row) - 1, column_number(letters) - 1, styles[style]


def _failed_cells(content: io.BytesIO) -> Iterator[tuple[str, int, int, str]]:
    """Likewise each cell that holds an error, or a formula with no result, both of which the library gives as empty.

    A program that writes formulas without calculating them stores nothing or 0, and asks for a calculation on opening.
    """
    if not (archive := _archive(content)):
        return
    uncalculated = re.search(rb'fullCalcOnLoad="(1|true)"', archive.read("xl/workbook.xml"))
    for sheet, block in _blocks(archive):
        for tag, inside in _CELL.findall(block) if re.search(rb'<(\w+:)?f[ >]| t="e"', block) else ():
            value = found[1] if (found := re.search(rb"<(?:\w+:)?v(?: [^>]*)?>([^<]*)<", inside)) else b""
            no_result = (not value and b' t="str"' not in tag) or (uncalculated and value in (b"", b"0"))
            is_error = b' t="e"' in tag and value.startswith(b"#")
            place = re.search(rb'\br="([A-Z]{1,3})(\d{1,9})"', tag)
            if place and (is_error or (no_result and re.search(rb"<(\w+:)?f[ >/]", inside))):
                text = value.decode(errors="replace") if is_error else UNCALCULATED
                yield sheet, int(place[2]) - 1, column_number(place[1]) - 1, text


def _archive(content: io.BytesIO) -> zipfile.ZipFile | None:
    archive = zipfile.ZipFile(content) if zipfile.is_zipfile(content) else None
    return archive if archive and {"xl/workbook.xml", "xl/_rels/workbook.xml.rels"} <= set(archive.namelist()) else None


def _members(archive: zipfile.ZipFile) -> Iterator[tuple[str, str]]:
    """Each sheet's name, with that of its XML."""
    present = set(archive.namelist())
    links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    targets = {link.get("Id"): PurePosixPath("/xl", link.get("Target", "")) for link in links}
    for sheet in ElementTree.fromstring(archive.read("xl/workbook.xml")).iterfind("{*}sheets/{*}sheet"):
        link = next(value for key, value in sheet.items() if key.endswith("}id"))
        if (member := str(targets[link])[1:]) in present:
            yield sheet.get("name", ""), member


def _blocks(archive: zipfile.ZipFile) -> Iterator[tuple[str, bytes]]:
    """Each sheet's name with its XML, in pieces that end with a whole row."""
    for name, member in _members(archive):
        with archive.open(member) as stream:
            rest = b""
            while block := stream.read(_BLOCK):
                whole, _, rest = (rest[-_BLOCK:] + block).rpartition(b"row>")
                yield name, whole


def _styles(archive: zipfile.ZipFile) -> dict[bytes, str]:
    root = ElementTree.fromstring(archive.read("xl/styles.xml"))
    codes = _BUILT_IN | {each.get("numFmtId", ""): each.get("formatCode", "") for each in root.iterfind("{*}numFmts/*")}
    meanings = (_meaning(codes.get(style.get("numFmtId", ""), "")) for style in root.iterfind("{*}cellXfs/*"))
    return {str(index).encode(): meaning for index, meaning in enumerate(meanings) if meaning}


def _meaning(code: str) -> str:
    code = code.partition(";")[0]
    if re.fullmatch("0{2,60}", code):
        return code
    if re.fullmatch(r"[#0,.]+(\\? )?%", code):
        return "%"
    shown = re.fullmatch(r'[#0,.]+((?: |\\.|"[^"]*")+)', code)
    unit = re.sub(r'[\\" ]', "", shown[1]).lower() if shown else ""
    return unit if unit in LENGTH_M or unit in FORCE_KN else ""
