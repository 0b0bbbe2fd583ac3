"""OpenStreetMap's own formats: PBF, XML and Overpass JSON, each perhaps packed with gzip or bzip2."""

import bz2
import gzip
import re
import zlib
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import IO, Any

from core.errors import Refused
from core.tables import Source
from core.tables.source import MAX_UNPACKED_BYTES
from networks.readers._osm import pbf, text
from networks.readers._osm.extract import Extract
from networks.readers._osm.tags import Choice

CREDIT = "© OpenStreetMap contributors"
_PBF = re.compile(rb".{4}\n\tOSMHeader", re.DOTALL)
_XML = re.compile(r"\s*(<\?.*?\?>\s*|<!--.*?-->\s*|<!DOCTYPE[^>\[]*(\[.*?\])?\s*>\s*)*+<osm(Change)?[\s>/]", re.DOTALL)
_JSON = re.compile(r'\s*\{(?!.*"(features|FeatureCollection)").*"elements"\s*:\s*\[', re.DOTALL)
_NAMED = re.compile(r"\.(pbf|o5m|osm|osc|osh)(\.(gz|bz2|xml))*$", re.IGNORECASE)
_START = 16_384


def recognises(source: Source) -> bool:
    return source.is_text and bool(_NAMED.search(source.name) or _format(source))


def read(sources: Sequence[Source], choice: Choice) -> Extract:
    """Extracts that adjoin or overlap become one."""
    extract = Extract(choice)
    for source in sources:
        if not (kind := _format(source)):
            raise Refused(
                f"{source.name}: this is not OpenStreetMap's PBF, XML or Overpass JSON. If it is a download, it may "
                "have failed. Nothing was imported."
            )
        extract.begin(source.name)
        with _unpacked(source) as stream:
            if kind == "pbf":
                pbf.read(stream, extract)
            elif kind == "json":
                text.read_json(stream, extract)
            else:
                text.read_xml(stream, extract, source.stated_encoding)
        source.stated_encoding = source.stated_encoding or "utf-8"  # so that nobody guesses at that of a binary file
    return extract


def _format(source: Source) -> str:
    with _unpacked(source) as stream:
        start = stream.read(_START)
    if _PBF.match(start):
        return "pbf"
    words = start.replace(b"\0", b"").decode("ascii", "ignore")
    return "xml" if _XML.match(words) else "json" if _JSON.match(words) and '"Overpass' in words else ""


class _Limited:
    """A stream that may not unpack without end."""

    def __init__(self, stream: Any, name: str) -> None:
        self._stream, self._name, self._left = stream, name, MAX_UNPACKED_BYTES

    def read(self, size: int) -> bytes:
        block = self._stream.read(size)
        self._left -= len(block)
        if self._left < 0:
            raise Refused(f"{self._name}: unpacks to more than the limit of {MAX_UNPACKED_BYTES >> 30} GB. Use PBF.")
        return block


@contextmanager
def _unpacked(source: Source) -> Iterator[IO[bytes]]:
    with source.open() as stream:
        start = stream.read(4)
    with source.open() as stream:
        opener: Any = gzip.open if start[:2] == b"\x1f\x8b" else bz2.open if re.match(rb"BZh\d", start) else None
        limited: Any = _Limited(opener(stream), source.name) if opener else stream
        try:
            yield limited
        except (EOFError, zlib.error, gzip.BadGzipFile):
            raise Refused(
                f"{source.name}: the file is cut short or damaged. Download it again. Nothing was imported."
            ) from None
