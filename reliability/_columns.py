"""The columns that the bridge list can show. A value that is unknown, or rests on a stand-in, says so."""

from collections.abc import Callable, Iterator, Sequence
from contextvars import copy_context
from dataclasses import dataclass, replace
from datetime import date
from functools import cached_property
from typing import Any, NamedTuple

from django.db.models import QuerySet
from django.template.defaultfilters import date as written_date
from django.utils import timezone

from core import _measures, formatting
from core.errors import Refused
from core.exporting import Sheet
from inventory._selection.terms import ATTRIBUTE, Division
from inventory.models import Bridge
from reliability.marks import MARKS
from reliability.models import ConditionSettings, Standing, Status
from reliability.services import losses

DEFAULT = ("status", "beta", "target_beta", "year_due", "collapse_rate", "expected_loss", "condition", "daily_traffic")
MOST = 60
UNKNOWN = "Not known"


class Cell(NamedTuple):
    """`value` goes into a file, and `text` on to the page. A `caveat` goes into both; a `note` only on to the page."""

    value: Any
    text: str
    caveat: str = ""
    note: str = ""


@dataclass(frozen=True)
class Column:
    """`sort` is the `ordering` that its heading gives first, which puts the worst or the largest at the top."""

    key: str
    label: str
    group: str
    cell: Callable[[Any, "Table"], Cell]
    sort: str = ""
    is_number: bool = False
    unit: str = ""


def _unknown(text: str = UNKNOWN) -> Cell:
    return Cell(None, text)


def _result(cell: Callable[[Standing, Any, "Table"], Cell]) -> Callable[[Any, "Table"], Cell]:
    return lambda bridge, table: cell(bridge.standing, bridge, table) if hasattr(bridge, "standing") else _unknown()


def _status(bridge: Any, table: "Table") -> Cell:
    if not hasattr(bridge, "standing"):
        return Cell("Not assessed yet", "")
    standing = bridge.standing
    caveat = "Its records have changed since" if standing.revision != bridge.revision else ""
    if standing.chance_below is not None:
        note = f"{formatting.chance(standing.chance_below)} chance that its structure is below"
    else:
        note = "" if standing.level else standing.reason
    return Cell("; ".join([standing.status_text, *(each.label for each in standing.concern_list)]), "", caveat, note)


def _beta(standing: Standing, bridge: Any, table: "Table") -> Cell:
    if standing.beta is None:
        return _unknown()
    marks = (
        [] if "marks" in table.keys else [code for code in standing.mark_codes if code not in ("closed", "unlisted")]
    )
    basis = standing.basis + ", detailed" * (standing.level == "detailed")
    return Cell(standing.beta, standing.beta_text, ", ".join(MARKS[code].label for code in marks), basis)


def _line(standing: Standing, bridge: Any, table: "Table") -> Cell:
    return Cell(standing.target_beta, formatting.beta(standing.target_beta))


def _year_due(standing: Standing, bridge: Any, table: "Table") -> Cell:
    if standing.year_due:
        return Cell(standing.year_due, f"{'Since ' * (standing.status == Status.BELOW)}{standing.year_due}")
    if standing.beta is None:
        return _unknown()
    return _unknown(formatting.MISSING) if standing.concerns else Cell("100+ years", "100+ years")


def _rate_rests_on(standing: Standing) -> list[str]:
    stand_ins = {"strength": standing.chance_below is not None, "scour": "water-unknown" in standing.mark_codes}
    return [name for name, is_assumed in stand_ins.items() if is_assumed]


def _assumed(names: Sequence[str]) -> str:
    return f"Assumed: {', '.join(names)}" if names else ""


def _collapse_rate(standing: Standing, bridge: Any, table: "Table") -> Cell:
    if standing.collapse_rate is None:
        return _unknown()
    if "closed" in standing.mark_codes:
        return Cell("Closed", "Closed")
    return Cell(standing.collapse_rate, formatting.one_in(standing.collapse_rate), _assumed(_rate_rests_on(standing)))


