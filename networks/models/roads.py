"""Networks, their nodes and links, the bridges on them, and the saved pairs of origin and destination."""

from typing import Any

from django.core.exceptions import ValidationError
from django.db import connection, models, transaction
from django.db.models import F, Q
from django.urls import reverse

from core.errors import Refused
from core.fields import quantity, whole
from core.models import Job
from inventory.models import Bridge

NAME_LENGTH = 100


class Network(models.Model):
    class Basis(models.TextChoices):
        COLLAPSE = "collapse", "Their collapse rates"
        NOTIONAL = "notional", "The notional Pf of their β"

    name = models.CharField(max_length=NAME_LENGTH, unique=True)
    kind = models.CharField("carries", max_length=4, choices=Bridge.Kind, default=Bridge.Kind.ROAD)
    unassessed_pf = quantity(
        "annual Pf assumed for a bridge with no assessment",
        1e-6,
        1,
        required=True,
        default=0.01,
        help_text="An assumption, named wherever it is used. 1 takes such a bridge as failed.",
    )
    takes_typical = models.BooleanField(
        "a bridge that is not in the inventory fails as a typical bridge of the stock does",
        default=False,
        help_text="That is the median of your assessed bridges. Otherwise, or with none, it has the assumed Pf.",
    )
    pf_basis = models.CharField(
        "inventory bridges fail by",
        max_length=8,
        choices=Basis,
        default=Basis.COLLAPSE,
        blank=True,
        help_text="The notional Pf is what Dissanayake and Karunananda use. It is far too high as a frequency.",
    )
    geographic = models.BooleanField("its nodes' x and y are longitude and latitude", default=False)
    notes = models.TextField(blank=True, max_length=10_000)
    credit = models.CharField(max_length=200, blank=True, editable=False, help_text="Shown wherever it is drawn.")
    road_classes = models.CharField(
        max_length=500, blank=True, editable=False, help_text="Those kept from OpenStreetMap, with commas between."
    )
    is_tagged = models.BooleanField(
        default=False, editable=False, help_text="Whether its links say where along them the bridges are."
    )
    speeds_kmh = models.JSONField(default=dict, editable=False, help_text="By road class, where they were edited.")
    is_example = models.BooleanField(default=False, editable=False)
    revision = models.PositiveIntegerField(default=0, editable=False)

    class Meta:
        ordering = ["name"]

    def __str__(self) -> str:
        return self.name

    def save(self, *args: Any, **kwargs: Any) -> None:
        settings = ("unassessed_pf", "pf_basis", "takes_typical")
        if stored := Network.objects.filter(pk=self.pk).values("revision", *settings).first():
            self.revision = stored["revision"] + any(stored[name] != getattr(self, name) for name in settings)
        super().save(*args, **kwargs)

    def get_absolute_url(self) -> str:
        return reverse("network", args=[self.pk])

    def delete(self, *args: Any, **kwargs: Any) -> tuple[int, dict[str, int]]:
        """An extract's links and nodes came with no history, and may be too many to load one by one."""
        with transaction.atomic():
            if self.road_classes:
                Placement.links.through.objects.filter(placement__network=self).delete()
                self.pairs.all().delete()
                for part in (Link, Node):
                    part.objects.filter(network=self)._raw_delete(connection.alias)
            return super().delete(*args, **kwargs)

    @property
    def is_notional(self) -> bool:
        return self.pf_basis == self.Basis.NOTIONAL

    def clean(self) -> None:
        self.pf_basis = self.pf_basis or self.Basis.COLLAPSE
        off_earth = Q(x__gt=180) | Q(x__lt=-180) | Q(y__gt=90) | Q(y__lt=-90)
        if self.pk and self.geographic and (node := self.nodes.filter(off_earth).first()):
            raise ValidationError({"geographic": f'The position of node "{node}" is no longitude and latitude.'})

    def touch(self) -> None:
        """Note that it has changed, which makes its results stale."""
        Network.objects.filter(pk=self.pk).update(revision=F("revision") + 1)


