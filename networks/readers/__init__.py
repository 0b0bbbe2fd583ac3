"""Readers for a network's files. Each adds what it finds to one `Draft`."""

from collections.abc import Sequence

from core.errors import Refused
from core.schema import load_json
from core.tables import Problems, Reading, Source
from networks.readers import geojson, graphml, records, table
from networks.readers.draft import Draft


def read(sources: Sequence[Source], problems: Problems, reading: Reading) -> Draft:
    if unknown := [name for name in reading.mapping if name not in table.FIELDS]:
        raise Refused(f'"{unknown[0]}" is not a field of this import. The fields are {", ".join(table.FIELDS)}.')
    draft = Draft(problems, reading)
    for source in sources:
        start = source.head(4096).lstrip("\ufeff \t\n")[:1]
        if start == "<":
            graphml.read(source, draft)
        elif start in ("{", "["):
            data = load_json(source.read_text(), source.name)
            (geojson.read if geojson.recognises(data) else records.read)(source.name, data, draft)
        else:
            table.read(source, draft)
    draft.finish()
    return draft
