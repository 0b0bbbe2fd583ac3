"""How a network counts floods and earthquakes, and the events that an engineer enters."""

import math
from collections.abc import Iterable

from django.core.exceptions import ValidationError
from django.db import models
from django.urls import reverse

from core.fields import quantity
from core.formatting import number
from networks.engine._quakes import LEVEL_WEIGHTS
from networks.models.roads import NAME_LENGTH, Network

MAX_EVENTS = 20


class EventSettings(models.Model):
    """A network with no row has the defaults. Those from before there were events have a row that turns them off."""

    network = models.OneToOneField(Network, models.CASCADE, related_name="+")
    floods = models.BooleanField("count a regional flood", default=True)
    flood_years = quantity(
        "it comes once in (years)",
        2,
        10_000,
        required=True,
        default=30.0,
        help_text="Assumed: 30 unless you change it.",
    )
    flood_share = quantity(
        "share of each bridge's water rate that comes in it",
        0.01,
        1,
        required=True,
        default=0.5,
        help_text="From 0.01 to 1. Assumed: 0.5 unless you change it. The water rate is that of scour and floods.",
    )
    earthquakes = models.BooleanField(
        "count earthquakes",
        default=True,
        help_text="From the bridges' hazard curves. All sites reach the same return period together.",
    )

    class Meta:
        verbose_name = "floods and earthquakes"

    def __str__(self) -> str:
        return f"floods and earthquakes of {self.network}"

    def get_absolute_url(self) -> str:
        return reverse("network-events", args=[self.network_id])

    @classmethod
    def of(cls, network_id: int) -> "EventSettings":
        return cls.objects.filter(network=network_id).first() or cls(network_id=network_id)

    def subject(self) -> str:
        return f"network:{self.network_id}"

    def clean(self) -> None:
        if self.flood_years and self.flood_years >= 2 and (fault := self.excess(Event.of(self.network_id))):
            raise ValidationError(fault)

    def excess(self, events: Iterable["Event"]) -> str:
        """Why these events cannot stand beside its own; empty if they can."""
        parts = [("the regional flood", 1 / self.flood_years)] * self.floods
        parts += [("earthquakes", float(LEVEL_WEIGHTS.sum()))] * self.earthquakes
        parts += [(f'"{event}"', event.annual_probability) for event in events]
        if (total := math.fsum(chance for _, chance in parts)) <= 1 + 1e-12:
            return ""
        each = ", ".join(f"{name} {number(chance)}" for name, chance in parts)
        return f"At most one event comes in a year, but the annual probabilities add up to {total:.6g}: {each}."


class Event(models.Model):
    """It fails each bridge independently, on top of that bridge's own Pf.

    `pf` names bridges as a plan's rules do, so one that has left the network is noticed and not silently dropped.
    """

    class Cause(models.TextChoices):
        OTHER = "other", "Something else: no treatment lowers it"
        WATER = "water", "Water: work against scour and floods lowers it"
        EARTHQUAKE = "earthquake", "An earthquake: a retrofit lowers it"

    network = models.ForeignKey(Network, models.CASCADE, related_name="events")
    name = models.CharField(max_length=NAME_LENGTH)
    annual_probability = quantity("annual probability", 1e-12, 1, required=True, help_text="0.01 for 1 in 100 years.")
    cause = models.CharField(
        "it acts by",
        max_length=10,
        choices=Cause,
        default=Cause.OTHER,
        help_text="In a budget, work lowers a bridge's chance as much as it lowers the bridge's rate by this cause.",
    )
    pf = models.JSONField("chance that it closes each bridge", default=dict, blank=True)
    others_pf = quantity("chance that it closes any other bridge of the network", 0, 1, required=True, default=0.0)

    class Meta:
        ordering = ["network_id", "pk"]
        constraints = [models.UniqueConstraint(fields=["network", "name"], name="event_name_unique")]

    def __str__(self) -> str:
        return self.name

    def get_absolute_url(self) -> str:
        return reverse("network-events", args=[self.network_id])

    @classmethod
    def of(cls, network_id: int) -> "models.QuerySet[Event]":
        return cls.objects.filter(network=network_id)

    def subject(self) -> str:
        return f"network:{self.network_id}"
