"""Actions entered for one bridge, and plans for a budget."""

from django.core.exceptions import ValidationError
from django.db import models
from django.db.models import Q
from django.urls import reverse

from core.fields import quantity, year
from inventory.models import Bridge
from networks.models.costs import Treatment
from networks.models.roads import Calculated, Network, Pair, Placement


class Action(models.Model):
    """For an inventory bridge, or for a network's own. With a `treatment`, it replaces that one's catalogue price."""

    bridge = models.ForeignKey(Bridge, models.CASCADE, null=True, blank=True, related_name="entered_actions")
    placement = models.ForeignKey(Placement, models.CASCADE, null=True, blank=True, related_name="entered_actions")
    name = models.CharField(max_length=100)
    cost = quantity("cost", 0, 1e15, required=True)
    treatment = models.ForeignKey(
        Treatment, models.PROTECT, null=True, blank=True, related_name="+", verbose_name="has the effect of"
    )
    pf_after = quantity("or leaves an annual Pf of", 0, 1)

    class Meta:
        ordering = ["pk"]
        constraints = [
            models.CheckConstraint(
                condition=Q(bridge=None, placement__isnull=False) | Q(bridge__isnull=False, placement=None),
                name="action_has_one_bridge",
            )
        ]

    def __str__(self) -> str:
        return self.name

    def clean(self) -> None:
        if (self.treatment_id is None) == (self.pf_after is None):
            raise ValidationError({"pf_after": "Give either a treatment or the Pf afterwards, and not both."})

    @property
    def key(self) -> int:
        return self.placement.key if self.placement else self.bridge_id or 0

    @property
    def reference(self) -> str:
        return self.bridge.identifier if self.bridge else str(self.placement)


class Plan(Calculated):
    class Objective(models.TextChoices):
        RISK = "risk", "Expected loss"
        DISCONNECTION = "disconnection", "Probability of being cut off"

    name = models.CharField(max_length=250, blank=True)
    objective = models.CharField("what to reduce", max_length=13, choices=Objective, default=Objective.RISK)
    budget = quantity("budget", 0, 1e18, required=True)
    network = models.ForeignKey(
        Network,
        models.CASCADE,
        null=True,
        blank=True,
        related_name="plans",
        help_text="Leave empty for the expected loss of the whole stock.",
    )
    pair = models.ForeignKey(
        Pair,
        models.CASCADE,
        null=True,
        blank=True,
        related_name="plans",
        help_text="Leave empty for all of the network's saved pairs, by their weights.",
    )
    selection = models.TextField(
        blank=True,
        default="",
        db_default="",
        help_text="With no network: a saved selection's id, or the lists' filters, such as district=3&district=4.",
    )
    year = year("judged in the year", help_text="The work is done now. Leave empty for this year.")
    use_catalogue = models.BooleanField("offer the catalogue's treatments, besides the entered actions", default=True)
    treatments = models.ManyToManyField(
        Treatment, blank=True, related_name="+", verbose_name="only these treatments", help_text="Choose none for all."
    )
    committed = models.JSONField(default=list, blank=True)
    excluded = models.JSONField(default=list, blank=True)
    is_example = models.BooleanField(default=False, editable=False)

    class Meta:
        ordering = ["-pk"]

    def __str__(self) -> str:
        return self.name

    def get_absolute_url(self) -> str:
        return reverse("budget", args=[self.pk])


class PlanItem(models.Model):
    """One chosen action, as it stood when the plan was made."""

    plan = models.ForeignKey(Plan, models.CASCADE, related_name="items")
    bridge = models.ForeignKey(Bridge, models.SET_NULL, null=True, related_name="+")
    reference = models.CharField(max_length=240)
    bridge_name = models.CharField(max_length=200, blank=True)
    action = models.CharField(max_length=100)
    cost = models.FloatField()
    pf_before = models.FloatField(null=True)
    pf_after = models.FloatField(null=True)
    loss_avoided = models.FloatField(null=True, help_text="A year, for the expected loss objective.")
    committed = models.BooleanField(default=False)
    assumed = models.CharField(max_length=200, blank=True, help_text="The inputs that were missing and stood in for.")

    class Meta:
        ordering = ["plan_id", "pk"]

    def __str__(self) -> str:
        return f"{self.action} on {self.reference}"
