"""Hazard curves, the bridges that they are attached to, those bridges' fragility, and the risk that follows."""

from itertools import pairwise
from typing import Any

from django.core.exceptions import ValidationError
from django.db import models
from django.db.models import Q
from django.urls import reverse
from django.utils import timezone

from core.errors import Refused
from core.fields import quantity, whole, year
from core.schema import parse
from inventory.models import Bridge
from inventory.models.bridge import BridgeRecord
from lcc.seismic.calc.hazard import MEASURE_HELP, Hazard, measure_in
from lcc.seismic.engine import hazard, hazus


def _tidy_measure(text: str) -> str:
    if text and not measure_in(text):
        raise ValidationError({"measure": f"Give {MEASURE_HELP}"})
    return measure_in(text)


class HazardCurve(models.Model):
    """Annual rates of exceedance, whatever the file held. An import knows a curve by name, measure and position."""

    name = models.CharField(max_length=200, db_index=True, help_text="Attaching by name matches a bridge's identifier.")
    measure = models.CharField("measure of shaking", max_length=40, blank=True, help_text=MEASURE_HELP)
    latitude = quantity("latitude (° north)", -90, 90)
    longitude = quantity("longitude (° east)", -180, 180)
    levels_g = models.JSONField()
    annual_rates = models.JSONField()
    source = models.CharField(max_length=300, blank=True)
    is_example = models.BooleanField(default=False, editable=False)

    class Meta:
        ordering = ["name", "measure", "pk"]
        constraints = [
            models.CheckConstraint(
                condition=Q(latitude=None, longitude=None) | Q(latitude__isnull=False, longitude__isnull=False),
                name="hazard_position_whole",
                violation_error_message="Give both latitude and longitude, or neither.",
            )
        ]

    def __str__(self) -> str:
        return f"{self.name}, {self.measure or 'measure not stated'}"

    def save(self, *args: Any, **kwargs: Any) -> None:
        super().save(*args, **kwargs)
        Bridge.objects.filter(pk__in=self._bridge_ids()).touch()

    def get_absolute_url(self) -> str:
        return reverse("hazard", args=[self.pk])

    def delete(self, *args: Any, **kwargs: Any) -> tuple[int, dict[str, int]]:
        bridge_ids = self._bridge_ids()
        deleted = super().delete(*args, **kwargs)
        Bridge.objects.filter(pk__in=bridge_ids).touch()
        return deleted

    def clean(self) -> None:
        self.measure = _tidy_measure(self.measure)
        if self.levels_g is None or self.annual_rates is None:
            return
        try:
            given = parse(Hazard, {"levels_g": self.levels_g, "annual_rates": self.annual_rates})
        except Refused as error:
            field = "levels_g" if str(error).startswith("levels_g") else "annual_rates"
            raise ValidationError({field: str(error)}) from None
        self.levels_g, self.annual_rates = given.curve()

    @property
    def place(self) -> str:
        return "" if self.latitude is None else f"{self.latitude:.4f}°, {self.longitude:.4f}°"

    @property
    def points(self) -> hazard.Curve:
        return self.levels_g, self.annual_rates

    @property
    def level_475_g(self) -> float | None:
        """The level with a 10% chance in 50 years."""
        return hazard.level_at(self.points, float(hazard.rate_from_probability(0.10, 50)))

    @property
    def level_2475_g(self) -> float | None:
        """The level with a 2% chance in 50 years."""
        return hazard.level_at(self.points, float(hazard.rate_from_probability(0.02, 50)))

    def _bridge_ids(self) -> list[int]:
        return list(self.links.values_list("bridge_id", flat=True))


class HazardLink(BridgeRecord):
    """A curve attached to a bridge. A bridge has one for each measure of shaking."""

    class How(models.IntegerChoices):
        """An attachment never replaces one of a higher kind."""

        POSITION = 1, "by position"
        NAME = 2, "by name"
        CHOICE = 3, "by choice"

    curve = models.ForeignKey(HazardCurve, models.CASCADE, related_name="links")
    how = models.IntegerField(choices=How, default=How.CHOICE, editable=False)
    distance_km = models.FloatField(null=True, blank=True, editable=False)

    class Meta:
        ordering = ["bridge_id", "how", "pk"]

    def __str__(self) -> str:
        return f"Attachment of {self.curve} to {self.bridge}"

    def save(self, *args: Any, **kwargs: Any) -> None:
        self.how, self.distance_km = HazardLink.How.CHOICE, None
        rivals = HazardLink.objects.filter(bridge_id=self.bridge_id, curve__measure=self.curve.measure)
        rivals.exclude(pk=self.pk).delete()
        super().save(*args, **kwargs)


def _median(state: str) -> Any:
    return quantity(f"{state} damage (g)", 0.001, 100)