class Part(models.Model):
    """Saving or deleting a part counts as a change to its network."""

    network = models.ForeignKey(Network, models.CASCADE, related_name="%(class)ss")

    class Meta:
        abstract = True

    def save(self, *args: Any, **kwargs: Any) -> None:
        super().save(*args, **kwargs)
        self.network.touch()

    def delete(self, *args: Any, **kwargs: Any) -> tuple[int, dict[str, int]]:
        self.network.touch()
        return super().delete(*args, **kwargs)

    def subject(self) -> str:
        return f"network:{self.network_id}"


class Node(Part):
    name = models.CharField(max_length=NAME_LENGTH)
    x = quantity("x, or longitude", -1e12, 1e12)
    y = quantity("y, or latitude", -1e12, 1e12)
    osm_id = models.BigIntegerField(null=True, editable=False, help_text="By which a newer extract finds it.")
    is_renamed = models.BooleanField(default=False, editable=False, help_text="An import leaves its name alone.")

    class Meta:
        ordering = ["network_id", "pk"]
        constraints = [models.UniqueConstraint(fields=["network", "name"], name="node_name_unique")]

    def __str__(self) -> str:
        return self.name

    def clean(self) -> None:
        if (self.x is None) != (self.y is None):
            raise ValidationError({"y": "Give both x and y, or neither."})
        if self.x is not None and self.network.geographic and (abs(self.x) > 180 or abs(self.y) > 90):
            raise ValidationError({"x": "On this network x is a longitude (±180) and y a latitude (±90)."})

    def delete(self, *args: Any, **kwargs: Any) -> tuple[int, dict[str, int]]:
        if pair := Pair.objects.filter(Q(origin=self) | Q(destination=self)).first():
            raise Refused(f"{self} is an end of the saved pair {pair}. Delete that first.")
        return super().delete(*args, **kwargs)


class Link(Part):
    name = models.CharField(
        max_length=2 * NAME_LENGTH + 20, blank=True, help_text="Left empty, it is named by its ends."
    )
    start = models.ForeignKey(Node, models.CASCADE, related_name="+")
    end = models.ForeignKey(Node, models.CASCADE, related_name="+")
    one_way = models.BooleanField("one way only", default=False)
    length_km = quantity("length (km)", 0, 100_000)
    shape = models.JSONField(default=list, editable=False, help_text="[x, y] of each bend between its ends.")
    road = models.CharField(max_length=NAME_LENGTH, blank=True, help_text="Its street name or route number.")
    road_class = models.CharField(max_length=30, blank=True, help_text="Such as motorway, primary or residential.")
    other_names = models.CharField(
        max_length=400, blank=True, editable=False, help_text="Its other names and numbers, with semicolons between."
    )
    decks = models.JSONField(
        default=list, editable=False, help_text="[from, to], in metres along it, of each stretch tagged as a bridge."
    )

    class Meta:
        ordering = ["network_id", "pk"]
        constraints = [models.UniqueConstraint(fields=["network", "name"], name="link_name_unique")]

    def __str__(self) -> str:
        return self.name


class Place(models.Model):
    """A town, village or district, by which to find a node. `kind` is OpenStreetMap's `place`; x is its longitude."""

    network = models.ForeignKey(Network, models.CASCADE, related_name="places")
    name = models.CharField(max_length=NAME_LENGTH)
    kind = models.CharField(max_length=30)
    x = models.FloatField()
    y = models.FloatField()

    class Meta:
        ordering = ["network_id", "name", "pk"]

    def __str__(self) -> str:
        return self.name


