"""PBF, through osmium. Only the wanted ways and their own nodes reach Python."""

import shutil
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import IO, Any

import numpy as np
import osmium

from networks.readers._osm.extract import Extract


def read(stream: IO[bytes], extract: Extract) -> None:
    with tempfile.TemporaryDirectory() as folder:
        # osmium chooses its format by a name's ending, and would fetch a name that is an address.
        with (path := Path(folder) / "extract.osm.pbf").open("wb") as copy:
            shutil.copyfileobj(stream, copy)
        try:
            _read(str(path), extract)
        except (RuntimeError, ValueError, IndexError, osmium.InvalidLocationError) as error:
            raise extract.refusal(f"the file is cut short or damaged ({error}). Download it again.") from None


def _read(path: str, extract: Extract) -> None:
    with osmium.io.Reader(path, osmium.osm.NOTHING) as reader:
        if reader.header().has_multiple_object_versions:
            raise extract.refusal("this is a history file. Use an extract of the present map.")
    positions = osmium.index.create_map("flex_mem")
    keeper, key, first = osmium.NodeLocationsForWays(positions), extract.choice.key, len(extract.refs)
    keeper.ignore_errors()
    # Nodes and ways are read apart, since not every file has its nodes first.
    for node in _objects(path, osmium.osm.NODE, keeper, osmium.filter.KeyFilter("place")):
        if node.location.valid():
            extract.add_place(dict(node.tags), node.lon, node.lat)
    stands_alone = _ways_hold_positions(path)
    handlers = [osmium.filter.KeyFilter(key), *[keeper] * (not stands_alone)]  # which sorts the positions
    for way in _objects(path, osmium.osm.WAY, *handlers):
        if extract.wants(way.tags.get(key)) and not way.deleted:
            extract.add_way(way.id, dict(way.tags), [node.ref for node in way.nodes])
            if stands_alone:
                _add_own_nodes(way, extract)
    needed = np.unique(np.frombuffer(extract.refs, np.int64)[first:])
    for ref in needed[needed >= 0].tolist():
        try:
            spot = positions.get(ref)
        except KeyError:
            continue
        if spot.valid():
            extract.add_node(ref, spot.lon, spot.lat)
    if len(needed) and needed[0] < 0:  # which osmium's index cannot hold
        for node in _objects(path, osmium.osm.NODE):
            if node.id < 0 and node.location.valid():
                extract.add_node(node.id, node.lon, node.lat)


def _objects(path: str, kind: Any, *handlers: Any) -> Iterator[Any]:
    with osmium.io.Reader(path, kind) as reader:
        yield from osmium.OsmFileIterator(reader, *handlers)


def _ways_hold_positions(path: str) -> bool:
    with osmium.io.Reader(path, osmium.osm.NOTHING) as reader:
        header = reader.header()
    return any(header.get(f"pbf_optional_feature_{place}") == "LocationsOnWays" for place in range(8))


def _add_own_nodes(way: Any, extract: Extract) -> None:
    for node in way.nodes:
        if node.location.valid():
            extract.add_node(node.ref, node.lon, node.lat)
