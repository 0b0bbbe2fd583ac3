"""Headings as ArcGIS cuts them and as databases abbreviate them, each checked against the values beneath it."""

import re
from collections.abc import Iterator, Mapping, Sequence

from core.tables.columns import _BRACKETS, Column, Evidence, Likeness, Match, _by_name, _match, _places, _tokens, fold
from core.tables.records import Table
from core.units import FORCE_KN, LENGTH_M

_CUT_AT = (10, 13, 30, 31)  # the longest heading of a shapefile, of Oracle or ArcSDE, and of a coverage or MapInfo
_UNLIKE = 1000  # past so many columns, one is not taken for a field by its values alone
_SHORT_FOR = {
    **{"yr": "year", "blt": "built", "const": "construction", "constr": "construction", "recon": "reconstructed"},
    **{"cond": "condition", "cnd": "condition", "rtg": "rating", "rate": "rating", "rat": "rating", "dt": "date"},
    **{"insp": "inspection", "inspect": "inspection", "freq": "frequency", "len": "length", "lgth": "length"},
    **{"wid": "width", "wd": "width", "wdth": "width", "dk": "deck", "culv": "culvert", "chan": "channel"},
    **{"sup": "superstructure", "super": "superstructure", "sub": "substructure", "tot": "total", "maximum": "max"},
    **{"str": "structure", "struc": "structure", "struct": "structure", "br": "bridge", "brdg": "bridge"},
    **{"brg": "bridge", "num": "number", "no": "number", "nbr": "number", "nam": "name", "nm": "name"},
    **{"cnty": "county", "dist": "district", "hwy": "highway", "mat": "material", "matl": "material", "typ": "type"},
    **{"pct": "percent", "func": "functional", "opr": "operating", "oper": "operating", "inv": "inventory"},
    **{"appr": "approach", "feat": "feature", "fac": "facility", "stat": "status", "rf": "ratingfactor"},
    **dict.fromkeys(("of", "the", "nbi", "desc", "descr", "description", "current"), ""),
}
_AGENCY = re.compile(r"^[A-Za-z]{0,5}DOT[_ ]")
Offer = tuple[Likeness, int, int, Column]


def offers(headings: Sequence[str], columns: Sequence[Column]) -> Iterator[Offer]:
    """Each (likeness, rank among those alike, place of the heading, field) that a heading suggests."""
    readings, spelt = _places(headings), dict[str, list[int]]()
    for index, heading in enumerate(headings):
        for spelling in set(_spellings(heading)):
            spelt.setdefault(spelling, []).append(index)
    stems = [(index, stem) for index, stem in enumerate(map(_stem, headings)) if stem]
    cut: dict[int, list[Column]] = {}
    for column in (column for column in columns if column.fits):
        passed: set[int] = set()
        while found := _by_name(column, readings, passed):
            yield from ((Likeness.NAME, len(passed), index, column) for index in found)
            passed.update(found)
        own = column.name.rpartition("_")[0] if column.name.rpartition("_")[2] in column.units else column.name
        names = (own, *column.aliases)
        for likeness, known in ((Likeness.ABBREVIATED, names), (Likeness.HINT, column.hints)):
            for rank, name in enumerate(_spellings(name)[0] for name in known):
                yield from ((likeness, rank, index, column) for index in spelt.get(name, ()))
        folded = tuple(map(fold, names))
        for index, stem in stems:
            if any(name.startswith(stem) for name in folded):
                cut.setdefault(index, []).append(column)
    for index, begun in cut.items():
        yield from ((Likeness.SHARED if begun[1:] else Likeness.CUT, 0, index, column) for column in begun)


def settle(table: Table, columns: Sequence[Column]) -> None:
    """Match the fields that the user has not named, each to the likest heading whose values fit it."""
    mapping, source = table.reading.mapping, table.source.name
    free = [column for column in columns if column.fits and column.name not in mapping]
    by_name = {column.name: table.matches.pop(column.name, None) for column in free}
    taken = {index for match in table.matches.values() for index in match.parts or [match.index]}
    alike = sorted(offers(table.headings, columns), key=lambda offer: offer[:2])
    unlike = [(Likeness.NONE, 0, index, column) for column in free for index in range(len(table.headings))[:_UNLIKE]]
    passed_over: dict[int, Column] = {}
    for likeness, _, index, column in (*alike, *unlike):
        if column.name not in by_name or column.name in table.matches or index in taken or not column.fits:
            continue
        if not (match := _match(column, index, table.headings[index])).heading or _is_nested(match.heading):
            continue
        if column.fits(Evidence(match.heading, likeness, table.filled(index))):
            table.matches[column.name] = match
            table.guessed[column.name] = likeness
            taken.add(index)
        elif likeness == Likeness.NAME and table.filled(index):
            passed_over.setdefault(index, column)
    for column in free:
        if column.required and column.name not in table.matches and (named := by_name[column.name]):
            table.matches[column.name] = named
            taken.add(named.index)
    table.matches = {column.name: table.matches[column.name] for column in columns if column.name in table.matches}
    for index, column in passed_over.items():
        if index not in taken:
            table.problems.note(
                f'{source}, "{" ".join(table.headings[index].split())}": not read as {column.name}, which values such '
                f'as "{table.filled(index)[0][:40]}" do not fit. To insist, give --map {column.name}=HEADING.'
            )
    _note_guesses(table, {name: table.matches[name] for name, how in table.guessed.items() if how > Likeness.NAME})


def _note_guesses(table: Table, guesses: Mapping[str, Match]) -> None:
    if listed := ", ".join(f'"{match.heading}" as {name}' for name, match in guesses.items()):
        table.problems.note(
            f"{table.source.name}: from their headings and values, read {listed}. "
            "To change one, give --map FIELD=HEADING, or FIELD= to leave it out."
        )


def _is_nested(heading: str) -> bool:
    """An export's attributes, and the position that a shape gives, are not open to guesses."""
    return heading.startswith("attributes.") or heading.endswith("(geometry)")


def _spellings(heading: str) -> tuple[str, ...]:
    """A heading with its abbreviations written out: whole, and without a unit at its end."""
    parts = [_SHORT_FOR.get(part, part) for part in _tokens(_BRACKETS.sub(" ", _AGENCY.sub("", heading)))]
    whole = "".join(parts)
    has_unit = len(parts) > 1 and (
        parts[-1] in LENGTH_M or parts[-1] in FORCE_KN or parts[-1] in ("sf", "sqft", "sqm", "m2", "ft2", "tons")
    )
    stem = parts[:-2] if has_unit and parts[-2] in ("in", "sq", "square", "us") else parts[:-1]
    return (whole, "".join(stem)) if has_unit else (whole,)


def _stem(heading: str) -> str:
    """What is left of a name in a heading that may have been cut. Namesakes end in _1, _2 and so on."""
    heading = heading.strip()
    stem = fold(re.sub(r"(?<=^.{7})_\d\d$|(?<=^.{8})(_\d|\d\d)$", "", heading))
    return stem if len(heading) in _CUT_AT and " " not in heading and len(stem) > 5 else ""
