"""The number formats that make a workbook show something other than it stores: 0007, 8% or 100 ft."""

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


def telling_cells(content: io.BytesIO) -> Iterator[tuple[str, int, int, str]]:
    """The sheet, row and column (from 0) of each such cell, with its format's meaning: zeros, "%" or a unit."""
    if not zipfile.is_zipfile(content):
        return
    archive = zipfile.ZipFile(content)
    parts = {"xl/styles.xml", "xl/workbook.xml", "xl/_rels/workbook.xml.rels"}
    if not parts <= set(archive.namelist()) or not (styles := _styles(archive)):
        return
    cell = re.compile(rb'<c r="([A-Z]{1,3})(\d{1,9})"[^>]*? s="(' + b"|".join(styles) + rb')"[^>/]*>')
    links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    targets = {link.get("Id"): PurePosixPath("/xl", link.get("Target", "")) for link in links}
    for sheet in ElementTree.fromstring(archive.read("xl/workbook.xml")).iterfind("{*}sheets/{*}sheet"):
        link = next(value for key, value in sheet.items() if key.endswith("}id"))
        if (member := str(targets[link])[1:]) not in archive.namelist():
            continue
        with archive.open(member) as stream:
            rest = b""
            while block := stream.read(_BLOCK):
                for letters, row, style in cell.findall(rest + block):
                    yield sheet.get("name", ""), int(row) - 1, column_number(letters) - 1, styles[style]
                rest = block[-200:]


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
