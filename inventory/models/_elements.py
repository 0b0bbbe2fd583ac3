"""What an inspection found of each element."""

from collections.abc import Iterable
from typing import Any

from django.core.exceptions import ValidationError
from django.db import models
from django.db.models import Exists, OuterRef, Q
from django.db.models.signals import post_save
from django.dispatch import receiver

from core.fields import not_in_future
from inventory._elements import quantities
from inventory._elements.quantities import Key, Quantities
from inventory.models.records import DatedRecord, Inspection


class _Records(models.QuerySet["ElementInspection"]):
    def standing(self) -> "_Records":
        return self.filter(withdrawn="")

    def current(self) -> "_Records":
        """Each bridge's latest that is not withdrawn."""
        after = Q(date__gt=OuterRef("date")) | Q(date=OuterRef("date"), pk__gt=OuterRef("pk"))
        later = ElementInspection.objects.filter(after, bridge=OuterRef("bridge"), withdrawn="")
        return self.standing().filter(~Exists(later))

    def beside(self, inspection: Inspection) -> "ElementInspection | None":
        """The elements that were recorded with an inspection, or else imported for its day."""
        own = self.filter(inspection=inspection, withdrawn=inspection.withdrawn).last() if inspection.pk else None
        if own or inspection.withdrawn or not inspection.date:
            return own
        return self.standing().filter(bridge=inspection.bridge_id, date=inspection.date).last()


class ElementInspection(DatedRecord):
    """All of a bridge's elements on one day, in one row, since a nation has millions of elements.

    It is a record apart from the ratings, so it never hides them or makes them look newer than they are. One that was
    recorded with an `inspection` is dated, withdrawn and deleted with it. `vintage` is set where only the year is
    known, and the date is then its 1 January.
    """

    date = models.DateField(validators=[not_in_future])
    inspection = models.ForeignKey(Inspection, models.CASCADE, null=True, blank=True, related_name="element_records")
    elements = models.JSONField(default=list, blank=True)

    objects = _Records.as_manager()

    class Meta:
        ordering = ["bridge_id", "date", "pk"]
        verbose_name = "element inspection"
        indexes = [models.Index(fields=["bridge", "date"], name="elements_by_date")]

    def __str__(self) -> str:
        return f"Elements of {self.date:%d %B %Y}"

    def save(self, *args: Any, **kwargs: Any) -> None:
        self.elements = quantities.packed(self.rows)
        # Correcting a quantity does not make the day known, so `DatedRecord` must not clear the year.
        self.vintage = self.vintage if str(self.date) == f"{self.vintage}-01-01" else None
        super(DatedRecord, self).save(*args, **kwargs)

    @property
    def rows(self) -> list[Quantities]:
        """`elements`, by name. For many records, give their `elements` to `quantities.unpacked`."""
        return quantities.unpacked(self.elements)

    @rows.setter
    def rows(self, rows: Iterable[Quantities]) -> None:
        self.elements = [list(row) for row in rows]

    def clean(self) -> None:
        if faults := self._faults():
            raise ValidationError({"elements": faults})
        self.elements = quantities.packed(self.rows)
        if self.inspection and (self.inspection.bridge_id, self.inspection.date) != (self.bridge_id, self.date):
            raise ValidationError({"inspection": "This inspection is of another bridge or another day."})
        if self.date and not self.withdrawn and self._others().filter(date=self.date).exists():
            raise ValidationError({"date": "This bridge already has elements for this day. Correct those instead."})

    def excused(self) -> set[Key]:
        """The elements that the bridge already holds without their parents, as some SNBI files give them."""
        held = ElementInspection.objects.filter(bridge=self.bridge_id).values_list("elements", flat=True)
        return {row.key for rows in map(quantities.unpacked, held) for row in rows if quantities.is_orphan(row, rows)}

    def _faults(self) -> list[str]:
        try:
            rows = self.rows
        except TypeError:
            return ["Give a list of elements, each with its number, parent, quantity and four states."]
        if not 1 <= len(rows) <= quantities.MOST_ELEMENTS:
            return [f"Give from 1 to {quantities.MOST_ELEMENTS} elements."]
        return [
            f"{quantities.named(rows[fault.place].key).capitalize()}: {fault.field} {fault.cause}."
            for fault in quantities.faults(rows, self.excused())
        ]

    def _others(self) -> _Records:
        return ElementInspection.objects.standing().filter(bridge=self.bridge_id).exclude(pk=self.pk)


@receiver(post_save, sender=Inspection)
def _follow(instance: Inspection, created: bool, **signal: Any) -> None:
    """Elements take their inspection's new date, and are withdrawn or brought back with it."""
    before = getattr(instance, "_history_before", None) or {}
    for record in () if created else instance.element_records.all():
        held = record.date, record.withdrawn
        record.date = instance.date or record.date
        if record.withdrawn == before.get("withdrawn", ""):
            record.withdrawn = instance.withdrawn
        if (record.date, record.withdrawn) != held:
            record.save()
