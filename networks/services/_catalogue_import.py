"""The catalogue of treatments from a table. Rows are matched by name, and nothing is deleted."""

import math
import re
from collections import defaultdict
from collections.abc import Callable, Iterable
from copy import copy
from typing import Any

from django.core.exceptions import ValidationError
from django.urls import reverse

from core.errors import Refused
from core.fields import limits
from core.importing import Importer, Report, Request
from core.tables import Column, Table, read_table
from core.tables.columns import fold
from inventory.models.bridge import Material
from networks.models import CostBasis, Treatment
from networks.services._catalogue_words import Doubts, plain
from networks.services.sheets import TREATMENT_FIELDS

_PRICES = ("cost_per_m2", "lump_sum")
_NEVER_READ = ("", "id", "isexample", "version")
_FLAGS = dict.fromkeys(("yes", "y", "true", "1", "x"), True) | dict.fromkeys(("no", "n", "false", "0"), False)
_ALIASES = {
    "name": ("treatment",),
    "cost_per_m2": ("per m2", "cost per square metre", "cost per square meter"),
    "closure_days": ("days closed",),
    "materials": ("material",),
    "road_classes": ("road class",),
}


def _spellings(choices: Iterable[tuple[str, Any]]) -> dict[str, str]:
    return {fold(str(spelling)): value for value, label in choices for spelling in (value, label)}


_MATERIALS = _spellings(Material.choices)


def _column(name: str, currency: str) -> Column:
    """A heading may also be the field's label on the form. A price's may name no unit but the currency."""
    field: Any = Treatment._meta.get_field(name)
    aliases, kind = (str(field.verbose_name), *_ALIASES.get(name, ())), field.get_internal_type()
    if name == "category":
        return Column(name, "choice", aliases, choices=_spellings(Treatment.Category.choices))
    if kind == "BooleanField":
        return Column(name, "choice", aliases, choices=_FLAGS)
    if kind not in ("FloatField", "IntegerField"):
        return Column(name, "text", aliases, required=name == "name", max_length=field.max_length or 300)
    low, high = limits(Treatment, name)
    unit = fold(currency) if name in _PRICES else "days" if name == "closure_days" else ""
    units = {unit: 1.0} if unit else {}
    return Column(name, "number" if kind == "FloatField" else "integer", aliases, units=units, low=low, high=high)


def _read(request: Request) -> Callable[[], Report]:
    currency, catalogue = CostBasis.current().currency, _Catalogue()
    columns = [_column(name, currency) for name in TREATMENT_FIELDS]
    for source in request.sources:
        table = read_table(source, columns, request.problems, request.reading, "treatments")
        _note_unread(table)
        for line, cells in table:
            catalogue.read(table, line, cells)
    request.problems.refuse_if_nothing_else(len(catalogue.rows))
    if not catalogue.rows:
        raise Refused(f"{request.sources[0].name}: the file has no treatments. Nothing was imported.")
    return catalogue.store


def _note_unread(table: Table) -> None:
    read = {match.index for match in table.matches.values()}
    unread = [f'"{h.strip()}"' for i, h in enumerate(table.headings) if i not in read and fold(h) not in _NEVER_READ]
    if unread:
        table.problems.note(
            f"{table.source.name}: not read: {', '.join(unread)}. To read a column, name its field (--map)."
        )


