"""The columns of an authority's own table that hold codes or words. Only a condition can cost its row."""

import re
from collections.abc import Callable
from functools import cache
from typing import Any

from core.tables import Table, values
from core.tables.columns import fold
from core.tables.scales import UNKNOWN, Scale
from inventory import codes
from inventory.models import Bridge, Inspection, LoadRating
from inventory.models.records import RATING_WORDS
from inventory.readers import _plain_fits as fit
from inventory.readers import _words, nbi_items

Row = dict[str, Any]
SCALED = (*Inspection.RATINGS, "condition")
_YES_OR_NO = {"y", "yes", "true", "no", "false"}
_FLAGS = {"y", "n", "yes", "no", "true", "false", "0", "1"}
_LETTERS = {"g": "good", "f": "fair", "p": "poor"}
_NBI_WORDS = {fold(word): number for number, word in enumerate(RATING_WORDS)}
_OWN_SCALE = (
    'for a scale of your own, give --condition-scale, such as "A=good; B=fair; C=poor" or "0-60=poor; 60-100=fair"'
)


def _scour_critical(text: str) -> str | None:
    """A column that may hold only yes or no. Its N, and its 0, cannot be taken for the scour codes."""
    if fold(text) in ("n", "no", "false", "0"):
        return None
    return codes.Scour.UNSTABLE.value if fold(text) in ("y", "yes", "true", "1") else codes.scour(text)


def _method(text: str) -> str | None:
    key = fold(text).replace("judgment", "judgement")
    if key in LoadRating.Method.values:
        return key
    known = {
        "lfr?$|asr?$|lrfr|loadfactor|allowablestress|loadandres": "analysis",
        "loadtest": "test",
        "assigned": "assigned",
    }
    known["judgement|norating|ej$"] = "judgement"
    return nbi_items.METHODS.get(text.upper()) or next(
        (m for words, m in known.items() if re.search(words, key)), "unknown"
    )


_READERS: dict[str, Callable[[str], Any]] = {
    **{"scour": codes.scour, "scour_critical": _scour_critical, "posting": codes.posting, "service": codes.posting},
    **{"channel": codes.appraisal, "waterway": codes.appraisal, "kind": codes.kind, "rating_method": _method},
    **{"over_water": codes.flag, "fracture_critical": codes.flag, "nhs": codes.highway_system},
    **{"material": _words.material, "design": _words.design},
    **dict.fromkeys(("road_class", "highway_system", "owner", "district", "county"), codes.label),
}


def decoder(table: Table) -> Callable[[int, Row], None]:
    """A function that turns a row's coded cells into our values, in place."""
    source, matches = table.source.name, table.matches
    readers = {name: read for name, read in _READERS.items() if name in matches and matches[name].column.kind == "text"}
    cells = {name: table.filled(matches[name].index) for name in readers}
    if "scour" in readers and _YES_OR_NO & set(map(fold, cells["scour"])):
        readers["scour"] = _scour_critical
    for name in (name for name, read in readers.items() if read is _scour_critical):
        table.problems.note(
            f'{source}, "{table.heading(name)}": where there is no scour code, yes was read as 3, scour critical. '
            "No does not say how stable the bridge is, so its scour stays unknown."
        )
    statuses = [name for name in ("service", "posting") if name in readers]
    for name in (name for name in statuses if set(map(fold, cells[name])) <= _FLAGS):
        readers[name] = _status_flag(table.heading(name)) or readers[name]
    if "material" in readers and fit.share(cells["material"], lambda cell: cell.isdigit()) > 0.5:
        table.problems.note(
            f'{source}, "{table.heading("material")}": its numbers were read as the codes of NBI item 43A.'
        )
    in_nbi_terms = "material" in readers and fit.share(cells["material"], lambda cell: _words.material(cell)[1]) >= 0.8
    if "design" in readers and not in_nbi_terms and "structure_type" not in matches:
        table.problems.note(
            f'{source}, "{table.heading("design")}": kept as an attribute. It gives the structure type only beside a '
            "material in the NBI's words, such as Steel continuous."
        )
    gives_posting = "service" in readers and "posting" not in readers and fold(table.heading("service")) != "service"
    readers = {name: cache(read) for name, read in readers.items()}

    def decode(line: int, row: Row) -> None:
        unread = set()
        for name, read in readers.items():
            try:
                row[name] = None if (row[name] or "").casefold() in values.EMPTY else read(row[name])
            except ValueError as error:
                row[name] = None
                unread.add(name)
                outcome = "its status is unknown" if name in statuses else "left empty"
                table.problems.doubt(source, line, table.heading(name), str(error), outcome)
        row["scour"] = row.get("scour") or row.get("scour_critical")
        row["highway_system"] = row.get("highway_system") or row.get("nhs")
        if "material" in readers:
            row["material"], kind = row["material"] or (None, None)
            _set_type(row, kind if in_nbi_terms else None)
        # The status column may give the whole posting status, and the posting status implies the service.
        has_findings = any(row.get(name) is not None for name in (*SCALED, "inspected_on"))
        if row.get("service") in (codes.Posting.RECOMMENDED, codes.Posting.SHORED) or (gives_posting and has_findings):
            row["posting"] = row.get("posting") or row["service"]
        said = [codes.SERVICE_OF[row[name]] for name in statuses if row[name]]
        # Our own export's service is later news than its posting. Of an owner's two columns, the graver counts.
        said = said[:1] if fold(table.heading("service")) == "service" else said
        row["service"] = max(said, key=Bridge.Service.values.index, default=None)
        if unread.intersection(statuses) and row["service"] in (None, Bridge.Service.OPEN):
            row["service"] = Bridge.Service.UNKNOWN.value

    return decode


