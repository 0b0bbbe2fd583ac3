"""An earthquake that has happened or is imagined, its ShakeMap, and what inspectors have found."""

from typing import Any

from django.core.exceptions import ValidationError
from django.db import models
from django.urls import reverse
from django.utils import timezone

from core.fields import not_in_future, quantity
from core.models import Job
from inventory.models import Bridge
from lcc.seismic.engine._field import RANGE_KM


class Damage(models.TextChoices):
    """Hazus's states, in rising order."""

    NONE = "none"
    SLIGHT = "slight"
    MODERATE = "moderate"
    EXTENSIVE = "extensive"
    COMPLETE = "complete"


class Earthquake(models.Model):
    """What lasts from one version of a ShakeMap to the next. `result` holds the saved pairs' chances."""

    class Nature(models.TextChoices):
        ACTUAL = "actual", "An actual earthquake"
        SCENARIO = "scenario", "A scenario"
        UNSTATED = "unstated", "Not stated"

    class Closing(models.TextChoices):
        SLIGHT = "slight", "Slight damage or worse"
        MODERATE = "moderate", "Moderate damage or worse"
        EXTENSIVE = "extensive", "Extensive damage or worse"
        COMPLETE = "complete", "Complete damage"

    event_id = models.CharField("event id", max_length=100, editable=False)
    name = models.CharField(max_length=200)
    nature = models.CharField("it is", max_length=8, choices=Nature, default=Nature.UNSTATED)
    occurred_on = models.DateField("day of the earthquake", null=True, blank=True)
    closes_at = models.CharField(
        "a bridge is closed by",
        max_length=9,
        choices=Closing,
        default=Closing.EXTENSIVE,
        help_text="Assumed, for bridges not yet inspected.",
    )
    range_km = quantity(
        "range of correlation (km)",
        0,
        1000,
        required=True,
        default=RANGE_KM,
        help_text="The distance at which it has fallen to 5%. The default is Jayaram and Baker's, at second hand.",
    )
    between_sd = quantity(
        "between-event scatter τ",
        0,
        2,
        required=True,
        default=0.0,
        help_text="Assumed. The part of the scatter of ln shaking that all bridges share. It is not added on top.",
    )
    assumed_sd = quantity(
        "scatter where the map gives none",
        0,
        2,
        required=True,
        default=0.4,
        help_text="Assumed. It is taken as a part of the fragility's dispersion, so no bridge's own chances change.",
    )
    adds_scatter = models.BooleanField(
        "add the map's uncertainty to the fragility's dispersion",
        default=True,
        help_text="Hazus's 0.6 may hold the scatter of shaking already. Untick this to take it as a part of that.",
    )
    is_example = models.BooleanField(default=False, editable=False)
    result = models.JSONField(default=dict, editable=False)
    stamp = models.CharField(max_length=32, blank=True, editable=False)
    calculated_at = models.DateTimeField(null=True, editable=False)
    job = models.ForeignKey(Job, models.SET_NULL, null=True, editable=False, related_name="+")

    ASSUMED = ("closes_at", "range_km", "between_sd", "assumed_sd", "adds_scatter")

    class Meta:
        ordering = ["is_example", "-shakemap__imported_at", "-pk"]
        constraints = [models.UniqueConstraint(fields=["event_id", "nature"], name="earthquake_unique")]

    def __str__(self) -> str:
        return f"Scenario: {self.name}" if self.is_scenario else self.name

    def get_absolute_url(self) -> str:
        return reverse("earthquake", args=[self.pk])

    def clean(self) -> None:
        if not self.is_scenario and ShakeMap.objects.filter(earthquake=self.pk, says_scenario=True).exists():
            raise ValidationError({"nature": "Its ShakeMap says that it is a scenario, so it stays one."})
        if Earthquake.objects.filter(event_id=self.event_id, nature=self.nature).exclude(pk=self.pk).exists():
            raise ValidationError({"nature": f'Another of that kind has the event id "{self.event_id}".'})

    def subject(self) -> str:
        return f"earthquake:{self.pk}"

    @property
    def is_scenario(self) -> bool:
        return self.nature == self.Nature.SCENARIO

    @property
    def closing_state(self) -> int:
        return Damage.values.index(self.closes_at)


