"""The settings of the health index, their fit, and the index as it is stored for lists and groups."""

from django.db import models

from core import history
from inventory.models import Bridge
from reliability._element_assumptions import ElementAssumptions


class ElementSettings(models.Model):
    """There is at most one row. It is apart from the policy, so a change to it supersedes no assessment."""

    values = models.JSONField(default=dict, editable=False)

    def __str__(self) -> str:
        return "Element settings"

    @classmethod
    def current(cls) -> ElementAssumptions:
        return ElementAssumptions.model_validate(cls.objects.values_list("values", flat=True).first() or {})

    @classmethod
    def adopt(cls, assumed: ElementAssumptions) -> None:
        if assumed != (before := cls.current()):
            row = cls(pk=1, values=assumed.model_dump())
            ElementSettings.objects.bulk_create([row], ignore_conflicts=True)
            row.save()
            history.note(row, before.model_dump(), row.values)


class ElementFit(models.Model):
    """Median years fitted to the repeated inspections of each element."""

    created_at = models.DateTimeField(auto_now_add=True)
    elements = models.JSONField(help_text="Each has `element`, `pairs`, and the median `years` in CS1 to CS3.")
    back_test = models.JSONField(help_text="Errors in the health index of elements that the fit had not seen.")
    left_out = models.JSONField(help_text="Pairs of inspections, by cause.")

    class Meta:
        ordering = ["-id"]

    def __str__(self) -> str:
        return f"Element fit of {self.created_at:%d %B %Y}"


class BridgeHealth(models.Model):
    """A copy of what a bridge's page works out, for lists and groups. A bridge with no elements has none."""

    bridge = models.OneToOneField(Bridge, models.CASCADE, primary_key=True, related_name="element_health")
    revision = models.PositiveIntegerField(help_text="The bridge's revision that it was made from.")
    epoch = models.CharField(max_length=32, help_text="A stamp of the settings and the year.")
    inspected_on = models.DateField(help_text="The latest inspection of any of its elements.")
    oldest_on = models.DateField(help_text="When the element that has waited longest was last inspected.")
    health_index = models.FloatField(null=True, help_text="As inspected. Empty if none of its elements has a weight.")
    in_10_years = models.FloatField(null=True, help_text="Forecast with no work, for the end of that year.")
    missing = models.CharField(max_length=50, blank=True)
    severe_percent = models.FloatField(null=True, help_text="The largest share of a load-bearing element in CS4.")
    rating_gap = models.IntegerField(
        null=True, help_text="Of the parts that disagree, the largest rating less the one that the elements suggest."
    )
    findings = models.JSONField()
    series_json = models.TextField()

    class Meta:
        indexes = [models.Index(fields=[name, "bridge"]) for name in ("health_index", "severe_percent", "rating_gap")]

    def __str__(self) -> str:
        return f"Health index of bridge {self.bridge_id}"

    @property
    def missing_parts(self) -> list[str]:
        return self.missing.split()


class GroupHealth(models.Model):
    """The stock, or the bridges that share an owner, a district, a county or a highway system."""

    BY = {
        "all": "The whole stock",
        "owner": "Owner",
        "district": "District",
        "county": "County",
        "highway_system": "Highway system",
    }

    by = models.CharField(max_length=20, choices=BY)
    name = models.CharField(max_length=100, blank=True, help_text="Empty for the bridges that have none recorded.")
    stamp = models.CharField(max_length=32)
    calculated_at = models.DateTimeField()
    bridges = models.IntegerField()
    with_index = models.IntegerField(help_text="The bridges that the health index is of.")
    without_index = models.IntegerField(help_text="Those with no elements, or none that has a weight.")
    without_area = models.IntegerField(help_text="Of those with an index: they count as of the others' mean area.")
    partial = models.IntegerField(help_text="Of those with an index: their elements leave out a part.")
    old = models.IntegerField(help_text="Of those with an index: some element was last inspected over 5 years ago.")
    severe = models.IntegerField(help_text="Bridges with some of a load-bearing element in CS4.")
    compared = models.IntegerField(help_text="Bridges with ratings and elements of the same time.")
    disagreeing = models.IntegerField(help_text="Bridges whose elements disagree with a rating.")
    health_index = models.FloatField(null=True, help_text="As inspected, weighted by deck area.")
    mean_index = models.FloatField(null=True, help_text="The same, with each bridge counting alike.")
    in_10_years = models.FloatField(null=True, help_text="Forecast with no work, weighted by deck area.")
    history = models.JSONField()
    forecast = models.JSONField()
    elements = models.JSONField()

    class Meta:
        ordering = ["by", "name"]
        constraints = [models.UniqueConstraint(fields=["by", "name"], name="group_health_unique")]

    def __str__(self) -> str:
        return self.BY["all"] if self.by == "all" else self.name or f"No {self.BY[self.by].lower()} recorded"