def _loss(standing: Standing, bridge: Any, table: "Table") -> Cell:
    if bridge.loss is None or "closed" in standing.mark_codes:
        return _collapse_rate(standing, bridge, table)
    needed = {"size": bridge.deck_area_m2}
    if bridge.kind == Bridge.Kind.ROAD:
        needed |= {"traffic": bridge.daily_traffic, "heavy share": bridge.truck_percent, "detour": bridge.detour_km}
    assumed = [] if "collapse_rate" in table.keys else _rate_rests_on(standing)
    assumed += [name for name, value in needed.items() if value is None]
    text = "under 1" if 0 < bridge.loss < 0.5 else formatting.number(bridge.loss, 0)
    return Cell(bridge.loss, text, _assumed(assumed))


def _marks(standing: Standing, bridge: Any, table: "Table") -> Cell:
    text = ", ".join(mark.label for mark in standing.mark_list)
    return Cell(text or None, text)


def _condition(bridge: Any, table: "Table") -> Cell:
    word = table.condition_words.get(bridge.condition)
    return Cell(word, word) if word else _unknown()


def _day(day: date | None, *, is_due: bool = False) -> Cell:
    is_late = is_due and day is not None and day < timezone.localdate()
    return Cell(day, written_date(day, "j\u00a0M\u00a0Y"), note="Overdue" * is_late) if day else _unknown()


def _due(bridge: Any, day: date | None) -> Cell:
    if bridge.service == Bridge.Service.CLOSED:
        return Cell("Closed", "Closed")
    if day is None:
        return Cell("Now", "Now", "None is dated")
    return _day(day, is_due=not bridge.unlisted)


def _special(key: str, label: str, needed_if: str) -> Column:
    def cell(bridge: Any, table: "Table") -> Cell:
        if (is_needed := getattr(bridge, needed_if)) is None:
            return _unknown()
        return _due(bridge, getattr(bridge, key)) if is_needed else Cell("Not needed", "Not needed")

    return Column(key, label, "Inspections", cell, key)


def _quantity(key: str, label: str, group: str, unit: str = "", *, sort: str = "-") -> Column:
    def cell(bridge: Any, table: "Table") -> Cell:
        if (value := getattr(bridge, key)) is None:
            return _unknown()
        amount = _measures.amount(value, unit) if unit else value
        return Cell(amount, str(amount) if key.startswith("year_") else formatting.number(amount))

    return Column(key, label, group, cell, sort + key, True, unit)


def _words(key: str, label: str, group: str, *, sorts: bool = True) -> Column:
    """A field with choices is given in their words."""

    def cell(bridge: Any, table: "Table") -> Cell:
        if (value := getattr(bridge, key)) in (None, ""):
            return _unknown()
        text = (
            ("No", "Yes")[value] if isinstance(value, bool) else getattr(bridge, f"get_{key}_display", lambda: value)()
        )
        return Cell(text, text)

    return Column(key, label, group, cell, key if sorts else "")


def _rebuilt(column: Column) -> Column:
    """Most bridges have no such year because they never were."""
    return replace(column, cell=lambda b, table: column.cell(b, table) if b.year_reconstructed else _unknown("–"))


def attribute(heading: str) -> Column:
    def cell(bridge: Any, table: "Table") -> Cell:
        text = bridge.attributes.get(heading)
        return Cell(text or None, text or formatting.MISSING)

    return Column(ATTRIBUTE + heading, heading, "Your own attributes", cell)