class ShakeMap(models.Model):
    """The latest version. `content` is a compressed `Grid`, of some megabytes, and `digest` stands for it."""

    earthquake = models.OneToOneField(Earthquake, models.CASCADE, related_name="shakemap")
    file = models.CharField(max_length=300)
    version = models.IntegerField(null=True)
    originator = models.CharField(max_length=40, blank=True)
    processed_at = models.DateTimeField(null=True)
    imported_at = models.DateTimeField(default=timezone.now)
    says_scenario = models.BooleanField(default=False)
    magnitude = models.FloatField(null=True)
    latitude = models.FloatField(null=True)
    longitude = models.FloatField(null=True)
    has_uncertainty = models.BooleanField()
    digest = models.CharField(max_length=32)
    content = models.BinaryField()

    class Meta:
        verbose_name = "ShakeMap"

    def __str__(self) -> str:
        return f"ShakeMap of {self.earthquake}"


class Finding(models.Model):
    """It changes none of the bridge's assessments, so it leaves the bridge's revision alone."""

    class Traffic(models.TextChoices):
        OPEN = "open"
        CLOSED = "closed"
        REOPENED = "reopened", "Closed, and since reopened"

    earthquake = models.ForeignKey(Earthquake, models.CASCADE, related_name="findings")
    bridge = models.ForeignKey(Bridge, models.CASCADE, related_name="earthquake_findings")
    damage = models.CharField(max_length=9, choices=Damage)
    traffic = models.CharField(max_length=8, choices=Traffic)
    inspected_on = models.DateField(default=timezone.localdate, validators=[not_in_future])
    reopens_on = models.DateField(
        "reopens, or reopened, on",
        null=True,
        blank=True,
        help_text="If it is closed and this is empty, Hazus's days hold.",
    )
    notes = models.TextField(blank=True, max_length=10_000)
    updated_at = models.DateTimeField(auto_now=True)

    ENTERED = ("damage", "traffic", "inspected_on", "reopens_on", "notes")

    class Meta:
        ordering = ["-updated_at", "-pk"]
        verbose_name = "finding after an earthquake"
        verbose_name_plural = "findings after earthquakes"
        constraints = [
            models.UniqueConstraint(
                fields=["earthquake", "bridge"],
                name="finding_unique",
                violation_error_message="This bridge already has a finding for this earthquake. Correct that one.",
            )
        ]

    def __str__(self) -> str:
        return f"Finding at {self.bridge} after {self.earthquake}"

    def clean(self) -> None:
        faults: dict[str, Any] = {}
        quake = Earthquake.objects.filter(pk=self.earthquake_id).first()
        struck = quake.occurred_on if quake and not quake.is_scenario else None
        if self.damage == Damage.COMPLETE and self.traffic == self.Traffic.OPEN:
            faults["traffic"] = "A bridge with complete damage cannot be open. Choose closed, or since reopened."
        # A ShakeMap's day is in UTC, so the local one may be the day before.
        for name in ("inspected_on", "reopens_on"):
            if struck and (day := getattr(self, name)) and (struck - day).days > 1:
                faults[name] = f"This is before the earthquake, which was on {struck}."
        if self.traffic == self.Traffic.OPEN and self.reopens_on:
            faults["reopens_on"] = "It is marked as open. Leave this empty, or mark it as closed and since reopened."
        elif self.traffic == self.Traffic.REOPENED and (not self.reopens_on or self.reopens_on > timezone.localdate()):
            faults["reopens_on"] = "Give the day on which it reopened, which cannot be in the future."
        if faults:
            raise ValidationError(faults)

    def subject(self) -> str:
        return f"bridge:{self.bridge_id}"

    @property
    def state(self) -> int:
        return Damage.values.index(self.damage)

    @property
    def is_closed(self) -> bool:
        return self.traffic == self.Traffic.CLOSED

    @property
    def summary(self) -> str:
        damage = "No" if self.damage == Damage.NONE else self.damage.capitalize()
        return f"{damage} damage; {self.get_traffic_display().lower()}"
