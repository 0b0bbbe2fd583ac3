"""The columns of a table of elements, and their headings: our own, InfoBridge's, FHWA's and the usual others."""

from core.tables import Column
from inventory._elements.quantities import LONGEST, STATE_WORDS
from inventory.readers.plain_columns import _DATE_NAMES, _ID_NAMES

PERCENT = r"%|per ?cent|pct"


def _state(number: int, word: str) -> Column:
    names = (f"cs{number}", f"condition state {number}", f"state {number}", f"cs{number} {word}", word)
    measures = ("quantity", "qty", "ft", "ft2", "sf", "m", "m2", "percent", "pct")
    aliases = (
        *names,
        *(f"{name} {measure}" for measure in measures for name in names),
        *(f"{measure} {name}" for measure in ("quantity", "qty", "percent", "pct") for name in names),
        *(f"bcs0{number}", f"elem qtystate{number}", f"cs percent {number}", f"elem pctstate{number}"),
    )
    return Column(f"cs{number}", "number", aliases, percent=True, last_resort=PERCENT)


_NUMBER_NAMES = ("element number", "element no", "element id", "element key", "element code", "elem no", "elem key")
_PARENT_NAMES = ("parent element", "parent number", "element parent", "element parent number", "elem parent key")
_TOTAL_NAMES = ("total quantity", "total qty", "element quantity", "elem quantity", "quantity", "qty", "total")
_TOTALS = tuple(f"{name} {unit}" for unit in ("", "ft", "ft2", "sf", "m", "m2") for name in _TOTAL_NAMES)

COLUMNS = [
    # Beside a column of numbers, one headed only "Bridge" or "Element" holds names.
    Column(
        "bridge",
        aliases=("identifier", *_ID_NAMES, "strucnum", "8 structure number", "structure number 008", "bid01"),
        max_length=60,
        key=True,
        last_resort=r"^(bridge|id|reference)$",
    ),
    Column("region", aliases=("state code", "state", "state name", "1 state code", "1 state name"), max_length=60),
    Column("date", "date", ("inspected on", *_DATE_NAMES, "insp date", "element inspection date")),
    Column("year", "integer", ("inspection year", "data year"), low=1, high=9999),
    Column("element", aliases=(*_NUMBER_NAMES, "elem", "en", "be01"), required=True, last_resort=r"^element$"),
    Column("parent", aliases=(*_PARENT_NAMES, "parent element number", "parent no", "parent id", "epn", "be02")),
    Column("quantity", "number", (*_TOTALS, "be03"), required=True, last_resort=PERCENT),
    *(_state(number, word) for number, word in enumerate(STATE_WORDS, 1)),
    Column("unit", aliases=("units", "element unit", "element units", "unit of measure", "uom")),
    Column(
        "element_name",
        aliases=("element description", "element", "description", "name"),
        max_length=LONGEST["name"],
        lenient=True,
    ),
]
TEMPLATE = {
    **{"bridge": "B-001", "date": "2025-05-21", "element": [12, 107, 515], "parent": [None, None, 107]},
    **{"quantity": [5800, 640, 5100], "cs1": [5200, 600, 4000], "cs2": [560, 36, 900], "cs3": [40, 4, 150]},
    **{"cs4": [0, 0, 50], "unit": ["ft2", "ft", "ft2"]},
}
