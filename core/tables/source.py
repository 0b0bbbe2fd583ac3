"""A user's file, or a member of their zip, opened as bytes or as text in whichever encoding it has."""

import codecs
import io
import lzma
import re
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass, field, replace
from functools import cache, cached_property, partial
from pathlib import Path, PurePosixPath
from typing import IO, Any

from charset_normalizer import from_bytes

from core.errors import Refused
from core.tables import _gis_parts, _packing

MAX_FILE_BYTES = 4 * 1024**3
MAX_UNPACKED_BYTES = 8 * 1024**3
MAX_ZIP_MEMBERS = 700_000
MAX_PACKING = 200
MAX_WORKBOOK_CELLS = 30_000_000
SHAPEFILE_START = b"\x00\x00\x27\x0a"
GEOPACKAGE_START = b"SQLite format 3\x00"
_BLOCK = 1 << 20
_CELLS_A_BYTE = 10  # a workbook that is full of data has under one
_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]
_OLD_EXCEL = b"\xd0\xcf\x11\xe0"
_PAPERWORK = re.compile(r"(read_?me|licen[cs]e)(\.\w+)?|.*\.(pdf|docx?)", re.IGNORECASE)
_DAMAGE = (zipfile.BadZipFile, zlib.error, EOFError, NotImplementedError, lzma.LZMAError, OSError)


@dataclass
class _Room:
    """How many more cells the workbooks of one zip may hold between them."""

    name: str
    limit: int
    taken: int = 0

    def take(self, cells: int) -> None:
        self.taken += cells
        if self.taken > self.limit:
            raise Refused(f"{self.name}: its workbooks span more than the limit of {self.limit:,} cells. Use CSV.")


@dataclass
class Source:
    name: str
    size: int
    _open: Callable[[], AbstractContextManager[IO[bytes]]]
    is_workbook: bool = False
    stated_encoding: str = ""
    stated_sheet: str = ""
    grids: dict[str, list[list[Any]]] | None = None
    """A workbook's sheets by name, once they have been read: the stated one, or else those that are not hidden."""
    stated_crs: str = ""
    gis: str = ""
    """shapefile, geopackage or geodatabase, for a file that `gis.layers` reads."""
    _parts: dict[str, "Source"] = field(default_factory=dict, repr=False)
    _layers: list[Any] | None = field(default=None, repr=False)
    _room: "_Room | None" = field(default=None, repr=False, compare=False)

    @property
    def is_text(self) -> bool:
        return not (self.is_workbook or self.gis)

    @property
    def titles(self) -> list[str]:
        """The names of the sheets or layers, once they have been read."""
        return [layer.name for layer in self._layers] if self._layers else list(self.grids or ())

    @contextmanager
    def open(self) -> Iterator[IO[bytes]]:
        opened = False
        try:
            with self._open() as stream:
                opened = True
                yield stream
        except (*_DAMAGE, ValueError, RuntimeError) as error:
            if opened and not isinstance(error, _DAMAGE):
                raise
            raise Refused(f"{self.name}: the file is damaged or cannot be unpacked ({error}).") from None

    @contextmanager
    def open_text(self) -> Iterator[IO[str]]:
        """Decoded text, with every kind of line end read as a newline."""
        encoding = self.encoding
        with self.open() as stream:
            try:
                yield io.TextIOWrapper(stream, encoding=encoding)
            except UnicodeError:
                raise Refused(f"{self.name}: the text is not valid {encoding}. Save it as UTF-8.") from None

    def read_text(self) -> str:
        with self.open_text() as text:
            return text.read()

    def head(self, characters: int = 65536) -> str:
        """The start of the text, by which to tell formats apart. Empty for a workbook or a GIS file."""
        if not self.is_text:
            return ""
        with self.open_text() as text:
            return text.read(characters)

    @cached_property
    def encoding(self) -> str:
        if self.gis:
            raise Refused(f"{self.name}: this kind of record cannot be read from a {self.gis}.")
        with self.open() as stream:
            start = stream.read(4096)
            for mark, encoding in _MARKS:
                if start.startswith(mark):
                    return encoding
            if self.stated_encoding:
                return self.stated_encoding
            if b"\0" in start:
                even, odd = start[::2].count(0), start[1::2].count(0)
                if max(even, odd) < len(start) / 4 or min(even, odd) > len(start) / 20:
                    raise Refused(
                        f"{self.name}: this is not a text file, a workbook, a zipped shapefile or a GeoPackage."
                    )
                return "utf-16-le" if odd > even else "utf-16-be"
            decoder, block = codecs.getincrementaldecoder("utf-8")(), start
            try:
                while block:
                    decoder.decode(block)
                    block = stream.read(_BLOCK)
            except UnicodeDecodeError:
                sample = block + stream.read(_BLOCK)
                text = sample.decode("utf-8", "replace")
                if len(sample) - len(text) > 3 * text.count("\ufffd"):
                    near = text[max(text.index("\ufffd") - 20, 0) :][:40]
                    raise Refused(f"{self.name}: the text is UTF-8 with a damaged character, near {near!r}.") from None
                return _legacy_encoding(sample)
        return "utf-8-sig"

    @property
    def encoding_is_guessed(self) -> bool:
        return self.is_text and not (self.stated_encoding or self.encoding.startswith("utf"))