def _status_flag(heading: str) -> Callable[[str], str] | None:
    """A reader for a column of yes and no, whose heading says what the yes means."""
    named = [word for word in ("closed", "post", "open") if word in fold(heading)]
    if len(named) != 1:
        return None
    yes, no = {"closed": ("closed", "open"), "post": ("posted", "open"), "open": ("open", "closed")}[named[0]]
    return lambda text: yes if codes.flag(text) else no


def _set_type(row: Row, kind: int | None) -> None:
    """A structure type says whether the spans are continuous, which a material in other words does not."""
    if kind is None and row.get("design") == _words.CULVERT:
        kind = next((int(code) for code, name in nbi_items.MATERIALS.items() if name == row["material"]), None)
    if kind is not None and row.get("design") is not None and row.get("structure_type") is None:
        row["structure_type"] = 100 * kind + row["design"]


def condition_readers(
    table: Table, scale: Scale | None, years: list[str], years_hold: str
) -> dict[str, Callable[[str], Any]]:
    """For each column of conditions, a function from a cell to a rating, a class or None."""
    names = [name for name in (*SCALED, *years) if name in table.matches]
    if scale:
        return dict.fromkeys(names, cache(lambda text: _on_scale(scale, text)))
    cells = {name: table.filled(table.matches[name].index) for name in names}
    parts = [name for name in names if name in Inspection.RATINGS or (name in years and years_hold != "condition")]
    ratings = [value for name in parts for value in fit.numbers(cells[name])]
    if len(ratings) >= 30 and min(ratings) >= 1 and max(ratings) <= 5:
        table.problems.note(
            f"{table.source.name}: no condition rating is above 5. They were read on the scale from 9, excellent, "
            'to 0, failed. For a scale of your own, give --condition-scale, such as "1=8; 2=7; 3=5; 4=4; 5=2".'
        )
    return {name: cache(_unscaled(cells[name], name in parts)) for name in names}


def _on_scale(scale: Scale, text: str) -> int | str | None:
    meaning = scale.meaning(text)
    return None if meaning == UNKNOWN else int(meaning) if meaning.isdigit() else meaning


def _unscaled(cells: list[str], is_part: bool) -> Callable[[str], int | str | None]:
    """Among grades from A to F an F is not fair, and among marks out of 100 an 8 is not very good."""
    keys, numbers = set(map(fold, cells)) - {"n"}, fit.numbers(cells)
    letters = {} if keys & set("abcde") else _LETTERS
    is_index = len(numbers) > 2 and 2 * sum(number > 9 for number in numbers) > len(numbers)
    in_words = _NBI_WORDS if keys <= _NBI_WORDS.keys() and keys - {*_LETTERS.values(), "verygood", "excellent"} else {}

    def read(text: str) -> int | str | None:
        key = fold(text)
        if key in in_words or key in letters:
            return in_words.get(key, letters.get(key))
        try:
            if (found := _words.rating(text)) is None or isinstance(found, str):
                return found
            if is_index or not (is_part or re.search(r"[^\W\d]", text)):
                raise ValueError(f'"{text[:40]}" is not good, fair or poor, or on a known scale')
        except ValueError as error:
            if (
                not is_part
                and (said := _words.word_class(text.lstrip("0123456789 -–:.")))
                and key.endswith(tuple(_LETTERS.values()))
            ):
                return said
            cause = str(error) if is_part else f'"{text[:40]}" is not good, fair or poor'
            raise ValueError(f"{cause}; {_OWN_SCALE}") from None
        return found

    return read
