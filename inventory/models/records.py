"""A bridge's spans, members, traffic history, inspections, load ratings and work done."""

from collections import Counter
from collections.abc import Collection, Iterable
from typing import Any

from django.core.exceptions import ValidationError
from django.db import models
from django.db.models import Exists, F, Max, Min, OuterRef, Q, Subquery, Value
from django.db.models.functions import Coalesce
from django.urls import reverse
from django.utils import timezone

from core import history
from core.bulk import update_rows
from core.errors import Refused
from core.fields import not_in_future, quantity, whole, year
from core.schema import parse
from inventory import _intervals, provenance
from inventory.codes import SERVICE_OF, Posting, Scour
from inventory.findings import Findings
from inventory.models.bridge import Bridge, BridgeRecord, Condition, Material, condition_of

_FILE_YEARS = 2  # a file's year is judged from its inspections, so parts of one year's data can differ by this
RATING_WORDS = [
    "failed",
    "imminent failure",
    "critical",
    "serious",
    "poor",
    "fair",
    "satisfactory",
    "good",
    "very good",
    "excellent",
]


class Span(BridgeRecord):
    number = whole("number", 1, 10_000, required=True, help_text="Counted from one end, starting at 1.")
    length_m = quantity("clear span (m)", 0.1, 5000, required=True)
    material = models.CharField(max_length=12, choices=Material, blank=True)
    rise_m = quantity("arch: rise at the crown (m)", 0.01, 1000)
    quarter_rise_m = quantity("arch: rise at the quarter points (m)", 0.01, 1000)
    ring_m = quantity("arch: ring thickness (m)", 0.01, 20)
    fill_m = quantity("arch: fill at the crown (m)", 0, 50)

    class Meta:
        ordering = ["bridge_id", "number"]
        constraints = [
            models.UniqueConstraint(
                fields=["bridge", "number"],
                name="span_number_unique",
                violation_error_message="This bridge already has a span with this number.",
            )
        ]

    def __str__(self) -> str:
        return f"Span {self.number}"

    def clean(self) -> None:
        if self.rise_m and self.quarter_rise_m and self.quarter_rise_m >= self.rise_m:
            raise ValidationError({"quarter_rise_m": "This must be less than the rise at the crown."})


class Member(BridgeRecord):
    """A member, or a set of members alike."""

    name = models.CharField(max_length=100)
    role = models.CharField(max_length=100, blank=True, help_text="Such as main girder, cross girder or diagonal.")
    material = models.CharField(max_length=12, choices=Material, blank=True)
    count = whole("number in the set", 1, 100_000)
    area_mm2 = quantity("section area (mm²)", 1, 1e9)

    class Meta:
        ordering = ["bridge_id", "name"]
        constraints = [
            models.UniqueConstraint(
                fields=["bridge", "name"],
                name="member_name_unique",
                violation_error_message="This bridge already has a member with this name.",
            )
        ]

    def __str__(self) -> str:
        return self.name


class SectionLoss(BridgeRecord):
    """What an inspection measured of a member's corrosion."""

    member = models.ForeignKey(Member, models.CASCADE, related_name="losses")
    date = models.DateField(validators=[not_in_future])
    loss_mm2 = quantity("section lost (mm²)", 0, 1e9, required=True, help_text="In all, since the member was new.")
    error_mm2 = quantity(
        "measurement error (mm²)", 0.01, 1e9, required=True, help_text="One standard deviation of the measurement."
    )
    notes = models.TextField(blank=True, max_length=10_000)

    class Meta:
        ordering = ["bridge_id", "date", "pk"]
        verbose_name = "section-loss measurement"

    def __str__(self) -> str:
        return f"Section loss of {self.member}, {self.date:%d %B %Y}"

    def clean(self) -> None:
        if self.member_id and self.member.bridge_id != self.bridge_id:
            raise ValidationError({"member": "This member belongs to another bridge."})


class TrafficPeriod(BridgeRecord):
    """Trains, or heavy vehicles, from the start of one year to the start of another."""

    from_year = year("from the start of", required=True)
    to_year = year("to the start of", required=True)
    trains_per_day = quantity("trains, or heavy vehicles, a day", 0, 1_000_000, required=True)

    class Meta:
        ordering = ["bridge_id", "from_year"]
        verbose_name = "traffic period"

    def __str__(self) -> str:
        return f"Traffic {self.from_year} to {self.to_year}"

    def clean(self) -> None:
        if self.from_year is None or self.to_year is None:
            return
        if self.to_year <= self.from_year:
            raise ValidationError({"to_year": "This must be after the first year."})
        others = TrafficPeriod.objects.filter(bridge_id=self.bridge_id).exclude(pk=self.pk)
        if clash := others.filter(from_year__lt=self.to_year, to_year__gt=self.from_year).first():
            raise ValidationError({"from_year": f"This overlaps the period {clash.from_year} to {clash.to_year}."})


