"""XML and Overpass JSON. osmium's own XML reader would keep the objects that JOSM marks as deleted."""

import codecs
from collections.abc import Mapping
from functools import partial
from typing import IO, Any
from xml.parsers import expat

from core.schema import load_json
from networks.readers._osm.extract import Extract

_BLOCK = 1 << 20
_STOPPED = 'the server stopped early ("{}"), so roads are missing. Ask it for a smaller area.'


def read_xml(stream: IO[bytes], extract: Extract, encoding: str = "") -> None:
    elements, parser = _Elements(extract), expat.ParserCreate("utf-8" if encoding else None)
    parser.StartElementHandler, parser.EndElementHandler = elements.start, elements.end
    parser.EntityDeclHandler = elements.refuse_entity
    elements.parser = parser
    decoder, is_whole = codecs.getincrementaldecoder(encoding)() if encoding else None, False
    try:
        for place, block in enumerate(iter(partial(stream.read, _BLOCK), b"")):
            block = decoder.decode(block).encode() if decoder else block
            parser.Parse(block if place or b"\0" in block[:4] else block.removeprefix(codecs.BOM_UTF8).lstrip())
        is_whole = True
        parser.Parse(b"", True)
    except expat.ExpatError as error:
        if is_whole:
            raise extract.refusal(f"the file is cut short at line {error.lineno}. Download it again.") from None
        raise extract.refusal(
            f"line {error.lineno} is not valid XML ({expat.ErrorString(error.code)}). If the text is not in the "
            "encoding that it declares, name the right one (--encoding)."
        ) from None
    except (ValueError, LookupError, OverflowError) as error:
        raise extract.refusal(f"line {parser.CurrentLineNumber}: {_cause(error)}.") from None


class _Elements:
    def __init__(self, extract: Extract) -> None:
        self.parser: Any = None
        self._extract, self._key = extract, extract.choice.key
        self._object: dict[str, str] | None = None
        self._tags: dict[str, str] = {}
        self._refs: list[int] = []
        self._remark: list[str] = []

    def start(self, name: str, given: dict[str, str]) -> None:
        if name == "nd":
            if self._object is not None:
                self._refs.append(int(given["ref"]))
                if "lat" in given:  # Overpass's "out geom"
                    self._extract.add_node(self._refs[-1], *_position(given))
        elif name == "tag":
            self._tags[given["k"].strip()] = given["v"].strip()
        elif name in ("node", "way", "relation"):
            is_gone = given.get("action") == "delete" or given.get("visible") == "false"
            self._object, self._tags, self._refs = None if is_gone or name == "relation" else given, {}, []
        elif name == "remark":
            self.parser.CharacterDataHandler = self._remark.append
        elif name == "osmChange":
            raise self._extract.refusal("this is a file of changes. Use an extract of the present map.")

    def end(self, name: str) -> None:
        if name == "remark":
            self.parser.CharacterDataHandler = None
            _check_remark("".join(self._remark), self._extract)
        elif self._object is not None and name == "node":
            _add_node(self._object, self._tags, self._extract)
        elif self._object is not None and name == "way" and self._extract.wants(self._tags.get(self._key)):
            self._extract.add_way(int(self._object["id"]), self._tags, self._refs)

    def refuse_entity(self, *declaration: Any) -> None:
        raise self._extract.refusal("it declares XML entities, which OpenStreetMap's files never do.")


def read_json(stream: IO[bytes], extract: Extract) -> None:
    content = b"".join(iter(partial(stream.read, _BLOCK), b""))
    data = load_json(content.decode("utf-8-sig", "replace"), extract.files[-1])
    _check_remark(str(data.get("remark", "")), extract)
    if not isinstance(data.get("elements"), list):
        raise extract.refusal("it has no list of elements.")
    for number, element in enumerate(data["elements"], 1):
        try:
            given = {str(key): str(value) for key, value in element.get("tags", {}).items()}
            if element["type"] == "node":
                _add_node(element, given, extract)
            elif element["type"] == "way" and extract.wants(given.get(extract.choice.key)):
                extract.add_way(int(element["id"]), given, map(int, element["nodes"]))
                for ref, spot in zip(element["nodes"], element.get("geometry", ()), strict=False):
                    if spot:
                        extract.add_node(int(ref), *_position(spot))
        except (ValueError, LookupError, OverflowError, TypeError, AttributeError) as error:
            raise extract.refusal(f"element {number}: {_cause(error)}.") from None


def _add_node(node: Mapping[str, Any], given: Mapping[str, str], extract: Extract) -> None:
    x, y = _position(node)
    extract.add_node(int(node["id"]), x, y)
    if given:
        extract.add_place(given, x, y)


def _position(given: Mapping[str, Any]) -> tuple[float, float]:
    x, y = float(given["lon"]), float(given["lat"])
    if not (abs(x) <= 180 and abs(y) <= 90):
        raise ValueError(f"lon {x:g}, lat {y:g} is not on the earth")
    return round(x, 7), round(y, 7)


def _check_remark(remark: str, extract: Extract) -> None:
    if "error" in remark.lower():
        raise extract.refusal(_STOPPED.format(" ".join(remark.split())[:200]))


def _cause(error: Exception) -> str:
    if isinstance(error, KeyError):
        return f'"{error.args[0]}" is missing'
    if str(error).startswith(("could not convert", "invalid literal")):
        return f"{str(error).partition(': ')[2][:40]} is not a number"
    return "an id is too large" if isinstance(error, OverflowError) else str(error)[:120]