def open_sources(path: Path, name: str = "", encoding: str = "", sheet: str = "", crs: str = "") -> list[Source]:
    """The file at `path`, or each file in it when it is a zip. `name` is what messages call it."""
    name = name or path.name
    if encoding:
        try:
            "".encode(encoding)
        except LookupError:
            raise Refused(f'"{encoding}" is not a known text encoding.') from None
    stated: dict[str, Any] = {"stated_encoding": encoding, "stated_sheet": sheet, "stated_crs": crs.strip()}
    if path.suffix.lower() == ".gdb" and path.is_dir():
        return _gis_parts.gather(
            [_file(part, f"{name}/{part.name}", stated) for part in path.glob("a*.gdbtabl?")]
        ) or _no_tables(name)
    try:
        size = path.stat().st_size
        with path.open("rb") as stream:
            start = stream.read(16)
    except OSError as error:
        raise Refused(f"{name}: cannot be opened ({error.strerror}).") from None
    if size == 0:
        raise Refused(f"{name}: the file is empty.")
    if size > MAX_FILE_BYTES:
        raise Refused(f"{name}: the file is larger than the limit of {MAX_FILE_BYTES >> 30} GB.")
    whole = replace(_file(path, name, stated), is_workbook=start.startswith(_OLD_EXCEL))
    if start == GEOPACKAGE_START:
        return [replace(whole, gis="geopackage", _parts={"layer.gpkg": whole})]
    if start.startswith(SHAPEFILE_START) and path.suffix.lower() == ".shp":
        beside = (each for each in path.parent.iterdir() if each.stem == path.stem and each.is_file())
        parts = [each for each in beside if each.suffix.lower() in _gis_parts.SHAPEFILE_PARTS]
        return _gis_parts.gather(
            [_file(each, str(PurePosixPath(name).with_suffix(each.suffix)), stated) for each in parts]
        )
    if start[:4] not in (b"PK\x03\x04", b"PK\x05\x06"):
        return [whole]
    try:
        archive = zipfile.ZipFile(io.BytesIO(path.read_bytes()) if size < 256 * _BLOCK else path)
    except (*_DAMAGE, ValueError, OSError) as error:
        raise Refused(f"{name}: the zip or workbook is damaged ({error}).") from None
    members = [member for member in archive.infolist() if _is_content(member)]
    _check_unpacked(name, size, members)
    try:
        if understated := next((each for each in members if _packing.is_understated(archive, each)), None):
            raise zipfile.BadZipFile(f"{understated.filename} unpacks to more than its stated size")
    except (*_DAMAGE, ValueError) as error:
        raise Refused(f"{name}: the zip or workbook is damaged ({error}).") from None
    if {"[Content_Types].xml", "META-INF/manifest.xml"} & set(archive.namelist()):
        whole.is_workbook = True
        return [whole]
    members = [member for member in members if not _PAPERWORK.fullmatch(PurePosixPath(member.filename).name)]
    if not members:
        raise Refused(f"{name}: the zip holds no files of data.")
    if any(member.flag_bits & 1 for member in members):
        raise Refused(f"{name}: the zip is protected by a password. Unpack it first.")
    stated["_room"] = _Room(name, max(MAX_WORKBOOK_CELLS, _CELLS_A_BYTE * size))
    files = [
        Source(
            f"{name}/{member.filename}",
            member.file_size,
            partial(archive.open, member),
            member.filename.lower().endswith((".xlsx", ".xlsm", ".xls", ".ods")),
            **stated,
        )
        for member in sorted(members, key=lambda member: member.filename)
    ]
    return _gis_parts.gather(files)


