"""Results: every assessment, each bridge's standing, and signatures."""

import json
from functools import cached_property
from typing import Any

import numpy as np
from django.db import models
from django.urls import reverse
from django.utils import timezone

from core import formatting
from core.errors import Refused
from inventory.models import Bridge
from reliability.assumptions import Assumptions, Strength
from reliability.concerns import worded
from reliability.engine.collapse import CAUSES
from reliability.engine.probability import FloatArray
from reliability.evaluation import year_due
from reliability.inputs import FORECAST_YEARS, Inputs, Line, restore
from reliability.marks import MARKS, Mark
from reliability.models.policy import AssumptionSet


class Status(models.TextChoices):
    BELOW = "below", "Below its line"
    DUE = "due", "Due soon"
    ABOVE = "above", "Above its line"
    NOT_ASSESSABLE = "not_assessable", "Not assessable"
    FAILED = "failed", "Assessment failed"


CONCERN = "concern"
"""The tone of a bridge that has a concern, and is not below its line."""


class Urgency(models.IntegerChoices):
    """The order in which bridges need attention. Within each step, the expected loss decides."""

    GRAVE_CONCERN = 4
    CONCERN = 3
    FOUND_BELOW = 2
    FORECAST_BELOW = 1
    NONE = 0


class Verdict(models.Model):
    """This year's result, as columns."""

    fingerprint = models.CharField(max_length=32)
    status = models.CharField(max_length=14, choices=Status)
    level = models.CharField(max_length=9, blank=True, choices=[("screening", "Screening"), ("detailed", "Detailed")])
    basis = models.CharField(max_length=20, blank=True)
    beta = models.FloatField(null=True)
    target_beta = models.FloatField(null=True)
    annual_pf = models.FloatField(null=True, help_text="Empty where the result is for one axle only.")
    year_due = models.IntegerField(null=True)
    marks = models.CharField(max_length=200, blank=True)
    reason = models.TextField(blank=True)
    concerns = models.CharField(max_length=200, blank=True)
    found_below = models.BooleanField(
        null=True, help_text="If it is below: whether it was when last inspected or rated."
    )
    chance_below = models.FloatField(null=True, help_text="With no load rating, the chance that it is below its line.")
    collapse_rate = models.FloatField(null=True, help_text="A year, by all the causes below. Empty if it is unknown.")
    collapse_traffic = models.FloatField(null=True)
    collapse_scour = models.FloatField(null=True)
    collapse_flood = models.FloatField(null=True)
    collapse_earthquake = models.FloatField(null=True, help_text="Empty, and not in the sum, with no hazard curve.")
    collapse_other = models.FloatField(null=True)

    class Meta:
        abstract = True

    @property
    def beta_text(self) -> str:
        """β to two decimals, unless that would make a bridge below its line seem to be on it."""
        text = formatting.beta(self.beta)
        return f"< {text}" if self.status == Status.BELOW and text == formatting.beta(self.target_beta) else text

    @property
    def mark_codes(self) -> list[str]:
        return self.marks.split()

    @property
    def mark_list(self) -> list[Mark]:
        return [MARKS[code] for code in self.mark_codes]

    @property
    def concern_codes(self) -> list[str]:
        return self.concerns.split()

    @property
    def concern_list(self) -> list[Mark]:
        return worded(self.concern_codes, is_closed="closed" in self.mark_codes)

    @property
    def tone(self) -> str:
        """The status as it is drawn, in which a concern is never fine."""
        return CONCERN if self.concerns and self.status != Status.BELOW else self.status

    @property
    def status_text(self) -> str:
        if self.tone == CONCERN:
            return "Has a concern"
        if self.status == Status.BELOW and self.found_below is not None:
            return "Found below its line" if self.found_below else "Forecast to be below"
        if self.status == Status.ABOVE and "water-unknown" in self.mark_codes:
            return "Above, scour unknown"
        return "Not rated: estimate only" if self.chance_below is not None else Status(self.status).label


