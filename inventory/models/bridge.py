"""A bridge, and the base of everything that is recorded about one."""

from collections import defaultdict
from collections.abc import Collection, Iterable
from typing import Any

from django.core.exceptions import ValidationError
from django.db import models
from django.db.models import F, Q
from django.dispatch import Signal
from django.urls import reverse
from django.utils import timezone

from core.bulk import batches
from core.errors import Refused
from core.fields import quantity, whole, year
from inventory import provenance
from inventory.codes import Posting, Scour

MAX_ATTRIBUTES, MAX_HEADING, MAX_ATTRIBUTE = 500, 200, 10_000
bridges_changed = Signal()
"""Sent with `bridge_ids` when a bridge, or a record of one, is saved or deleted. Imports do not send it."""


class Material(models.TextChoices):
    CONCRETE = "concrete", "Reinforced concrete"
    PRESTRESSED = "prestressed", "Prestressed concrete"
    STEEL = "steel"
    IRON = "iron", "Iron or aluminium"
    MASONRY = "masonry"
    TIMBER = "timber"
    OTHER = "other"


class Condition(models.TextChoices):
    GOOD = "good"
    FAIR = "fair"
    POOR = "poor"


def condition_of(ratings: Iterable[int | None]) -> str:
    """The class of the lowest rating (23 CFR 490.409); empty when there is none."""
    lowest = min((rating for rating in ratings if rating is not None), default=None)
    return "" if lowest is None else "good" if lowest >= 7 else "fair" if lowest >= 5 else "poor"


def worst(classes: Iterable[str | None]) -> str:
    """The worst of some condition classes; empty when there is none."""
    given = set(classes)
    return next((name for name in reversed(Condition.values) if name in given), "")


def area_of(length_m: float | None, width_m: float | None) -> float | None:
    return round(length_m * width_m, 2) if length_m and width_m else None


def is_plain_area(length_m: float | None, width_m: float | None, area_m2: float | None) -> bool:
    """Whether a deck's area says no more than its length and width, and so should follow them when they change."""
    return area_m2 is None or abs(area_m2 - (area_of(length_m, width_m) or 0)) < 0.011


def check_attributes(attributes: Any) -> None:
    if not isinstance(attributes, dict) or not all(isinstance(value, str) for value in attributes.values()):
        raise ValidationError("Give an object whose values are text, by heading.")
    if len(attributes) > MAX_ATTRIBUTES:
        raise ValidationError(f"A bridge has at most {MAX_ATTRIBUTES} attributes.")
    for heading, value in attributes.items():
        if not 0 < len(heading.strip()) <= MAX_HEADING or len(value) > MAX_ATTRIBUTE or "\0" in heading + value:
            raise ValidationError(
                f"A heading has 1 to {MAX_HEADING} characters, and a value at most {MAX_ATTRIBUTE:,}, with no null."
            )


def searchable(attributes: dict[str, str]) -> str:
    return "\n".join(sorted(attributes.values()))


class BridgeQuerySet(models.QuerySet["Bridge"]):
    def touch(self) -> None:
        """Note that these bridges have changed, so that what was calculated from them is brought up to date."""
        ids = list(self.values_list("pk", flat=True))
        Bridge.objects.filter(pk__in=ids).update(revision=F("revision") + 1, updated_at=timezone.now())
        bridges_changed.send(sender=Bridge, bridge_ids=ids)

    def meant_by(self, references: Collection[str]) -> dict[str, list[int]]:
        """The ids of the bridges that each reference, an identifier or REGION:IDENTIFIER, could mean.

        A present number comes before a former one, and the user's own bridge before an example.
        """
        found: dict[str, dict[tuple[bool, bool, bool], set[int]]] = defaultdict(lambda: defaultdict(set))
        for batch in batches({part for each in references for part in (each, each.partition(":")[2]) if part}, 5000):
            for path in ("", "aliases__"):
                rows = self.filter(**{f"{path}identifier__among": set(batch)}).order_by()
                for pk, is_example, region, number in rows.values_list(
                    "pk", "is_example", f"{path}region", f"{path}identifier"
                ):
                    found[number][bool(path), False, is_example].add(pk)
                    found[f"{region}:{number}"][bool(path), True, is_example].add(pk)
        return {each: sorted(found[each][min(found[each])]) if each in found else [] for each in references}

    def named(self, reference: str) -> "Bridge":
        """The bridge with this identifier, which may be written REGION:IDENTIFIER. Refuses an unknown one."""
        found = list(self.filter(pk__in=self.meant_by([reference])[reference][:2]))
        if not found:
            raise Refused(f'there is no bridge "{reference}"')
        if len(found) > 1:
            raise Refused(f'several regions have a bridge "{reference}"; write it as {found[0].region}:{reference}')
        return found[0]


