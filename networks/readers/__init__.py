"""Readers for a network's files. Each adds what it finds to one `Draft`."""

from collections.abc import Iterable, Mapping, Sequence

from core.errors import Refused
from core.schema import load_json
from core.tables import Problems, Reading, Source
from networks.readers import (
    _cells,
    _directions,
    _gis,
    _gmns,
    _lengths,
    _nodes,
    _positions,
    _tntp,
    geojson,
    graphml,
    records,
    table,
)
from networks.readers.draft import Draft


def read(
    sources: Sequence[Source],
    problems: Problems,
    reading: Reading,
    options: Mapping[str, str] | None = None,
    held_nodes: Iterable[str] = (),
) -> Draft:
    """`options` may hold `crs`, `length_unit` and `direction`. `held_nodes` are the names that the network has now."""
    if unknown := [name for name in reading.mapping if name not in table.FIELDS]:
        raise Refused(f'"{unknown[0]}" is not a field of this import. The fields are {", ".join(table.FIELDS)}.')
    draft = Draft(problems, reading, options=options or {})
    for name, choices in (("length_unit", _lengths.UNITS), ("direction", _directions.CHOICES)):
        if (chosen := draft.options.get(name)) and chosen not in choices:
            raise Refused(f'{name}: "{chosen[:40]}" is not one of {", ".join(choices)}.')
    others, folder = _gmns.gather(_gis.read(sources, draft), draft)
    if reading.glimpse:
        others.sort(key=lambda source: not table._recognises(source, draft, links_only=True))
    for source in others:
        _read_one(source, draft, folder, is_packed="/" in source.name and len(sources) > 1)
    if len(counts := [f"{len(links):,} from {file}" for file, links in draft.by_file().items()]) > 1:
        problems.note(
            f"Links were taken from several files: {', '.join(counts[:10])}. Check that none repeats another."
        )
    _nodes.merge(draft, held_nodes)
    _positions.settle(draft)
    _directions.settle(draft)
    _lengths.settle(draft)
    draft.finish()
    return draft


def _read_one(source: Source, draft: Draft, folder: _gmns.Folder, is_packed: bool) -> None:
    start = source.head(4096).lstrip("\ufeff \t\n")[:1]
    if _tntp.recognises(source):
        _tntp.read(source, draft)
    elif start == "<":
        graphml.read(source, draft)
    elif start in ("{", "["):
        data = load_json(source.read_text(), source.name)
        if isinstance(data, dict) and data.get("type") == "Topology":
            raise Refused(f"{source.name}: TopoJSON is not read. {_cells.FORMATS}")
        (geojson.read if geojson.recognises(data) else records.read)(source.name, data, draft)
    elif is_packed and not source.name.lower().endswith(_cells.TABLE_ENDINGS) and not table._recognises(source, draft):
        draft.problems.note(f"{source.name} holds neither links nor nodes, and was not read.")
    else:
        table.read(source, draft, folder)
