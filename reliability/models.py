"""Acceptance lines, failure models and assessments."""

import json
from functools import cached_property
from typing import Any

import numpy as np
from django.core.exceptions import ValidationError
from django.db import models
from django.db.models import F
from django.dispatch import Signal
from django.urls import reverse
from django.utils import timezone

from core import formatting
from core.errors import Refused
from core.fields import quantity, whole
from core.schema import FieldError, dotted, parse
from inventory.models import Bridge, BridgeRecord
from reliability.assumptions import Assumptions
from reliability.engine.probability import FloatArray
from reliability.evaluation import year_due
from reliability.inputs import FORECAST_YEARS, METHOD_VERSION, Inputs, Line, restore
from reliability.marks import MARKS, Mark
from reliability.modes import MODES

policy_changed = Signal()
"""Sent when something changes that any bridge's assessment may depend on."""


class AcceptanceLine(models.Model):
    class Kind(models.TextChoices):
        PERIOD = "period", "A reference period"
        CUMULATIVE = "cumulative", "Cumulative since opening"

    key = models.SlugField(null=True, unique=True, editable=False, help_text="Set on the built-in lines.")  # noqa: DJ001
    name = models.CharField(max_length=100, unique=True)
    source = models.CharField(max_length=100, blank=True)
    beta = quantity("β", 0, 12, required=True)
    kind = models.CharField("basis", max_length=10, choices=Kind, default=Kind.PERIOD)
    years = quantity(
        "years", 1, 1000, required=True, default=1.0, help_text="The reference period, or the life that is covered."
    )
    notes = models.TextField(blank=True, max_length=10_000)

    class Meta:
        ordering = ["source", "pk"]

    def __str__(self) -> str:
        return f"{self.name} (β {formatting.beta(self.beta)}, {self.as_input().basis})"

    def save(self, *args: Any, **kwargs: Any) -> None:
        edited = not self._state.adding
        super().save(*args, **kwargs)
        if edited:
            Policy.current().save()

    def delete(self, *args: Any, **kwargs: Any) -> tuple[int, dict[str, int]]:
        if self.key:
            raise Refused("A built-in line can be edited, but not deleted.")
        return super().delete(*args, **kwargs)

    def as_input(self) -> Line:
        return Line(self.name, self.beta, self.kind, self.years)  # type: ignore[arg-type]


class AssumptionSet(models.Model):
    """The screening assumptions as they once stood. A row never changes, because assessments refer to it."""

    values = models.JSONField()
    created_at = models.DateTimeField(auto_now_add=True)

    def __str__(self) -> str:
        return f"Assumptions of {self.created_at:%d %B %Y}"

    def parsed(self) -> Assumptions:
        return Assumptions.model_validate(self.values)


class Policy(models.Model):
    """The installation's choices. There is one row."""

    default_line = models.ForeignKey(
        AcceptanceLine,
        models.PROTECT,
        null=True,
        blank=True,
        related_name="+",
        verbose_name="default acceptance line",
        help_text="For every bridge without a line of its own. Left empty, each method uses the line usual for it.",
    )
    horizon_years = whole("planning horizon (years)", 1, 100, required=True, default=10)
    assumptions = models.ForeignKey(AssumptionSet, models.PROTECT, related_name="+", editable=False)
    revision = models.PositiveIntegerField(default=0, editable=False)

    def __str__(self) -> str:
        return "Assessment settings"

    def save(self, *args: Any, **kwargs: Any) -> None:
        self.revision = F("revision") + 1
        super().save(*args, **kwargs)
        self.refresh_from_db(fields=["revision"])
        policy_changed.send(sender=Policy)

    @classmethod
    def current(cls) -> "Policy":
        return cls.objects.select_related("default_line").get()

    @property
    def epoch(self) -> str:
        """Changes whenever results can change without any bridge having done so."""
        return f"{METHOD_VERSION}:{self.revision}:{timezone.localdate().year}"

    def adopt(self, assumptions: Assumptions) -> None:
        if assumptions != self.assumptions.parsed():
            self.assumptions = AssumptionSet.objects.create(values=assumptions.model_dump())
            self.save()