class Bridge(models.Model):
    class Kind(models.TextChoices):
        ROAD = "road"
        RAIL = "rail"

    class Service(models.TextChoices):
        OPEN = "open"
        POSTED = "posted", "Restricted"
        CLOSED = "closed"
        UNKNOWN = "unknown", "Not known"

    identifier = models.CharField(max_length=60, help_text="Your own number for it, such as the NBI structure number.")
    region = models.CharField(
        max_length=20, blank=True, help_text="Only needed where identifiers repeat, such as the NBI state code."
    )
    name = models.CharField(max_length=200, blank=True)
    kind = models.CharField("carries", max_length=4, choices=Kind, default=Kind.ROAD)
    service = models.CharField("open to traffic", max_length=7, choices=Service, default=Service.OPEN)
    latitude = quantity("latitude (° north)", -90, 90)
    longitude = quantity("longitude (° east)", -180, 180)
    year_built = year("year built")
    year_reconstructed = year("year reconstructed")
    material = models.CharField(max_length=12, choices=Material, blank=True)
    structure_type = whole("NBI structure type", 0, 999, help_text="100 × item 43A + item 43B.")
    length_m = quantity("length (m)", 0.1, 200_000)
    deck_width_m = quantity("deck width (m)", 0.1, 1000)
    max_span_m = quantity("longest span (m)", 0.1, 5000)
    span_count = whole("number of main spans", 1, 10_000)
    skew_deg = quantity("skew (°)", 0, 90)
    daily_traffic = whole("vehicles a day", 0, 5_000_000)
    truck_percent = quantity("heavy vehicles (%)", 0, 100)
    traffic_year = year("year of the count")
    detour_km = quantity("detour (km)", 0, 10_000)
    inspection_months = whole("inspection interval (months)", 1, 240)
    approach_spans = whole("number of approach spans", 0, 10_000)
    deck_area_m2 = quantity("deck area (m²)", 0.01, 2e8, help_text="Left empty, its length × its width.")
    over_water = models.BooleanField("over water", null=True, blank=True)
    fracture_critical = models.BooleanField(
        "has fracture-critical members", null=True, blank=True, help_text="Whose failure would bring it down."
    )
    needs_underwater = models.BooleanField("needs underwater inspections", null=True, blank=True)
    road_class = models.CharField(max_length=100, blank=True, help_text="Such as interstate, minor arterial or local.")
    highway_system = models.CharField(max_length=100, blank=True, help_text="Such as NHS.")
    owner = models.CharField(max_length=100, blank=True)
    district = models.CharField(max_length=100, blank=True)
    county = models.CharField(max_length=100, blank=True)
    site = models.ForeignKey(
        "inventory.Site",
        models.SET_NULL,
        null=True,
        blank=True,
        related_name="bridges",
        verbose_name="axle-load site",
        help_text="The place whose axle-load surveys describe this bridge's traffic.",
    )
    notes = models.TextField(blank=True, max_length=10_000)
    attributes = models.JSONField(
        default=dict,
        blank=True,
        validators=[check_attributes],
        help_text="The other columns of your own table, by heading.",
    )
    attribute_text = models.CharField(default="", editable=False, help_text="The attributes' values, for searching.")
    is_example = models.BooleanField(default=False, editable=False)
    condition = models.CharField(max_length=4, choices=Condition, blank=True, editable=False)
    inspected_on = models.DateField(null=True, editable=False)
    scour = models.CharField(max_length=1, choices=Scour, blank=True, editable=False)
    posting = models.CharField(max_length=11, choices=Posting, blank=True, editable=False)
    underwater_due = models.DateField(
        null=True, editable=False, help_text="From the last one. It counts only where they are needed."
    )
    fracture_due = models.DateField(null=True, editable=False, help_text="Likewise, for fracture-critical members.")
    unlisted = models.BooleanField(default=False, editable=False, help_text="Missing from its state's latest NBI file.")
    revision = models.PositiveIntegerField(default=0, editable=False)
    ranks = models.JSONField(default=dict, editable=False)
    updated_at = models.DateTimeField(auto_now=True)

    objects = BridgeQuerySet.as_manager()

    # What a file can say about a bridge, in the order that readers give it.
    IMPORTED = (
        *("name", "kind", "service", "latitude", "longitude", "year_built", "year_reconstructed", "material"),
        *("structure_type", "length_m", "deck_width_m", "max_span_m", "span_count", "skew_deg", "daily_traffic"),
        *("truck_percent", "traffic_year", "detour_km", "inspection_months"),
        *("approach_spans", "deck_area_m2", "over_water", "fracture_critical"),
        *("road_class", "highway_system", "owner", "district", "county"),
        "needs_underwater",
    )
    # Copies of the latest findings, on which lists can filter.
    LATEST = ("condition", "inspected_on", "scour", "posting")
    DUE = ("underwater_due", "fracture_due")
    SIZE = ("length_m", "deck_width_m", "deck_area_m2")

    class Meta:
        ordering = ["identifier", "region"]
        indexes = [
            *(models.Index(fields=[name]) for name in ("region", "year_built", "updated_at")),
            models.Index(fields=["latitude", "longitude"]),
            # A selection is found, and its values are counted, without reading the table.
            models.Index(
                fields=["region", "district", "county", "highway_system", "owner", "road_class"], name="bridge_groups"
            ),
            models.Index(fields=["daily_traffic", "deck_area_m2"], name="bridge_sizes"),  # likewise sorted by either
            models.Index(fields=["name", "identifier"]),  # a search reads this, and not the whole table
            models.Index(fields=["region"], condition=Q(unlisted=True), name="bridge_unlisted"),
            models.Index(fields=["is_example"], condition=Q(is_example=True), name="bridge_examples"),
            models.Index(fields=["id"], condition=Q(service="closed"), name="bridge_closed"),
            models.Index(fields=["underwater_due", "service"], condition=Q(needs_underwater=True), name="bridge_dives"),
            models.Index(fields=["fracture_due", "service"], condition=Q(fracture_critical=True), name="bridge_nstm"),
            models.Index(fields=["id"], condition=~Q(attribute_text=""), name="bridge_with_attributes"),
        ]
        constraints = [
            models.UniqueConstraint(
                fields=["identifier", "region"],
                name="bridge_identifier_unique",
                violation_error_message="A bridge with this identifier already exists.",
            ),
            models.CheckConstraint(
                condition=Q(latitude=None, longitude=None) | Q(latitude__isnull=False, longitude__isnull=False),
                name="bridge_position_whole",
                violation_error_message="Give both latitude and longitude, or neither.",
            ),
        ]

    def __str__(self) -> str:
        return self.name or self.identifier

    def save(self, *args: Any, **kwargs: Any) -> None:
        kept = ("revision", "ranks", "unlisted", *self.LATEST, *self.DUE)
        stored = Bridge.objects.filter(pk=self.pk).values(*kept, *self.IMPORTED).first()
        left_alone = stored and self.deck_area_m2 == stored["deck_area_m2"]
        if self.deck_area_m2 is None or (stored and left_alone and is_plain_area(*map(stored.get, self.SIZE))):
            self.deck_area_m2 = area_of(self.length_m, self.deck_width_m)
        if stored:
            for name in kept:
                setattr(self, name, stored[name])
            edited = [name for name in self.IMPORTED if getattr(self, name) != stored[name]]
        else:
            edited = [name for name in self.IMPORTED if getattr(self, name) not in (None, "")]
        self.ranks = provenance.mark_edited(self.ranks, edited)
        self.attribute_text = searchable(self.attributes)
        super().save(*args, **kwargs)
        Bridge.objects.filter(pk=self.pk).touch()

    def get_absolute_url(self) -> str:
        return reverse("bridge", args=[self.pk])

    @property
    def _reference(self) -> str:
        """What `Bridge.objects.named` finds it by."""
        return f"{self.region}:{self.identifier}" if self.region else self.identifier

    def listed_attributes(self) -> list[tuple[str, str]]:
        return sorted(self.attributes.items(), key=lambda item: item[0].casefold())

    def clean(self) -> None:
        if self.year_built and self.year_reconstructed and self.year_reconstructed < self.year_built:
            raise ValidationError({"year_reconstructed": "This is before the year built."})