class DatedRecord(BridgeRecord):
    """Only an import leaves `date` empty; such a record counts as the earliest."""

    date = models.DateField(null=True, validators=[not_in_future])
    notes = models.TextField(blank=True, max_length=10_000)
    withdrawn = models.CharField(
        "withdrawn, because",
        max_length=200,
        blank=True,
        help_text="Give a reason to withdraw a mistaken record. It is kept, but no longer counts.",
    )
    vintage = models.IntegerField(
        null=True, editable=False, help_text="The year of the NBI file it came from; empty for the user's own."
    )

    class Meta:
        abstract = True
        ordering = ["bridge_id", F("date").asc(nulls_first=True), "pk"]

    def save(self, *args: Any, **kwargs: Any) -> None:
        self.vintage = None
        super().save(*args, **kwargs)


def _rating(label: str, **options: Any) -> Any:
    return whole(label, 0, 9, choices=[(n, f"{n} {RATING_WORDS[n]}") for n in range(9, -1, -1)], **options)


class Inspection(DatedRecord):
    deck = _rating("deck")
    superstructure = _rating("superstructure")
    substructure = _rating("substructure")
    culvert = _rating("culvert")
    condition = models.CharField(
        "overall condition",
        max_length=4,
        choices=Condition,
        blank=True,
        help_text="Follows from the lowest rating, where there is one.",
    )
    condition_factor = quantity(
        "arch: condition factor", 0.01, 1, help_text="Replaces the arch model's own factor from this date on."
    )
    joint_factor = quantity(
        "arch: joint factor", 0.01, 1, help_text="Likewise. Width × depth × mortar, in modified MEXE."
    )
    span_number = whole("arch: factors apply to span", 1, 10_000, help_text="Leave empty for every span.")
    scour = models.CharField("scour", max_length=1, choices=Scour, blank=True, help_text="NBI item 113.")
    channel = _rating("channel")
    waterway = whole("waterway adequacy", 0, 9, help_text="NBI item 71: from 9, floods are remote, to 2, frequent.")
    posting = models.CharField("posting status", max_length=11, choices=Posting, blank=True)
    defects = models.JSONField(default=list, blank=True)
    measurements = models.JSONField(default=list, blank=True)

    RATINGS = ("deck", "superstructure", "substructure", "culvert")
    WATER_AND_POSTING = ("scour", "channel", "waterway", "posting")

    def __str__(self) -> str:
        return f"Inspection of {self.date:%d %B %Y}" if self.date else "Undated inspection"

    def save(self, *args: Any, **kwargs: Any) -> None:
        self.condition = condition_of(getattr(self, name) for name in self.RATINGS) or self.condition
        super().save(*args, **kwargs)

    def get_absolute_url(self) -> str:
        return reverse("inspection", args=[self.pk])

    def clean(self) -> None:
        findings = [*self.RATINGS, *self.WATER_AND_POSTING, "condition", "condition_factor", "joint_factor"]
        findings += ["notes", "defects", "measurements"]
        if all(getattr(self, name) in (None, "", []) for name in findings) and not self.withdrawn:
            raise ValidationError("Record at least one rating, factor, defect, measurement or note.", "empty")
        for name in ("defects", "measurements"):
            try:
                setattr(self, name, parse(Findings, {name: getattr(self, name)}).model_dump()[name])
            except Refused as error:
                raise ValidationError({name: str(error)}) from None

    def bridge_changed(self) -> None:
        refresh_condition([self.bridge_id])
        follow_posting([self.bridge_id])
        refresh_unlisted(Bridge.objects.filter(pk=self.bridge_id, unlisted=True).values_list("region", flat=True))
        super().bridge_changed()


def refresh_condition(bridge_ids: Collection[int]) -> None:
    """Copy the latest findings and the latest inspection's date to each bridge, where lists can filter on them."""
    standing = Inspection.objects.filter(bridge=OuterRef("pk"), withdrawn="")
    latest = standing.order_by(F("date").desc(nulls_last=True), "-pk")
    Bridge.objects.filter(pk__among=bridge_ids).update(
        inspected_on=Subquery(latest.values("date")[:1]),
        **{
            name: Coalesce(Subquery(latest.exclude(**{name: ""}).values(name)[:1]), Value(""))
            for name in ("condition", "scour", "posting")
        },
    )
    refresh_due(bridge_ids)