def _file(path: Path, name: str, stated: dict[str, Any]) -> Source:
    return Source(name, path.stat().st_size, lambda: path.open("rb"), **stated)


def _no_tables(name: str) -> list[Source]:
    raise Refused(f"{name}: the folder holds no tables of a geodatabase.")


def _check_unpacked(name: str, size: int, members: list[zipfile.ZipInfo]) -> None:
    unpacked = sum(member.file_size for member in members)
    if unpacked > MAX_UNPACKED_BYTES or len(members) > MAX_ZIP_MEMBERS:
        raise Refused(
            f"{name}: unpacks to more than the limit of {MAX_UNPACKED_BYTES >> 30} GB or {MAX_ZIP_MEMBERS:,} files."
        )
    if unpacked > max(MAX_PACKING * size, 64 * _BLOCK):
        raise Refused(f"{name}: unpacks to more than the limit of {MAX_PACKING} times its size. Unpack it first.")


def check_workbook(name: str, content: io.BytesIO) -> None:
    """Refuse a sheet whose rows times its columns are too many to hold, however few of its cells are filled."""
    if not zipfile.is_zipfile(content):
        return
    archive = zipfile.ZipFile(content)
    _check_unpacked(name, len(content.getbuffer()), archive.infolist())
    for member in (member for member in archive.namelist() if re.search(r"worksheets/[^/]*\.xml$", member)):
        _check_spans(name, {"": _extent(archive, member)})


def _extent(archive: zipfile.ZipFile, member: str) -> tuple[int, int]:
    """The rows and columns of a sheet of xlsx, up to its last cell that holds anything."""
    rows = columns = 0
    with archive.open(member) as stream:
        rest = b""
        while block := stream.read(8 * _BLOCK):
            for letters, row in re.findall(rb'<c [^<>]*?r="([A-Z]{1,3})(\d{1,9})"[^<>/]*>', rest + block):
                rows, columns = max(rows, int(row)), max(columns, column_number(letters))
            rest = block[-200:]
    return rows, columns


def _check_spans(name: str, extents: dict[str, tuple[int, int]]) -> None:
    """Refuse sheets whose rows times columns are too many between them."""
    if sum(rows * columns for rows, columns in extents.values()) <= MAX_WORKBOOK_CELLS:
        return
    sheet, (rows, columns) = max(extents.items(), key=lambda item: item[1][0] * item[1][1])
    subject, advice = ("its sheets span", "name one with --sheet, ") if len(extents) > 1 else ("a sheet spans", "")
    which = f'"{sheet}"' if sheet else "It"
    raise Refused(
        f"{name}: {subject} more than the limit of {MAX_WORKBOOK_CELLS:,} cells. {which} reaches row {rows:,} and "
        f"column {columns:,}. Delete any stray cells, {advice}or use CSV."
    )


@cache
def column_number(letters: bytes) -> int:
    return sum((letter - ord("@")) * 26**place for place, letter in enumerate(reversed(letters)))


def _is_content(member: zipfile.ZipInfo) -> bool:
    parts = PurePosixPath(member.filename).parts
    return not member.is_dir() and bool(parts) and not parts[-1].startswith(".") and "__MACOSX" not in parts


def _legacy_encoding(sample: bytes) -> str:
    """Windows-1252 where accents are scattered among plain letters; otherwise the likeliest code page."""
    high = [byte > 127 for byte in sample]
    in_runs = sum(a and b and c for a, b, c in zip(high, high[1:], high[2:], strict=False))
    if in_runs * 5 < sum(high):
        try:
            sample.decode("cp1252")
            return "cp1252"
        except UnicodeDecodeError:
            pass
    accented = b"\n".join(line for line in sample.splitlines() if not line.isascii())
    best = from_bytes(accented).best()
    return best.encoding if best and not best.encoding.startswith("utf") else "latin-1"
