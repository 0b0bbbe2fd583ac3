"""Counted stress cycles from a gauge."""

from django.db import models
from django.urls import reverse

from core.fields import quantity


class StressRecord(models.Model):
    """Only the rainflow count is kept, not the readings. A failure model refers to a record by its name."""

    name = models.CharField(max_length=200, unique=True)
    trains = quantity("trains in the record", 0.01, 1e9, required=True, default=1.0)
    spectrum = models.JSONField(editable=False, help_text="[range in MPa, cycles] for the whole record.")
    largest_mpa = models.FloatField(editable=False)
    readings = models.BigIntegerField(editable=False)
    modulus_mpa = models.FloatField(null=True, editable=False, help_text="What strain was multiplied by, if it was.")
    notes = models.TextField(blank=True, max_length=10_000)

    class Meta:
        ordering = ["name"]

    def __str__(self) -> str:
        return self.name

    def get_absolute_url(self) -> str:
        return reverse("stress-record", args=[self.pk])

    @property
    def largest_microstrain(self) -> float | None:
        return self.modulus_mpa and self.largest_mpa / self.modulus_mpa * 1e6

    def per_train(self) -> list[list[float]]:
        return [[range_mpa, cycles / self.trains] for range_mpa, cycles in self.spectrum]
