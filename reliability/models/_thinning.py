"""The operator's choice of how many old assessments to keep."""

from django.db import models

from core.fields import whole


class ThinningSettings(models.Model):
    """There is at most one row, and no assessment depends on it."""

    keep_months = whole(
        "keep every assessment of the last (months)", 1, 1200, help_text="Left empty, nothing is ever removed."
    )
    keep_yearly = models.BooleanField("before that, keep each bridge's last assessment of each year", default=True)
    thinned_before = models.DateTimeField(
        null=True, editable=False, help_text="No assessment made since this time has been removed."
    )

    class Meta:
        verbose_name = verbose_name_plural = "thinning settings"

    def __str__(self) -> str:
        return "Thinning of old assessments"

    @classmethod
    def current(cls) -> "ThinningSettings":
        return cls.objects.first() or cls(pk=1)
