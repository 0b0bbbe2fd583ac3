"""Tables whose states are percentages, or whose quantities are metric, in the units of the catalogue."""

import re
from typing import NoReturn

from core.errors import Refused
from core.importing import Request
from core.tables import Table
from core.tables.rows import Measured
from core.units import LENGTH_M
from inventory._elements.catalogue import AREA, CATALOGUE, LENGTH, unit_of
from inventory._elements.quantities import STATES, Quantities
from inventory.readers._element_columns import PERCENT
from inventory.readers._element_rows import Unreadable
from inventory.readers._plain_units import LENGTH_UNIT

STATES_ARE = "states"
"""The import option that says whether the states are quantities or percentages."""
_METRIC = {LENGTH: ("m", 1 / LENGTH_M["ft"]), AREA: ("m²", 1 / LENGTH_M["ft"] ** 2)}
_METRIC_HEADING = re.compile(r"(?<![a-z])(m|m2|m²|sqm|lm|met(re|er)s?|metric|si)(?![a-z])", re.IGNORECASE)
_US_HEADING = re.compile(r"(?<![a-z])(ft|feet|sf|sqft|lf)(?![a-z])", re.IGNORECASE)
_OTHER_HEADING = re.compile(r"(?<![a-z])(mm|cm|km|yd|yds|sy|yards?|inch(es)?|mi|miles?)(?![a-z])", re.IGNORECASE)


class Units:
    """What one table's numbers are measured in."""

    def __init__(self, table: Table, request: Request) -> None:
        self._table, self._name = table, table.source.name
        stated = request.options.get(STATES_ARE)
        self._in_percent = self._marked_percent() if not stated else stated == "percent"
        if self._in_percent:
            request.problems.note(
                f"{self._name}: the states were read as percentages of the quantity. A state that was rounded to 0% "
                "is lost, so import quantities where you have them."
            )
        if re.search(PERCENT, self._marks("quantity"), re.IGNORECASE):
            self._refuse(f'"{table.heading("quantity")}" is in percent. Name the quantity with --map quantity=HEADING')
        marks = " ".join(map(self._marks, ("quantity", *STATES)))
        is_metric, is_us = _METRIC_HEADING.search(marks), _US_HEADING.search(marks)
        if (other := _OTHER_HEADING.search(marks)) or (is_metric and is_us):
            cause = f'"{other[0]}" is no unit of an element' if other else "it names both feet and metres"
            self._refuse(f"{cause}. Give each row's unit in a column of its own")
        self._is_metric = bool(is_metric) or (not is_us and request.options.get(LENGTH_UNIT) == "m")

    def _marked_percent(self) -> bool:
        """A column of nothing but zeros may go without the sign."""
        table = self._table
        marked = [name for name in STATES if re.search(PERCENT, self._marks(name), re.IGNORECASE)]
        for name in STATES if marked else ():
            if name not in marked and any(cell.strip("0.,") for cell in table.filled(table.matches[name].index)):
                self._refuse(
                    f'"{table.heading(marked[0])}" is in percent, and "{table.heading(name)}" is not. '
                    "Name four columns of one kind, as in --map cs1=HEADING"
                )
        return bool(marked)

    def _refuse(self, cause: str) -> NoReturn:
        raise Refused(f"{self._name}: {cause}. Nothing was imported.")

    def _marks(self, name: str) -> str:
        """A column's heading, and the units that its cells show."""
        cells = self._table.filled(self._table.matches[name].index)
        shown = {cell.unit if isinstance(cell, Measured) else "%" * cell.endswith("%") for cell in cells}
        return " ".join([self._table.heading(name), *shown])

    def of_quantity(self, row: Quantities) -> Quantities:
        """States that are percentages, as quantities. Each may have been rounded, so their sum is scaled to 100."""
        if not self._in_percent:
            return row
        total, slack = sum(row.states), 2 if all(state == int(state) for state in row.states) else 0.2
        if abs(total - 100) > slack + 1e-9:
            raise Unreadable("cs1", f"the four percentages add up to {total:.12g}, and not to 100")
        return _scaled(row, row.quantity / total, row.quantity)

    def in_own_unit(self, row: Quantities) -> Quantities:
        """A sound row in metres or m², in feet or ft². An owner's own element stays as it is given."""
        if not (known := CATALOGUE.get(row.element)) or known.unit not in _METRIC:
            return row
        metric, scale = _METRIC[known.unit]
        if not (unit_of(row.unit) == metric if row.unit else self._is_metric):
            return row
        self._table.problems.note(f"{self._name}: quantities in metres and m² were converted to FHWA's feet and ft².")
        return _scaled(row, scale, row.quantity * scale)._replace(unit="")


def _scaled(row: Quantities, scale: float, quantity: float) -> Quantities:
    cs1, cs2, cs3, cs4 = (float(f"{state * scale:.11g}") for state in row.states)
    return row._replace(quantity=float(f"{quantity:.11g}"), cs1=cs1, cs2=cs2, cs3=cs3, cs4=cs4)
