"""The catalogue of treatments, and the unit costs that put a price on a failure."""

from typing import Any

from django.core.exceptions import ValidationError
from django.db import models

from core.fields import quantity
from inventory.models.bridge import Material
from inventory.models.records import EffectFactors, _rating
from reliability.engine.effects import PARTS, STRUCTURE, Effect, names_in

_FAIR = 5


class Treatment(EffectFactors):
    """Work that could be done on a bridge: what it costs, and what it does to the bridge's model."""

    class Category(models.TextChoices):
        UPKEEP = "upkeep"
        REPAIR = "repair"
        STRENGTHENING = "strengthening"
        RESTRICTION = "restriction"
        RETROFIT = "retrofit", "Seismic retrofit"
        COUNTERMEASURE = "countermeasure", "Scour countermeasure"
        REPLACEMENT = "replacement"

    name = models.CharField(max_length=100, unique=True)
    category = models.CharField(max_length=14, choices=Category)
    cost_per_m2 = quantity("cost per m² of deck", 0, 1e12, required=True, default=0.0)
    lump_sum = quantity("lump sum", 0, 1e15, required=True, default=0.0, help_text="Added to the cost by area.")
    repair_to = _rating("repairs to condition")
    renew = models.BooleanField("replaces the structure", default=False)
    seismic_factor = quantity(
        "seismic capacity multiplied by",
        0.1,
        10,
        required=True,
        default=1.0,
        help_text="Multiplies the medians of the fragility curves.",
    )
    closure_days = quantity("days closed for the work", 0, 10_000, required=True, default=0.0)
    materials = models.JSONField("suits", default=list, blank=True, help_text="Choose none for every material.")
    worst_condition = _rating(
        "offered from condition", help_text="Of the lowest part that it acts on. Leave empty for no limit."
    )
    best_condition = _rating("up to condition", help_text="Leave empty for no limit.")
    road_classes = models.CharField(
        "offered on road classes",
        max_length=300,
        blank=True,
        help_text="Words that the bridge's road class holds, with commas, such as: collector, local. Empty for all.",
    )
    notes = models.TextField(blank=True, max_length=10_000)
    is_example = models.BooleanField(default=False, editable=False, help_text="True until its figures are edited.")

    class Meta:
        ordering = ["pk"]

    def __str__(self) -> str:
        return self.name

    def save(self, *args: Any, **kwargs: Any) -> None:
        self.is_example = self.is_example and self._state.adding
        super().save(*args, **kwargs)

    def clean(self) -> None:
        if self.ageing_factor not in (None, 1) and not self.ageing_years:
            raise ValidationError({"ageing_years": "Say for how many years the decline is slowed."})
        if not isinstance(self.materials, list) or any(each not in Material.values for each in self.materials):
            raise ValidationError({"materials": f"Give a list from {', '.join(Material.values)}."})
        if (self.worst_condition or 0) > (9 if self.best_condition is None else self.best_condition):
            raise ValidationError({"best_condition": "This must not be lower than the condition it is offered from."})

    def effect(self, year: int) -> Effect:
        return Effect(
            year,
            load_factor=self.load_factor,
            capacity_factor=self.capacity_factor,
            repair_to=self.repair_to,
            renew=self.renew,
            ageing_factor=self.ageing_factor,
            ageing_years=self.ageing_years,
            seismic_factor=self.seismic_factor,
            scour_protection=self.scour_protection,
            acts_on=names_in(self.acts_on),
            repair_from=self.worst_condition if self.repair_to and self.is_preventive else 0,
        )

    @property
    def parts(self) -> tuple[str, ...]:
        """The rated parts that it names; none if it is for the whole structure, or for other modes alone."""
        names = names_in(self.acts_on)
        return () if STRUCTURE in names else tuple(part for part in PARTS if part in names)

    @property
    def is_preventive(self) -> bool:
        """Whether it is offered only while a part is fair or good, and so mends none that is poor."""
        return (self.worst_condition or 0) >= _FAIR

    def takes(self, rating: Any) -> Any:
        """Whether it is offered at a rating, or at each of an array of them."""
        return (rating >= (self.worst_condition or 0)) & (
            rating <= (9 if self.best_condition is None else self.best_condition)
        )

    def cost(self, deck_area_m2: float | None) -> float | None:
        """None where the cost goes by area and the area is not known."""
        if not self.cost_per_m2:
            return self.lump_sum
        return None if deck_area_m2 is None else self.lump_sum + self.cost_per_m2 * deck_area_m2

    def suits(self, material: str) -> bool:
        return not self.materials or material in self.materials


