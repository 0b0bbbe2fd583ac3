"""Comparisons of strategies, programmes with their projects, and the work that is already committed."""

from typing import Any

from django.core.exceptions import ValidationError
from django.db import models
from django.urls import reverse
from django.utils import timezone

from core.fields import quantity, year
from core.models import Job, State
from inventory.models import Bridge, Work
from networks.models import Treatment


class Calculation(models.Model):
    """A request and its result, which a job fills in. `stamp` sums up the data that the result came from."""

    parameters = models.JSONField(default=dict)
    result = models.JSONField(null=True, editable=False)
    stamp = models.CharField(max_length=32, editable=False)
    job = models.ForeignKey(Job, models.SET_NULL, null=True, related_name="+", editable=False)
    calculated_at = models.DateTimeField(null=True, editable=False)

    class Meta:
        abstract = True

    @property
    def state(self) -> str:
        if self.result is not None:
            return State.DONE
        return self.job.state if self.job and not self.job.finished else State.FAILED

    @property
    def error(self) -> str:
        return (self.job and self.job.error) or "" if self.state == State.FAILED else ""


class StrategyComparison(Calculation):
    bridge = models.OneToOneField(Bridge, models.CASCADE, related_name="strategy_comparison")

    class Meta:
        ordering = ["bridge_id"]

    def __str__(self) -> str:
        return f"Strategies for {self.bridge}"

    def get_absolute_url(self) -> str:
        return reverse("strategies", args=[self.bridge_id])


class Programme(Calculation):
    name = models.CharField(max_length=100)
    is_example = models.BooleanField(default=False, editable=False)
    draft = models.JSONField(null=True, editable=False, help_text="A first programme, while the search goes on.")

    class Meta:
        ordering = ["-id"]

    def __str__(self) -> str:
        return self.name

    def get_absolute_url(self) -> str:
        return reverse("programme", args=[self.pk])


class Commitment(models.Model):
    """Work that has been decided on. Every programme keeps it, until it is recorded as done."""

    bridge = models.ForeignKey(Bridge, models.CASCADE, related_name="commitments")
    treatment = models.ForeignKey(Treatment, models.PROTECT, related_name="+")
    year = year("year", required=True)
    cost = quantity("agreed cost", 0, 1e15, help_text="Leave empty for the catalogue's cost.")
    notes = models.TextField(blank=True, max_length=10_000)
    updated_at = models.DateTimeField(auto_now=True)

    class Meta:
        ordering = ["year", "pk"]
        constraints = [
            models.UniqueConstraint(
                fields=["bridge", "treatment", "year"],
                name="commitment_unique",
                violation_error_message="This work is already committed for this bridge in this year.",
            )
        ]

    def __str__(self) -> str:
        return f"{self.treatment}, {self.bridge}, {self.year}"

    def clean(self) -> None:
        past = self.year is not None and self.year < timezone.localdate().year
        if past and not Commitment.objects.filter(pk=self.pk, year=self.year).exists():
            raise ValidationError({"year": "This is in the past. Record work that is finished on the bridge's page."})
        bridge: Any = getattr(self, "bridge", None)
        if bridge and self.treatment_id and not self.treatment.suits(bridge.material):
            material = bridge.get_material_display().lower() or "not recorded"
            raise ValidationError({"treatment": f"This does not suit the bridge's material, which is {material}."})


class Project(models.Model):
    """A programme's work on one bridge in one year. The two β are for that year, with nothing done and as planned.

    `treatment` is the dearest of its `treatments`. A programme from before these were joined has a row for each.
    """

    programme = models.ForeignKey(Programme, models.CASCADE, related_name="projects")
    bridge = models.ForeignKey(Bridge, models.CASCADE, related_name="+")
    treatment = models.ForeignKey(Treatment, models.SET_NULL, null=True, related_name="+")
    name = models.CharField(max_length=500, help_text="Its treatments' names when the programme was calculated.")
    year = models.IntegerField()
    cost = models.FloatField()
    committed = models.BooleanField(default=False)
    beta_without = models.FloatField(null=True)
    beta_with = models.FloatField(null=True)
    target_beta = models.FloatField(null=True)
    work = models.ForeignKey(Work, models.SET_NULL, null=True, related_name="+", help_text="Its record, once done.")
    treatments = models.JSONField(default=list, help_text="Each one's `treatment`, `name`, `cost` and `committed`.")
    payments = models.JSONField(default=list, help_text="Each one's `year`, `fund` and `amount`.")
    pinned = models.BooleanField(default=False)
    estimated = models.BooleanField(default=False, help_text="Whether its bridge has no load rating, only an estimate.")
    reason = models.TextField(blank=True)
    benefit = models.FloatField(null=True, help_text="The present value of all that it saves, before its own cost.")
    delay_cost = models.FloatField(null=True, help_text="What doing it a year later would add in risk and detours.")

    class Meta:
        ordering = ["year", "-cost", "pk"]

    def __str__(self) -> str:
        return f"{self.name}, {self.bridge}, {self.year}"

    @property
    def items(self) -> list[dict[str, Any]]:
        """`treatments`, also for a row that was stored without them."""
        alone = {"treatment": self.treatment_id, "name": self.name, "cost": self.cost, "committed": self.committed}
        return self.treatments or [alone]

    @property
    def is_wholly_committed(self) -> bool:
        return all(item["committed"] for item in self.items)

    @property
    def first_paid_in(self) -> int:
        return min((payment["year"] for payment in self.payments), default=self.year)

    @property
    def funds(self) -> list[str]:
        return list(dict.fromkeys(payment["fund"] for payment in self.payments))


class Shortfall(models.Model):
    """A bridge that a programme leaves below its line, or whose safety it cannot tell."""

    class Reason(models.TextChoices):
        MONEY = "money", "Not enough money"
        UNECONOMIC = "uneconomic", "Costs more than it saves"
        OTHER_AIM = "other_aim", "Other work does more for the aim"
        NO_TREATMENT = "no_treatment", "No treatment is enough"
        PER_AXLE = "per_axle", "Annual risk unknown"
        UNKNOWN = "unknown", "Safety unknown"

    programme = models.ForeignKey(Programme, models.CASCADE, related_name="shortfalls")
    bridge = models.ForeignKey(Bridge, models.CASCADE, related_name="+")
    reason = models.CharField(max_length=12, choices=Reason)
    from_year = models.IntegerField(null=True, help_text="The first year below the line.")
    lifted_in = models.IntegerField(null=True, help_text="The year from which it stays above; empty if it never does.")
    years_below = models.IntegerField(null=True)
    least_beta = models.FloatField(null=True)
    target_beta = models.FloatField(null=True)
    note = models.TextField(blank=True)

    class Meta:
        ordering = [models.F("from_year").asc(nulls_last=True), "least_beta", "pk"]

    def __str__(self) -> str:
        return f"{self.bridge}: {self.get_reason_display()}"
