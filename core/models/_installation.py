"""What an administrator has chosen for everyone."""

from django.db import models


class Installation(models.Model):
    """There is at most one row. Without it, each field has its default."""

    class Units(models.TextChoices):
        METRIC = "metric", "Metric"
        US = "us", "US customary"

    units = models.CharField("default units", max_length=6, choices=Units, default=Units.METRIC)

    def __str__(self) -> str:
        return "The installation's defaults"
