"""Giving many bridges one value, as if each had been edited."""

from collections import Counter
from dataclasses import dataclass
from typing import Any

from django.core.exceptions import ValidationError
from django.db import transaction
from django.db.models import QuerySet

from core import _guarding, history, results
from core.bulk import database_value, update_rows
from core.errors import Refused
from inventory import merging, provenance
from inventory.models import Bridge, bridges_changed

FIELDS = {
    "district": "District",
    "county": "County",
    "owner": "Owner",
    "road_class": "Road class",
    "highway_system": "Highway system",
    "inspection_months": "Inspection interval (months)",
}
MOST = 25_000


@dataclass(frozen=True)
class Edit:
    """What would change: each bridge's present value, by its id, where that is not already the new one."""

    field: str
    value: Any
    changing: dict[int, Any]
    unchanged: int

    @property
    def stamp(self) -> str:
        """Another, if the bridges or their values are no longer those that someone agreed to change."""
        return results.stamp(self.field, self.value, sorted(self.changing.items()))

    @property
    def present(self) -> list[tuple[Any, int]]:
        return Counter(self.changing.values()).most_common()


def cleaned(field: str, value: Any) -> Any:
    """The value as the bridge's own form would take it. None clears it."""
    model_field: Any = Bridge._meta.get_field(field)
    given = model_field.formfield().clean("" if value is None else str(value))
    model_field.run_validators(given)
    if value is not None and given in (None, ""):
        raise ValidationError("Give a value, or say that it is to be cleared.")
    return given


def plan(bridges: QuerySet[Bridge], field: str, value: Any) -> Edit:
    held = dict(bridges.order_by().values_list("pk", field)[: MOST + 1])
    if len(held) > MOST:
        raise Refused(f"At most {MOST:,} bridges can be changed at once. Narrow the list, or import a table.")
    changing = {pk: was for pk, was in held.items() if was != value}
    _guarding.check(Bridge, changing)
    return Edit(field, value, changing, len(held) - len(changing))


@transaction.atomic
def carry_out(edit: Edit) -> None:
    """Each change goes into the history, outranks the files that are older, and is followed by an assessment."""
    name, locked = edit.field, Bridge.objects.filter(pk__among=edit.changing).order_by("pk").select_for_update()
    rows = list(locked.values_list("pk", name, "ranks", "name", "identifier"))
    if {row[0]: row[1] for row in rows} != edit.changing:
        raise Refused("Some of these bridges were changed at the same moment. Nothing was saved; try again.")
    marked = [(row[0], database_value(Bridge, "ranks", provenance.mark_edited(row[2], [name]))) for row in rows]
    update_rows(Bridge, (name, "ranks"), [(edit.value, ranks, pk) for pk, ranks in marked])
    history.note_many(
        Bridge,
        [(pk, f"bridge:{pk}", title or number, {name: was}, {name: edit.value}) for pk, was, _, title, number in rows],
    )
    merging.mark_changed(set(edit.changing))
    bridges_changed.send(sender=Bridge, bridge_ids=sorted(edit.changing))