class Assessment(Verdict):
    """One result, with all that it was calculated from. A row is never changed.

    `curves` is little-endian float32: a row for each name in the details' `series`, from `first_year` on. `forecasts`
    is the same for the details' `forecasts`, from `year` on: the collapse rates that change, and any estimate.
    """

    bridge = models.ForeignKey(Bridge, models.CASCADE, related_name="assessments")
    created_at = models.DateTimeField(auto_now_add=True)
    year = models.IntegerField()
    method_version = models.IntegerField()
    inputs_json = models.TextField()
    details_json = models.TextField()
    first_year = models.IntegerField(null=True)
    curves = models.BinaryField()
    forecasts = models.BinaryField(default=b"")

    class Meta:
        ordering = ["-id"]

    def __str__(self) -> str:
        return f"Assessment of {timezone.localtime(self.created_at):%d %B %Y, %H:%M}"

    def get_absolute_url(self) -> str:
        return reverse("assessment", args=[self.pk])

    @cached_property
    def inputs(self) -> Inputs:
        return restore(self.inputs_json)

    @property
    def concern_list(self) -> list[Mark]:
        severe = self.inputs.severe if "severe" in self.concern_codes else ()
        return worded(self.concern_codes, severe, "closed" in self.mark_codes)

    @cached_property
    def assumptions(self) -> Assumptions:
        return AssumptionSet.objects.get(pk=self.inputs.assumptions_id).parsed()

    @property
    def strength(self) -> Strength:
        """The statistics that screening assumed for its material."""
        return getattr(self.assumptions, self.inputs.facts.material or "other", self.assumptions.other)

    @property
    def poor_parts(self) -> str:
        return ", ".join(f"{part} {rating}" for part, rating in self.inputs.latest_conditions().items() if rating <= 4)

    @cached_property
    def details(self) -> dict[str, Any]:
        return json.loads(self.details_json)

    @property
    def line(self) -> Line | None:
        return Line(*self.details["line"]) if "line" in self.details else None

    @property
    def years(self) -> list[int]:
        return [] if self.first_year is None else list(range(self.first_year, self.year + FORECAST_YEARS + 1))

    @property
    def due_range(self) -> list[int | None]:
        """The years due of the band's two edges, earlier first. Empty where there is no band."""
        if "lower" not in self.series or self.target_beta is None:
            return []
        return [year_due(self.series[edge], self.target_beta, self.year) for edge in ("lower", "upper")]

    @cached_property
    def series(self) -> dict[str, FloatArray]:
        """Each stored curve by name, with a value for each of `years`."""
        names = self.details.get("series", [])
        values = np.frombuffer(self.curves, "<f4").astype(np.float64).reshape(len(names), len(self.years))
        return dict(zip(names, values.round(4), strict=True))

    @cached_property
    def _ahead(self) -> dict[str, FloatArray]:
        rows = np.frombuffer(self.forecasts, "<f4").astype(np.float64).reshape(-1, FORECAST_YEARS + 1)
        return dict(zip(self.details.get("forecasts", ()), rows, strict=True))

    @property
    def collapse(self) -> dict[str, FloatArray]:
        """The rate of each known cause, from `year` on."""
        now = {cause: getattr(self, f"collapse_{cause}") for cause in CAUSES}
        return {
            cause: self._ahead.get(cause, np.full(FORECAST_YEARS + 1, rate))
            for cause, rate in now.items()
            if rate is not None
        }

    @property
    def estimate(self) -> dict[str, FloatArray]:
        """As in `Outcome`; empty for a bridge with a load rating."""
        return {name: values.round(4) for name, values in self._ahead.items() if name not in CAUSES}


class Standing(Verdict):
    """Where a bridge stands now: a copy of its current assessment's verdict, which lists filter and sort on."""

    # A standing is only ever written with its assessment, whose own key the database checks.
    bridge = models.OneToOneField(
        Bridge, models.CASCADE, primary_key=True, related_name="standing", db_constraint=False
    )
    assessment = models.OneToOneField(Assessment, models.CASCADE, related_name="standing", db_constraint=False)
    revision = models.PositiveIntegerField(help_text="The bridge's revision that was assessed.")
    epoch = models.CharField(max_length=30, help_text="The policy's epoch at the time.")
    margin = models.FloatField(null=True, help_text="β less the acceptance line, for the check where that is least.")
    urgency = models.SmallIntegerField(choices=Urgency, default=Urgency.NONE)
    inspection_due = models.DateField(null=True, help_text="Empty if it has never been inspected, and so is due now.")
    due_by_beta = models.BooleanField(default=False, help_text="Whether β reaches its line before the interval is up.")
    condition_state = models.CharField(
        default="", help_text="What its condition is forecast from, which many bridges share. Empty if it is unknown."
    )

    class Meta:
        indexes = [
            # Lists break ties by the bridge, and many bridges share a year or a date.
            *(models.Index(fields=["status", name, "bridge"]) for name in ("year_due", "margin")),
            *(models.Index(fields=[name, "bridge"]) for name in ("beta", "margin", "year_due", "inspection_due")),
            *(models.Index(fields=[name, "bridge"]) for name in ("urgency", "collapse_rate")),
        ]

    def __str__(self) -> str:
        return self.get_status_display()


class Snapshot(models.Model):
    """The counts and the map of a stock too large to add up for each page. There is at most one row."""

    stamp = models.CharField(max_length=200, help_text="Sums up the state of the stock that it was taken from.")
    taken_at = models.DateTimeField(auto_now=True)
    stale = models.IntegerField()
    tally = models.JSONField(help_text="[status, year due, number of bridges] for each such pair.")
    map_data = models.JSONField()
    totals = models.JSONField(default=dict, help_text="As `stock.totals` gives them.")

    def __str__(self) -> str:
        return f"The stock at {self.taken_at}"


class SignOff(models.Model):
    """An engineer's signature on one assessment. Neither can be changed or deleted afterwards."""

    assessment = models.OneToOneField(Assessment, models.PROTECT, related_name="sign_off", editable=False)
    signed_by = models.CharField(max_length=400, editable=False, help_text="The name as it was at the time.")
    signed_at = models.DateTimeField(auto_now_add=True)
    comment = models.TextField(blank=True, max_length=2000)

    def __str__(self) -> str:
        return f"Sign-off of assessment {self.assessment_id}"

    @classmethod
    def sign(cls, assessment: Assessment, user: Any, comment: str) -> "SignOff":
        if assessment.beta is None:
            raise Refused("This assessment has no result to sign.")
        name = f"{user.get_full_name()} ({user.username})" if user.get_full_name() else user.username
        signature, is_new = cls.objects.get_or_create({"signed_by": name, "comment": comment}, assessment=assessment)
        if not is_new:
            raise Refused(f"This assessment has already been signed, by {signature.signed_by}.")
        return signature
