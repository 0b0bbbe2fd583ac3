"""The owner's targets and words for condition, and a large stock's sums of it."""

import re
from typing import Any

from django.core.exceptions import ValidationError
from django.db import models

from core.fields import quantity
from inventory.models import Bridge, Condition


class Measure(models.TextChoices):
    AREA = "area", "Deck area"
    COUNT = "count", "Number of bridges"


class Grouping(models.TextChoices):
    """The fields of a bridge by which a stock is divided."""

    HIGHWAY_SYSTEM = "highway_system", "Highway system"
    OWNER = "owner"
    DISTRICT = "district"
    COUNTY = "county"
    ROAD_CLASS = "road_class", "Road class"
    REGION = "region"


class ConditionSettings(models.Model):
    """How condition is shown. There is at most one row, and no assessment depends on it."""

    good = models.CharField("your word for good", max_length=30, default="good", help_text="NBI ratings 7 to 9.")
    fair = models.CharField("your word for fair", max_length=30, default="fair", help_text="NBI ratings 5 and 6.")
    poor = models.CharField("your word for poor", max_length=30, default="poor", help_text="NBI ratings 0 to 4.")
    least_coverage_percent = quantity(
        "least coverage of a past year (%)",
        1,
        100,
        required=True,
        default=80.0,
        help_text="A past year is shown if this share of the stock had a recent inspection. Assumed.",
    )

    class Meta:
        verbose_name = verbose_name_plural = "condition settings"

    def __str__(self) -> str:
        return "Condition settings"

    def clean(self) -> None:
        if len({word.casefold() for word in self.words().values()}) < len(Condition):
            raise ValidationError("Give each class a different word.")
        for name, word in self.words().items():
            if word.casefold() in set(Condition.values) - {name}:
                raise ValidationError({name: f'"{word}" names another class in exports and the API.'})

    @classmethod
    def current(cls) -> "ConditionSettings":
        return cls.objects.first() or cls(pk=1)

    @classmethod
    def for_page(cls, request: Any) -> "ConditionSettings":
        """Read once for each request, however many rows show a class."""
        if not hasattr(request, "_condition_settings"):
            request._condition_settings = cls.current()
        return request._condition_settings

    def words(self) -> dict[str, str]:
        """The owner's word for each class."""
        return {name: getattr(self, name) for name in Condition.values}

    def phrases(self) -> dict[str, str]:
        """The same, as they stand in a sentence: a bridge is "sound", but "rated B" or "rated 60 to 70"."""
        return {
            name: word if word.islower() and not re.search(r"\d|\b\w\b", word) else f"rated {word}"
            for name, word in self.words().items()
        }

    @property
    def is_plain(self) -> bool:
        return all(name == word for name, word in self.words().items())

    def choices(self) -> list[tuple[str, str]]:
        """The same, as they stand in a list or a heading."""
        return [(name, word[:1].upper() + word[1:]) for name, word in self.words().items()]


class ConditionTarget(models.Model):
    """At least `percent` good, or at most `percent` poor, in the whole stock or in one group of it."""

    class Aim(models.TextChoices):
        GOOD = "good", "At least this much good"
        POOR = "poor", "At most this much poor"

    condition = models.CharField("target", max_length=4, choices=Aim, default=Aim.POOR)
    percent = quantity("share (%)", 0, 100, required=True)
    measure = models.CharField("share of", max_length=5, choices=Measure, default=Measure.AREA)
    group_by = models.CharField(max_length=14, choices=Grouping, blank=True, help_text="Empty for the whole stock.")
    group = models.CharField(max_length=100, blank=True, help_text="The bridges' value of `group_by`, such as NHS.")
    source = models.CharField(max_length=100, blank=True, help_text="The law or the plan that sets it.")
    is_example = models.BooleanField(default=False, editable=False)

    class Meta:
        ordering = ["group_by", "group", "-condition", "measure", "percent"]
        constraints = [
            models.UniqueConstraint(
                fields=["condition", "percent", "measure", "group_by", "group"],
                name="condition_target_unique",
                violation_error_message="This target has already been set.",
            )
        ]

    def __str__(self) -> str:
        return self.worded(ConditionSettings.current().phrases())

    def save(self, *args: Any, **kwargs: Any) -> None:
        self.is_example = False
        super().save(*args, **kwargs)

    def clean(self) -> None:
        if bool(self.group_by) != bool(self.group):
            missing = "group" if self.group_by else "group_by"
            raise ValidationError({missing: "Give both group_by and group, or neither for the whole stock."})
        if self.group_by in Grouping.values and not Bridge.objects.filter(**self.filters).exists():
            raise ValidationError(
                {"group": f'No bridge has the {Grouping(self.group_by).label.lower()} "{self.group}".'}
            )

    @property
    def filters(self) -> dict[str, str]:
        """What chooses its bridges."""
        return {self.group_by: self.group} if self.group_by else {}

    @property
    def is_floor(self) -> bool:
        return self.condition == self.Aim.GOOD

    def worded(self, words: dict[str, str]) -> str:
        whole = "deck area" if self.measure == Measure.AREA else "bridges"
        where = f" ({group_name(self.group_by, self.group)})" if self.group_by else ""
        return f"At {'least' if self.is_floor else 'most'} {self.percent:g}% of {whole} {words[self.condition]}{where}"


def group_name(grouping: str, value: str) -> str:
    """A group as it stands in a sentence. "NHS" explains itself, and "3" does not."""
    return value if grouping == Grouping.HIGHWAY_SYSTEM else f"{Grouping(grouping).label.lower()} {value}"


class ConditionSnapshot(models.Model):
    """The condition of a stock too large to add up for each page, group by group."""

    key = models.CharField(max_length=32, primary_key=True, help_text="Sums up the filters and the grouping.")
    stamp = models.CharField(max_length=32, help_text="Sums up the state of the stock that it was taken from.")
    taken_at = models.DateTimeField()
    groups = models.JSONField(help_text="Their names, in the order of the sums.")
    sums = models.BinaryField(help_text="NumPy's .npz.")

    def __str__(self) -> str:
        return f"Condition at {self.taken_at}"