def _stand_in(label: str, low: float, high: float, default: float) -> Any:
    return quantity(label, low, high, required=True, default=default)


class CostBasis(models.Model):
    """The installation's currency and unit costs. There is one row, and its defaults are examples."""

    currency = models.CharField(max_length=8, default="USD", help_text="A label only: no amount is converted.")
    replacement_per_m2 = quantity("replacement, per m² of deck", 0, 1e12, required=True, default=3000.0)
    car_per_km = quantity("detour of a car, per km", 0, 1e9, required=True, default=0.4)
    heavy_per_km = quantity("detour of a heavy vehicle, per km", 0, 1e9, required=True, default=1.2)
    rail_per_day = quantity(
        "closure of a railway, per day",
        0,
        1e15,
        required=True,
        default=50_000.0,
        help_text="Trains seldom have a detour, so a railway bridge is priced by the day.",
    )
    closure_days = quantity("days closed after a failure", 0, 10_000, required=True, default=180.0)
    restricted_percent = quantity(
        "heavy vehicles that a restriction diverts (%)", 0, 100, required=True, default=100.0, help_text="Assumed."
    )
    restricted_at = _rating(
        "a bridge is restricted at condition", required=True, default=3, help_text="Of its lowest part. Assumed."
    )
    closed_at = _rating("and closed at condition", required=True, default=2, help_text="Until it is replaced. Assumed.")
    restrict_major_roads = models.BooleanField(
        "restrictions may be planned on major roads",
        default=False,
        help_text="Interstates, freeways, motorways, trunk roads, principal arterials and the NHS.",
    )
    discount_percent = quantity("discount rate (% a year)", 0, 50, required=True, default=3.0)
    assumed_length_m = _stand_in("length (m)", 0.1, 200_000, 50.0)
    assumed_width_m = _stand_in("deck width (m)", 0.1, 1000, 12.0)
    assumed_daily_traffic = _stand_in("vehicles a day", 1, 5_000_000, 10_000.0)
    assumed_truck_percent = _stand_in("heavy vehicles (%)", 0, 100, 10.0)
    assumed_detour_km = _stand_in("detour (km)", 0.1, 10_000, 20.0)
    use_network_detours = models.BooleanField(
        "plans take detours from the networks",
        default=False,
        db_default=False,
        help_text="For budgets, strategies and programmes. A bridge on no network keeps its recorded detour.",
    )
    no_way_round_km = quantity(
        "no way round costs as much as a detour of (km)",
        1,
        10_000,
        required=True,
        default=199.0,
        db_default=199.0,
        help_text="Assumed: it stands for a journey given up, so no detour on a network counts for more.",
    )
    is_example = models.BooleanField(default=True, editable=False, help_text="True until its figures are edited.")

    def __str__(self) -> str:
        return "Unit costs"

    def save(self, *args: Any, **kwargs: Any) -> None:
        self.is_example = self.is_example and (self._state.adding or self._only_switches_detours())
        super().save(*args, **kwargs)

    def _only_switches_detours(self) -> bool:
        """That leaves the prices the examples that they were."""
        held: Any = CostBasis.objects.filter(pk=self.pk).values().first() or {}
        return [name for name, value in held.items() if getattr(self, name) != value] == ["use_network_detours"]

    def clean(self) -> None:
        if None not in (self.closed_at, self.restricted_at) and not self.closed_at <= self.restricted_at < 9:
            raise ValidationError(
                {"restricted_at": "This must be under 9, and no lower than the condition that closes."}
            )

    @classmethod
    def current(cls) -> "CostBasis":
        return cls.objects.get()