class _Catalogue:
    """The treatments that are held, and `rows`: each good row's treatment, with the fields that it changes."""

    def __init__(self) -> None:
        self.rows: list[tuple[Treatment, list[str]]] = []
        self._held: dict[str, list[Treatment]] = defaultdict(list)
        self._places: dict[int | str, str] = {}
        self._doubts = Doubts()
        for treatment in Treatment.objects.all():
            self._held[plain(treatment.name)].append(treatment)

    def read(self, table: Table, line: int, cells: dict[str, Any]) -> None:
        try:
            held = self._named(name := " ".join(cells.pop("name").split()))
            if earlier := self._places.get(key := held.pk if held else plain(name)):
                raise ValidationError({"name": f'"{name}" is also on {earlier}'})
            self._places[key] = f"line {line} of {table.source.name}"
            treatment = copy(held) if held else Treatment(name=name)
            changed = _apply(treatment, cells)
        except ValidationError as error:
            for field, causes in error.message_dict.items():
                table.reject(line, field, causes[0][0].lower() + causes[0][1:].removesuffix("."))
            return
        self.rows.append((treatment, changed))
        for price in _PRICES:
            if cells.get(price, 0) is None and (price in changed or not held):
                cause = f'is empty, where "{held}" had a price' if held else "holds no price"
                table.problems.doubt(table.source.name, line, table.heading(price), cause, "set to 0")
        for doubt in self._doubts.of(treatment) if changed else ():
            table.problems.note(f'{table.source.name}, line {line}, "{treatment}": {doubt}')

    def _named(self, name: str) -> Treatment | None:
        """Letter case tells names apart only where the catalogue already holds both."""
        alike = self._held.get(plain(name), [])
        found = [each for each in alike if each.name.split() == name.split()] or alike
        if len(found) > 1:
            raise ValidationError({"name": f'could be "{found[0]}" or "{found[1]}"; rename one in the catalogue'})
        return found[0] if found else None

    def store(self) -> Report:
        report = Report(url=reverse("treatment-list"))
        for treatment, changed in self.rows:
            if treatment.pk is None:
                treatment.save()
                report.created += 1
            elif changed:
                treatment.save(update_fields=[*changed, "is_example"])
                report.updated += 1
            else:
                report.unchanged += 1
        return report


def _apply(treatment: Treatment, cells: dict[str, Any]) -> list[str]:
    """Give it a row's values, and name the fields that change. Raises `ValidationError`."""
    values = {name: _value(name, cell) for name, cell in cells.items()}
    changed = [name for name, value in values.items() if not _is_same(name, getattr(treatment, name), value)]
    for name in changed:
        setattr(treatment, name, values[name])
    if not treatment.category:
        raise ValidationError({"category": f"is needed, and is one of {', '.join(Treatment.Category.values)}"})
    is_unpriced = not (treatment.cost_per_m2 or treatment.lump_sum) and all(cells.get(p) is None for p in _PRICES)
    if is_unpriced and (treatment.pk is None or any(price in changed for price in _PRICES)):
        raise ValidationError({"cost_per_m2": "give this or a lump_sum; write 0 for work that costs nothing"})
    if changed:
        treatment.full_clean(validate_unique=False)
    return changed


def _value(name: str, cell: Any) -> Any:
    """An empty cell is the field's default: no cost, no effect or no limit."""
    if cell is None or (name in ("materials", "road_classes") and plain(cell) in ("all", "any")):
        return Treatment._meta.get_field(name).get_default()  # type: ignore[union-attr]
    if name == "materials":
        if strange := [word for word in _items(cell) if fold(word) not in _MATERIALS]:
            raise ValidationError({name: f'"{strange[0]}" is not one of {", ".join(Material.values)}'})
        return list(dict.fromkeys(_MATERIALS[fold(word)] for word in _items(cell)))
    return ", ".join(_items(cell)) if name in ("acts_on", "road_classes") else cell


def _items(text: str) -> list[str]:
    return [" ".join(item.split()) for item in re.split(r"[,;\n]", text) if item.strip()]


def _is_same(name: str, held: Any, read: Any) -> bool:
    """What a file cannot carry is no change: a number's seventeenth digit, or the spacing of a text."""
    if isinstance(held, float):
        return math.isclose(held, read, rel_tol=1e-14)
    if name == "materials":
        return set(held) == set(read)
    if name in ("acts_on", "road_classes"):
        return _items(plain(held)) == _items(plain(read))
    return held.split() == read.split() if isinstance(held, str) else held == read


IMPORTER = Importer(
    "treatments",
    "Treatments",
    "The catalogue, with a row for each treatment. One of the same name is updated, and a column that the file leaves "
    "out keeps its values.",
    _read,
    template=dict.fromkeys(TREATMENT_FIELDS)
    | {"name": "Patch a deck", "category": "repair", "cost_per_m2": 120.0, "lump_sum": 10_000, "closure_days": 1}
    | {"repair_to": 6, "acts_on": "deck", "worst_condition": 4, "best_condition": 5, "notes": "An example"},
    fields=tuple(TREATMENT_FIELDS),
)