def _loss(state: str) -> Any:
    return quantity(
        f"loss at {state} damage", 0, 10, required=True, default=hazus.LOSS_RATIOS[hazus.STATES.index(state)]
    )


class Fragility(BridgeRecord):
    """What an engineer has said of a bridge's fragility. With no medians, they come from its Hazus class."""

    hazus_class = whole(
        "Hazus class",
        1,
        hazus.OTHER,
        choices=[(number, f"HWB{number}: {name}") for number, name in hazus.CLASSES.items()],
        help_text="Leave empty to derive it from the bridge's type, spans and year.",
    )
    measure = models.CharField("measure of shaking", max_length=40, default=hazus.MEASURE, help_text=MEASURE_HELP)
    slight_g = _median("slight")
    moderate_g = _median("moderate")
    extensive_g = _median("extensive")
    complete_g = _median("complete")
    dispersion = quantity(
        "dispersion", 0.01, 5, required=True, default=hazus.DISPERSION, help_text="σ of the logarithm. Hazus takes 0.6."
    )
    slight_loss = _loss("slight")
    moderate_loss = _loss("moderate")
    extensive_loss = _loss("extensive")
    complete_loss = _loss("complete")
    retrofit_factor = quantity(
        "medians multiplied by", 0.1, 20, required=True, default=1.0, help_text="1.5 is a retrofit that adds half."
    )
    retrofit_year = year("year of the retrofit", help_text="A later replacement of the bridge ends its effect.")
    notes = models.TextField(blank=True, max_length=10_000)

    MEDIANS = tuple(f"{state}_g" for state in hazus.STATES)
    LOSSES = tuple(f"{state}_loss" for state in hazus.STATES)
    ENTERED = ("hazus_class", "measure", *MEDIANS, "dispersion", *LOSSES, "retrofit_factor", "retrofit_year", "notes")

    class Meta:
        ordering = ["bridge_id"]
        verbose_name_plural = "fragilities"
        constraints = [
            models.UniqueConstraint(
                fields=["bridge"],
                name="fragility_bridge_unique",
                violation_error_message="This bridge already has a fragility. Change that one.",
            )
        ]

    def __str__(self) -> str:
        return f"Seismic fragility of {self.bridge}"

    def clean(self) -> None:
        self.measure = _tidy_measure(self.measure)
        empty = [name for name in self.MEDIANS if getattr(self, name) is None]
        faults = {}
        if 0 < len(empty) < len(self.MEDIANS):
            faults[empty[0]] = "Give all four medians, or none."
        elif not empty and self.hazus_class:
            faults["hazus_class"] = "Give a class or the four medians, not both."
        elif empty and self.measure not in ("", hazus.MEASURE):
            faults["measure"] = f"Hazus's medians are for {hazus.MEASURE}. For another measure, give the four medians."
        for milder, worse in (*pairwise(self.MEDIANS), *pairwise(self.LOSSES)):
            low, high = getattr(self, milder), getattr(self, worse)
            if low is not None and high is not None and high < low:
                faults[worse] = "This cannot be less than for the milder state before it."
        if self.retrofit_factor not in (None, 1) and self.retrofit_year is None:
            faults["retrofit_year"] = "Say when the retrofit was done."
        elif (self.retrofit_year or 0) > timezone.localdate().year:
            faults["retrofit_year"] = "This year is in the future. Record a retrofit once it is done."
        if faults:
            raise ValidationError(faults)


class BridgeRisk(models.Model):
    """The risk of a bridge that has a hazard curve, kept so that the stock can be ranked. Null is unknown."""

    bridge = models.OneToOneField(Bridge, models.CASCADE, primary_key=True, related_name="seismic_risk")
    revision = models.PositiveIntegerField()
    cost_basis = models.CharField(max_length=100)
    hazus_class = models.IntegerField(null=True, help_text="Empty where the medians were entered, or are unknown.")
    slight_rate = models.FloatField(null=True)
    moderate_rate = models.FloatField(null=True)
    extensive_rate = models.FloatField(null=True)
    collapse_rate = models.FloatField(null=True, db_index=True, help_text="Of complete damage, a year.")
    loss_ratio = models.FloatField(null=True, help_text="Expected annual loss over replacement cost.")
    replacement_cost = models.FloatField(null=True)
    expected_annual_loss = models.FloatField(null=True, db_index=True)
    reason = models.TextField(blank=True, help_text="Why the risk is unknown.")
    cautions = models.TextField(blank=True, help_text="What was assumed, one on each line.")

    RATES = ("slight_rate", "moderate_rate", "extensive_rate", "collapse_rate")

    def __str__(self) -> str:
        return f"Seismic risk of {self.bridge}"