class Placement(Part):
    """A bridge on a network's links. It outlives its inventory bridge, so that a link never turns safe unseen."""

    class Source(models.TextChoices):
        NAMED = "named", "By identifier"
        NEAREST = "nearest", "By nearest link"
        MARKED = "marked", "Marked in the file, with no identifier"
        SETTLED = "settled", "Settled on the map"

    reference = models.CharField("identifier", max_length=2 * NAME_LENGTH + 40)
    bridge = models.ForeignKey(Bridge, models.SET_NULL, null=True, blank=True, related_name="placements")
    stated_pf = quantity(
        "stated annual Pf", 0, 1, help_text="Only for a bridge that is not in the inventory. It holds in every year."
    )
    links = models.ManyToManyField(Link, related_name="placements", blank=True)
    source = models.CharField(max_length=7, choices=Source, default=Source.NAMED, editable=False)
    doubt = models.CharField(max_length=600, blank=True, editable=False, help_text="Why it should be checked.")
    reason = models.CharField(max_length=300, blank=True, editable=False, help_text="What speaks for its road.")
    longitude = models.FloatField(null=True, editable=False, help_text="Of a tagged bridge with no inventory record.")
    latitude = models.FloatField(null=True, editable=False)

    class Meta:
        ordering = ["network_id", "reference"]
        constraints = [
            models.UniqueConstraint(fields=["network", "reference"], name="placement_reference_unique"),
            models.UniqueConstraint(fields=["network", "bridge"], name="placement_bridge_unique"),
        ]

    def __str__(self) -> str:
        return self.reference

    @property
    def key(self) -> int:
        """One number for bridges of either kind: the inventory's id, or else this row's, negated."""
        return self.bridge_id or -self.pk


class Calculated(models.Model):
    """Something with a result, which a job makes. `stamp` sums up what the result was made from."""

    time_limit_s = whole("time limit (seconds)", 1, 3600, required=True, default=30)
    result = models.JSONField(default=dict, editable=False)
    stamp = models.CharField(max_length=200, blank=True, editable=False)
    calculated_at = models.DateTimeField(null=True, editable=False)
    job = models.ForeignKey(Job, models.SET_NULL, null=True, editable=False, related_name="+")

    class Meta:
        abstract = True


class Pair(Calculated):
    network = models.ForeignKey(Network, models.CASCADE, related_name="pairs")
    origin = models.ForeignKey(Node, models.CASCADE, related_name="+")
    destination = models.ForeignKey(Node, models.CASCADE, related_name="+")
    weight = quantity(
        "weight", 1e-9, 1e12, required=True, default=1.0, help_text="Its importance in a budget, such as trips a day."
    )
    shortest = whole(
        "most routes to list", 1, 100, required=True, default=10, help_text="Where there are too many to list all."
    )
    longer_pct = whole(
        "longer by at most (%)",
        0,
        1000,
        required=True,
        default=50,
        help_text="Than the best route, in time where the roads have classes. Assumed.",
    )
    shared_pct = whole(
        "in common at most (%)",
        0,
        100,
        required=True,
        default=60,
        help_text="Of any two routes. Assumed. 100 lists the shortest, however alike.",
    )
    name = models.CharField(max_length=2 * NAME_LENGTH, blank=True, help_text="Left empty, it is named by its ends.")
    origin_label = models.CharField(max_length=2 * NAME_LENGTH, blank=True, editable=False)
    destination_label = models.CharField(max_length=2 * NAME_LENGTH, blank=True, editable=False)
    headline = models.JSONField(default=dict, editable=False, help_text="The first year's figures, for lists.")

    class Meta:
        ordering = ["network_id", "pk"]
        constraints = [
            models.UniqueConstraint(fields=["origin", "destination"], name="pair_unique"),
            models.CheckConstraint(condition=~Q(origin=F("destination")), name="pair_has_two_ends"),
        ]

    def __str__(self) -> str:
        return self.name or " to ".join(self.end_names)

    def get_absolute_url(self) -> str:
        return reverse("pair", args=[self.pk])

    @property
    def end_names(self) -> tuple[str, str]:
        return self.origin_label or self.origin.name, self.destination_label or self.destination.name