_ALL = (
    Column("status", "Status", "Safety", _status, "-priority"),
    Column("beta", "β now", "Safety", _result(_beta), "beta", True),
    Column("target_beta", "Line", "Safety", _result(_line), "-target_beta", True),
    Column("year_due", "Year due", "Safety", _result(_year_due), "year_due", True),
    Column("collapse_rate", "Collapses a year", "Safety", _result(_collapse_rate), "-collapse_rate", True),
    Column("expected_loss", "Loss a year", "Safety", _result(_loss), "-expected_loss", True),
    Column("marks", "Marked", "Safety", _result(_marks)),
    Column("condition", "Condition", "Safety", _condition, "condition"),
    _words("scour", "Scour", "Safety", sorts=False),
    _words("fracture_critical", "Fracture-critical", "Safety", sorts=False),
    _quantity("daily_traffic", "Vehicles a day", "Use"),
    _quantity("truck_percent", "Heavy vehicles, %", "Use"),
    _quantity("detour_km", "Detour", "Use", "km"),
    _words("service", "Open to traffic", "Use", sorts=False),
    _words("posting", "Posting", "Use", sorts=False),
    _words("road_class", "Road class", "Use"),
    _words("highway_system", "Highway system", "Use"),
    _quantity("year_built", "Built", "Structure", sort=""),
    _rebuilt(_quantity("year_reconstructed", "Rebuilt", "Structure", sort="")),
    _words("material", "Material", "Structure"),
    _quantity("length_m", "Length", "Structure", "m"),
    _quantity("max_span_m", "Longest span", "Structure", "m"),
    _quantity("deck_width_m", "Deck width", "Structure", "m"),
    _quantity("deck_area_m2", "Deck area", "Structure", "m²"),
    Column("inspected_on", "Last inspected", "Inspections", lambda b, table: _day(b.inspected_on), "inspected_on"),
    Column(
        "inspection_due",
        "Inspection due",
        "Inspections",
        _result(lambda standing, bridge, table: _due(bridge, standing.inspection_due)),
        "inspection_due",
    ),
    _quantity("inspection_months", "Stated interval, months", "Inspections", sort=""),
    _special("underwater_due", "Underwater due", "needs_underwater"),
    _special("fracture_due", "Fracture-critical due", "fracture_critical"),
    _words("owner", "Owner", "Whose, and where"),
    _words("district", "District", "Whose, and where"),
    _words("county", "County", "Whose, and where"),
    _words("region", "Region", "Whose, and where", sorts=False),
)
COLUMNS = {column.key: column for column in _ALL}


def named(texts: Sequence[str]) -> list[Column]:
    """Each text is keys with commas between, or one attribute's key, whose heading may hold commas itself."""
    keys = [key.strip() for text in texts for key in ([text] if text.startswith(ATTRIBUTE) else text.split(","))]
    keys = list(dict.fromkeys(filter(None, keys)))
    if len(keys) > MOST:
        raise Refused(f"A list has at most {MOST} columns, not {len(keys):,}.")
    found = []
    for key in keys:
        if key not in COLUMNS and not Division(key).heading:
            raise Refused(f'"{key[:40]}" is not a column. There are {", ".join(COLUMNS)}, and {ATTRIBUTE}HEADING.')
        found.append(COLUMNS.get(key) or attribute(Division(key).heading))
    return found


def parameters(columns: Sequence[Column]) -> list[tuple[str, str]]:
    """What `named` reads."""
    keys = [column.key for column in columns]
    return [("columns", key) for key in ([",".join(keys)] if set(keys) <= set(COLUMNS) else keys)]


@dataclass(frozen=True)
class Table:
    columns: Sequence[Column]
    pricing: losses.Pricing
    settings: ConditionSettings

    @cached_property
    def keys(self) -> set[str]:
        return {column.key for column in self.columns}

    @cached_property
    def condition_words(self) -> dict[str, str]:
        return dict(self.settings.choices())

    def heading(self, column: Column) -> str:
        unit = self.pricing.currency if column.key == "expected_loss" else column.unit and _measures.name(column.unit)
        return f"{column.label}, {unit}" if unit else column.label

    def cells(self, bridge: Bridge) -> list[tuple[Column, Cell]]:
        """The bridge must have its `loss`."""
        return [(column, column.cell(bridge, self)) for column in self.columns]

    def sheet(self, bridges: QuerySet[Bridge]) -> Sheet:
        """The caveats that the page gives beneath the values are gathered in a last column."""
        # A file is written after its request has ended, and with it the user's choice of units.
        context = copy_context()

        def row(bridge: Any) -> list[Any]:
            cells = self.cells(bridge)
            caveats = ["Closed"] * (bridge.service == "closed") + ["Not in the latest file"] * bridge.unlisted
            caveats += [f"{column.label}: {cell.caveat}" for column, cell in cells if cell.caveat]
            caveats += ["Loss a year: At example prices"] * (self.pricing.is_example and "expected_loss" in self.keys)
            values = (cell.value for _, cell in cells)
            return [bridge.identifier, bridge.name or None, *values, "; ".join(caveats) or None]

        def rows() -> Iterator[list[Any]]:
            for bridge in bridges.select_related("standing").annotate(loss=self.pricing.of_bridge()).iterator(2000):
                yield context.run(row, bridge)

        headings = ["Number", "Name"]
        for heading in (*map(self.heading, self.columns), "Caveats"):
            headings.append(f"{heading} (attribute)" if heading in headings else heading)
        return Sheet("bridges", headings, rows())