class SpecialInspection(DatedRecord):
    """An inspection under water, or of fracture-critical members. It has an interval of its own."""

    class Kind(models.TextChoices):
        UNDERWATER = "underwater"
        FRACTURE = "fracture", "Fracture-critical members"

    NEEDED_IF = {"underwater": "needs_underwater", "fracture": "fracture_critical"}

    kind = models.CharField(max_length=10, choices=Kind)
    rating = _rating("condition of what was inspected")
    interval_months = whole(
        "months to the next", 1, 240, help_text="Left empty, as before; at first 60 under water, and 24 for members."
    )

    class Meta(DatedRecord.Meta):
        verbose_name = "underwater or fracture-critical inspection"

    def __str__(self) -> str:
        return f"{self.get_kind_display()} inspection" + (f" of {self.date:%d %B %Y}" if self.date else "")

    def save(self, *args: Any, **kwargs: Any) -> None:
        """A bridge that has had one needs them, unless it is known not to."""
        super().save(*args, **kwargs)
        if bridge := Bridge.objects.filter(pk=self.bridge_id, **{self.NEEDED_IF[self.kind]: None}).first():
            setattr(bridge, self.NEEDED_IF[self.kind], True)
            bridge.save()

    def bridge_changed(self) -> None:
        refresh_due([self.bridge_id])
        super().bridge_changed()


def refresh_due(bridge_ids: Collection[int]) -> None:
    """Work out when each bridge's next underwater and fracture-critical inspections are due."""
    records = SpecialInspection.objects.filter(bridge_id__among=bridge_ids, withdrawn="", date__isnull=False)
    last: dict[tuple[int, str], tuple[Any, ...]] = {}
    for pk, kind, day, *found in records.values_list("bridge_id", "kind", "date", "interval_months", "rating"):
        last[pk, kind] = (day, found[0] or last.get((pk, kind), (None, None))[1], found[1])
    standing = Inspection.objects.filter(bridge=OuterRef("pk"), withdrawn="").order_by(
        F("date").desc(nulls_last=True), "-pk"
    )
    latest = {
        name: Subquery(standing.exclude(**{name: None}).values(name)[:1]) for name in ("channel", "superstructure")
    }
    had = Bridge.objects.filter(pk__among=bridge_ids).exclude(underwater_due=None, fracture_due=None)
    bridges = Bridge.objects.filter(pk__among={pk for pk, _ in last}.union(had.values_list("pk", flat=True)))
    changed = []
    for pk, scour, channel, superstructure, *held in bridges.annotate(**latest).values_list(
        "pk", "scour", *latest, *Bridge.DUE
    ):
        dive, members = last.get((pk, "underwater")), last.get((pk, "fracture"))
        due = [
            dive and _intervals.months_after(dive[0], _intervals.underwater(dive[1], dive[2], channel, scour)),
            members
            and _intervals.months_after(members[0], _intervals.fracture(members[1], members[2], superstructure)),
        ]
        if due != held:
            changed.append((*(day and str(day) for day in due), pk))
    update_rows(Bridge, Bridge.DUE, changed)


def follow_posting(bridge_ids: Collection[int]) -> None:
    """Open, restrict or close each bridge as its latest inspection found it, unless a later record says otherwise."""
    found = Inspection.objects.filter(bridge=OuterRef("pk"), withdrawn="", posting=OuterRef("posting"))
    bridges = Bridge.objects.filter(pk__among=bridge_ids).exclude(posting="")
    rows = bridges.annotate(day=Subquery(found.order_by(F("date").desc(nulls_last=True)).values("date")[:1]))
    for pk, name, service, posting, ranks, day in rows.values_list(
        "pk", "identifier", "service", "posting", "ranks", "day"
    ):
        if service != (now := SERVICE_OF[posting]) and provenance.is_latest(ranks, "service", day):
            Bridge.objects.filter(pk=pk).update(service=now, ranks=provenance.mark_found(ranks, "service", day))
            history.note_many(Bridge, [(pk, f"bridge:{pk}", name, {"service": service}, {"service": now})])


