"""What each bridge is worth to its network: the study that a job makes, and its row for each bridge."""

from django.db import models
from django.urls import reverse

from core.fields import whole
from networks.models.roads import Calculated, Network, Placement


class Criticality(Calculated):
    """`result["figures"]` is a stamp of the detours alone, so that a plan goes stale only if one has changed."""

    network = models.OneToOneField(Network, models.CASCADE, primary_key=True, related_name="criticality")
    time_limit_s = whole("time limit (seconds)", 1, 3600, required=True, default=600)
    is_clipped = models.BooleanField(
        "the network is cut from a larger one",
        default=False,
        help_text="A dead end at its edge may then go on, so a bridge before it keeps its recorded detour.",
    )
    lacks_local_roads = models.BooleanField(
        "the network lacks local roads",
        default=False,
        help_text="A bridge's recorded detour then counts wherever it is the shorter.",
    )

    class Meta:
        verbose_name, verbose_name_plural = "ranking of critical bridges", "rankings of critical bridges"

    def __str__(self) -> str:
        return f"Critical bridges of {self.network}"

    def get_absolute_url(self) -> str:
        return reverse("network-critical", args=[self.pk])


class BridgeWorth(models.Model):
    """What the closure of one bridge does. Costs are not stored: the database works them out at today's prices."""

    class Outcome(models.TextChoices):
        DETOUR = "detour", "A way round"
        NO_WAY_ROUND = "no_way_round", "No way round"
        DISPUTED = "disputed", "No way round, but too busy for a dead end"
        EDGE = "edge", "Its road runs off the network"
        CLOSED = "closed", "Its road is closed already"
        UNMEASURED = "unmeasured", "A way round, of unknown length"
        UNREACHED = "unreached", "Not reached in the time allowed"

    placement = models.OneToOneField(Placement, models.CASCADE, primary_key=True, related_name="worth")
    outcome = models.CharField(max_length=12, choices=Outcome)
    detour_km = models.FloatField(null=True, help_text="The added distance, in the worse direction.")
    road = models.CharField(max_length=100, blank=True)
    longitude = models.FloatField(null=True)
    latitude = models.FloatField(null=True)
    typical_traffic = models.FloatField(null=True, help_text="Of the counted bridges on its class of road.")
    junctions_cut_off = models.IntegerField(null=True, help_text="Dead ends count too.")
    road_cut_off_km = models.FloatField(null=True)
    streets_cut_off = models.JSONField(default=list, help_text="The longest first.")
    places_cut_off = models.JSONField(default=list)
    links_cut_off = models.JSONField(default=list, help_text="Ids, for the map.")
    way_round = models.JSONField(default=list, help_text="The ids of its links.")

    class Meta:
        verbose_name, verbose_name_plural = "detour on a network", "detours on networks"

    def __str__(self) -> str:
        return f"Detour of {self.placement}"

    def get_absolute_url(self) -> str:
        return f"{reverse('network-critical', args=[self.placement.network_id])}?bridge={self.pk}"