class Alias(models.Model):
    """A number that a bridge once had. A file that gives it still finds the bridge, unless another now bears it."""

    bridge = models.ForeignKey(Bridge, models.CASCADE, related_name="aliases")
    identifier = models.CharField(max_length=60)
    region = models.CharField(max_length=20, blank=True)

    class Meta:
        ordering = ["identifier", "region"]
        verbose_name = "former number"
        constraints = [models.UniqueConstraint(fields=["identifier", "region"], name="alias_unique")]

    def __str__(self) -> str:
        return self.identifier


class BridgeRecord(models.Model):
    """Something recorded about one bridge. Saving or deleting it counts as a change to the bridge."""

    bridge = models.ForeignKey(Bridge, models.CASCADE, related_name="%(class)s_set")
    updated_at = models.DateTimeField(auto_now=True)

    class Meta:
        abstract = True

    def save(self, *args: Any, **kwargs: Any) -> None:
        super().save(*args, **kwargs)
        self.bridge_changed()

    def delete(self, *args: Any, **kwargs: Any) -> tuple[int, dict[str, int]]:
        deleted = super().delete(*args, **kwargs)
        self.bridge_changed()
        return deleted

    def subject(self) -> str:
        """Whose history this record's changes are part of."""
        return f"bridge:{self.bridge_id}"

    def bridge_changed(self) -> None:
        Bridge.objects.filter(pk=self.bridge_id).touch()