def refresh_unlisted(regions: Iterable[str]) -> int:
    """Flag the bridges that only much earlier NBI files of their state list, and say how many are newly flagged.

    A limited user's import flags only their own.
    """
    from inventory._limits.rules import changeable  # it imports the models

    flagged, from_nbi = 0, Inspection.objects.filter(vintage__isnull=False)
    files = from_nbi.filter(bridge__region__in=list(regions)).order_by().values_list("bridge__region")
    for region, earliest, latest in files.annotate(Min("vintage"), Max("vintage")):
        bridges = Bridge.objects.filter(changeable().q(), region=region)
        if earliest >= max(latest - _FILE_YEARS, 1) and not bridges.filter(unlisted=True).exists():
            continue
        last_seen = from_nbi.filter(bridge__region=region).order_by().values("bridge").annotate(last=Max("vintage"))
        since = max(_latest_whole_file(Counter(last_seen.values_list("last", flat=True))) - _FILE_YEARS, 0)
        recent = Inspection.objects.filter(
            Q(vintage__gte=since) | Q(date__year__gte=max(since, 1)), bridge=OuterRef("pk")
        )
        gone = Exists(from_nbi.filter(bridge=OuterRef("pk"))) & ~Exists(recent)
        changed = {"revision": F("revision") + 1, "updated_at": timezone.now()}
        bridges.filter(unlisted=True).exclude(gone).update(unlisted=False, **changed)
        flagged += bridges.filter(gone, unlisted=False).update(unlisted=True, **changed)
    return flagged


def _latest_whole_file(last_seen: Counter[int]) -> int:
    """The year of a state's latest file that is no mere extract, from how many bridges were last listed in each year.

    A whole file lacks at most a tenth of the bridges before it, and one in a hundred more for each year between.
    """

    def listed(vintage: int) -> int:
        return sum(number for last, number in last_seen.items() if last >= vintage - _FILE_YEARS)

    whole = min(last_seen)
    for vintage in sorted(last_seen):
        years_between = min(vintage - whole, 40) if whole else 0
        if listed(whole) - listed(vintage) <= max(1, listed(whole) * (0.1 + 0.01 * years_between)):
            whole = vintage
    return whole


class LoadRating(DatedRecord):
    class Method(models.TextChoices):
        ANALYSIS = "analysis"
        TEST = "test", "Load test"
        JUDGEMENT = "judgement", "Judgement, or no analysis"
        ASSIGNED = "assigned", "Assigned from the design load"
        UNKNOWN = "unknown", "Not stated"

    operating_factor = quantity(
        "operating rating factor",
        0,
        100,
        required=True,
        help_text="Live load that can be carried, over the rating vehicle. For NBI tonnes, divide by 32.4.",
    )
    inventory_factor = quantity("inventory rating factor", 0, 100)
    method = models.CharField(max_length=10, choices=Method, default=Method.ANALYSIS)
    at_ceiling = models.BooleanField("the true rating is at least this (a ceiling)", default=False)

    class Meta(DatedRecord.Meta):
        verbose_name = "load rating"

    def __str__(self) -> str:
        return f"Load rating of {self.date:%d %B %Y}" if self.date else "Undated load rating"


class EffectFactors(models.Model):
    """What work does to a bridge's model, whether it has been done or is only in the catalogue."""

    capacity_factor = quantity(
        "capacity multiplied by", 0.1, 10, required=True, default=1.0, help_text="1.2 is a strengthening by a fifth."
    )
    load_factor = quantity(
        "traffic load multiplied by", 0.1, 10, required=True, default=1.0, help_text="0.75 is a restriction to 75%."
    )
    ageing_factor = quantity(
        "pace of decline multiplied by", 0, 1, required=True, default=1.0, help_text="For upkeep: 0.5 halves it."
    )
    ageing_years = whole("for how many years", 0, 200, required=True, default=0)
    scour_protection = models.BooleanField(
        "is a scour countermeasure", default=False, help_text="The foundations then count as protected (code 7)."
    )
    acts_on = models.CharField(
        "the repair and factors act on",
        max_length=300,
        blank=True,
        help_text="Left empty, the whole structure. Or list, with commas, any of: deck, superstructure, substructure, "
        "culvert, structure, scour, and the names of failure models.",
    )

    class Meta:
        abstract = True


class Work(BridgeRecord, EffectFactors):
    """Work that has been done, or a restriction put in place. It moves the bridge's curve from its year on."""

    date = models.DateField("finished on", validators=[not_in_future])
    name = models.CharField("what was done", max_length=200)
    repair_to = _rating("repaired to condition")
    renew = models.BooleanField("the structure was replaced", default=False)
    cost = quantity("cost", 0, 1e15)
    created_at = models.DateTimeField(auto_now_add=True)
    notes = models.TextField(blank=True, max_length=10_000)

    class Meta:
        ordering = ["bridge_id", "date", "pk"]
        verbose_name = "record of work"
        verbose_name_plural = "records of work"

    def __str__(self) -> str:
        return f"{self.name}, {self.date:%d %B %Y}"

    def clean(self) -> None:
        if self.ageing_factor not in (None, 1) and not self.ageing_years:
            raise ValidationError({"ageing_years": "Say for how many years the decline is slowed."})
