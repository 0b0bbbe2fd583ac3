"""Axle-load surveys, and the sites where they were made."""

from typing import Any

from django.core.exceptions import ValidationError
from django.db import models
from django.urls import reverse

from core.fields import not_in_future, quantity


class Site(models.Model):
    """A place where traffic is weighed or counted. It can serve several bridges."""

    name = models.CharField(max_length=200, unique=True)
    notes = models.TextField(blank=True, max_length=10_000)
    is_example = models.BooleanField(default=False, editable=False)
    updated_at = models.DateTimeField(auto_now=True)

    class Meta:
        ordering = ["name"]

    def __str__(self) -> str:
        return self.name

    def get_absolute_url(self) -> str:
        return reverse("site", args=[self.pk])

    def delete(self, *args: Any, **kwargs: Any) -> tuple[int, dict[str, int]]:
        self.bridges.all().touch()
        return super().delete(*args, **kwargs)


class AxleSurvey(models.Model):
    site = models.ForeignKey(Site, models.CASCADE, related_name="surveys")
    date = models.DateField(validators=[not_in_future])
    mean_kn = quantity("mean axle load (kN)", 0.1, 2000, required=True)
    cov = quantity("COV of the axle load", 0.01, 3, required=True, help_text="Standard deviation over mean.")
    axles_per_year = quantity(
        "axles a year", 1, 1e10, help_text="Without it, an arch's β is for one axle and no annual value can be given."
    )
    notes = models.TextField(blank=True, max_length=10_000)
    tail = models.JSONField(null=True, editable=False, help_text="The law of the heaviest axles, if it is known.")
    measured = models.JSONField(null=True, editable=False, help_text="A file's counts, and its axles in each whole kN.")
    classes = models.JSONField(null=True, editable=False, help_text="The rows of a classified count.")
    updated_at = models.DateTimeField(auto_now=True)

    class Meta:
        ordering = ["site_id", "date", "pk"]
        verbose_name = "axle-load survey"

    def __str__(self) -> str:
        return f"Axle-load survey of {self.date:%d %B %Y}"

    def save(self, *args: Any, **kwargs: Any) -> None:
        super().save(*args, **kwargs)
        self.site.bridges.all().touch()

    def get_absolute_url(self) -> str:
        return reverse("survey", args=[self.site_id, self.pk])

    def clean(self) -> None:
        held = AxleSurvey.objects.filter(pk=self.pk).first()
        if held and (held.measured or held.classes) and held.classes == self.classes:
            for name in ("mean_kn", "cov"):
                if getattr(held, name) != getattr(self, name):
                    raise ValidationError(
                        {name: "This follows from the survey's file or classes, and cannot be edited."}
                    )

    def delete(self, *args: Any, **kwargs: Any) -> tuple[int, dict[str, int]]:
        deleted = super().delete(*args, **kwargs)
        self.site.bridges.all().touch()
        return deleted
