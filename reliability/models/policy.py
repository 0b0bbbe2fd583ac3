"""What an installation chooses: acceptance lines, assumptions and fitted rates."""

from typing import Any

from django.core.exceptions import ValidationError
from django.db import models
from django.db.models import F
from django.dispatch import Signal
from django.utils import timezone

from core import formatting, history, results
from core.errors import Refused
from core.fields import quantity, whole
from reliability.assumptions import _OVERALL, _RATED, _TABLES, Assumptions
from reliability.inputs import METHOD_VERSION, Line
from reliability.modes import AUTOMATIC, screening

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
    inspection_months = whole(
        "inspection interval (months)",
        1,
        240,
        required=True,
        default=24,
        help_text="For a bridge without its own. Assumed.",
    )
    sharp_drop = quantity(
        "drop in β that raises an alert",
        0.01,
        10,
        required=True,
        default=0.5,
        help_text="From one assessment to the next. Assumed.",
    )
    collapses_seen = whole(
        "collapses that your stock has had", 0, 100_000, help_text="Whole or partial, by any cause but earthquakes."
    )
    collapse_years = quantity("in how many years", 1, 200, help_text="The years that your record covers.")
    collapse_level = models.FloatField(
        default=1.0, editable=False, help_text="What that record multiplies the rates by."
    )
    estimator = models.JSONField(default=dict, editable=False, help_text="The fit to the rated bridges, and its test.")
    assumptions = models.ForeignKey(AssumptionSet, models.PROTECT, related_name="+", editable=False)
    revision = models.PositiveIntegerField(default=0, editable=False)

    def __str__(self) -> str:
        return "Assessment settings"

    def save(self, *args: Any, **kwargs: Any) -> None:
        self.revision = F("revision") + 1
        super().save(*args, **kwargs)
        self.refresh_from_db(fields=["revision"])
        policy_changed.send(sender=Policy)

    def clean(self) -> None:
        if (self.collapses_seen is None) != (self.collapse_years is None):
            missing = "collapses_seen" if self.collapses_seen is None else "collapse_years"
            raise ValidationError({missing: "Give both the collapses, which may be 0, and the years; or neither."})

    @classmethod
    def current(cls) -> "Policy":
        return cls.objects.select_related("default_line").get()

    @property
    def epoch(self) -> str:
        """Changes whenever results can change without any bridge having done so."""
        added = sorted(AUTOMATIC.keys() - {screening.MODE.kind})
        modes = f":{results.stamp(*added)[:8]}" if added else ""
        return f"{METHOD_VERSION}:{self.revision}:{timezone.localdate().year}{modes}"

    def adopt(self, assumptions: Assumptions) -> None:
        if assumptions != self.assumptions.parsed():
            before, self.assumptions = self.assumptions, AssumptionSet.objects.create(values=assumptions.model_dump())
            self.save()
            history.note(self, before.values, self.assumptions.values)


class DeteriorationFit(models.Model):
    """Mean stays fitted to the inspections.

    `materials` are the superstructure's rows, each with `years` and `pairs` for ratings 9 down to 1.
    """

    created_at = models.DateTimeField(auto_now_add=True)
    materials = models.JSONField()
    parts = models.JSONField(default=dict, help_text="For each other part, rows like those of `materials`.")
    back_test = models.JSONField()
    left_out = models.JSONField()
    is_example = models.BooleanField(default=False, editable=False)

    class Meta:
        ordering = ["-id"]

    def __str__(self) -> str:
        return f"Deterioration fit of {self.created_at:%d %B %Y}"

    def by_part(self) -> dict[str, list[dict[str, Any]]]:
        """The rows of each part that had inspections to fit to."""
        held = {"superstructure": self.materials, **self.parts}
        return {part: held[part] for part in (*_RATED, _OVERALL) if held.get(part)}

    def tables(self) -> dict[str, list[dict[str, Any]]]:
        """The assumptions that it replaces. A part that was not fitted keeps its own."""
        return {_TABLES[part]: self.sojourns(part) for part in self.by_part()}

    def sojourns(self, part: str = "superstructure") -> list[dict[str, Any]]:
        """As the screening assumptions hold them."""
        return [
            {"material": row["material"], **{f"rating_{9 - index}": years for index, years in enumerate(row["years"])}}
            for row in self.by_part().get(part, ())
        ]