class BridgeLine(BridgeRecord):
    """The acceptance line chosen for one bridge."""

    bridge = models.OneToOneField(Bridge, models.CASCADE, related_name="own_line")
    line = models.ForeignKey(AcceptanceLine, models.PROTECT, related_name="+")

    def __str__(self) -> str:
        return str(self.line)

    @classmethod
    def choose(cls, bridge: Bridge, line: AcceptanceLine | None) -> None:
        if line:
            cls.objects.update_or_create(bridge=bridge, defaults={"line": line})
        elif chosen := cls.objects.filter(bridge=bridge).first():
            chosen.delete()


class FailureModel(BridgeRecord):
    kind = models.CharField(max_length=30)
    name = models.CharField(max_length=100)
    parameters = models.JSONField(default=dict, blank=True)
    replaces_screening = models.BooleanField(
        default=True,
        help_text="Clear this for a mode such as scour, which adds to the load rating's β and does not supersede it.",
    )
    updated_at = models.DateTimeField(auto_now=True)

    class Meta:
        ordering = ["bridge_id", "pk"]

    def __str__(self) -> str:
        return self.name

    def save(self, *args: Any, **kwargs: Any) -> None:
        MODES[self.kind].saved(self.bridge_id, self.parameters)
        super().save(*args, **kwargs)

    def clean(self) -> None:
        if self.kind not in MODES:
            raise ValidationError({"kind": f"The kinds are {', '.join(MODES)}."})
        try:
            parameters = parse(MODES[self.kind].schema, self.parameters)
            MODES[self.kind].check(parameters)
        except (Refused, FieldError) as error:
            where = f"{dotted(error.path)}: " if isinstance(error, FieldError) else ""
            raise ValidationError({"parameters": f"{where}{error}"}) from None
        self.parameters = parameters.model_dump(by_alias=True, mode="json")


class Status(models.TextChoices):
    BELOW = "below", "Below its line"
    DUE = "due", "Due soon"
    ABOVE = "above", "Above its line"
    NOT_ASSESSABLE = "not_assessable", "Not assessable"
    FAILED = "failed", "Assessment failed"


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


class Assessment(Verdict):
    """One result, with all that it was calculated from. A row is never changed.

    `curves` is little-endian float32: a row for each name in the details' `series`, from `first_year` on.
    """

    bridge = models.ForeignKey(Bridge, models.CASCADE, related_name="assessments")
    created_at = models.DateTimeField(auto_now_add=True)
    year = models.IntegerField()
    method_version = models.IntegerField()
    inputs_json = models.TextField()
    details_json = models.TextField()
    first_year = models.IntegerField(null=True)
    curves = models.BinaryField()

    class Meta:
        ordering = ["-id"]

    def __str__(self) -> str:
        return f"Assessment of {timezone.localtime(self.created_at):%d %B %Y, %H:%M}"

    def get_absolute_url(self) -> str:
        return reverse("assessment", args=[self.pk])

    @cached_property
    def inputs(self) -> Inputs:
        return restore(self.inputs_json)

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


class Standing(Verdict):
    """Where a bridge stands now: a copy of its current assessment's verdict, which lists filter and sort on."""

    bridge = models.OneToOneField(Bridge, models.CASCADE, primary_key=True, related_name="standing")
    assessment = models.OneToOneField(Assessment, models.CASCADE, related_name="standing")
    revision = models.PositiveIntegerField(help_text="The bridge's revision that was assessed.")
    epoch = models.CharField(max_length=30, help_text="The policy's epoch at the time.")
    margin = models.FloatField(null=True, db_index=True, help_text="β less the acceptance line.")

    class Meta:
        indexes = [models.Index(fields=["status", "year_due"]), models.Index(fields=["beta"])]

    def __str__(self) -> str:
        return self.get_status_display()


class DeteriorationFit(models.Model):
    """Mean stays fitted to the inspections. Each of `materials` has `years` and `pairs` for ratings 9 down to 1."""

    created_at = models.DateTimeField(auto_now_add=True)
    materials = models.JSONField()
    back_test = models.JSONField()
    left_out = models.JSONField()

    class Meta:
        ordering = ["-id"]

    def __str__(self) -> str:
        return f"Deterioration fit of {self.created_at:%d %B %Y}"

    def sojourns(self) -> list[dict[str, Any]]:
        """As the screening assumptions hold them."""
        return [
            {"material": row["material"], **{f"rating_{9 - index}": years for index, years in enumerate(row["years"])}}
            for row in self.materials
        ]
