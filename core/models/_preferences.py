"""What each user has chosen for their own pages."""

from django.conf import settings
from django.db import models


class Preference(models.Model):
    """One choice of one user, such as their units, or the columns of a list."""

    user = models.ForeignKey(settings.AUTH_USER_MODEL, models.CASCADE, related_name="preferences")
    name = models.CharField(max_length=40)
    value = models.JSONField()

    class Meta:
        constraints = [models.UniqueConstraint(fields=["user", "name"], name="preference_unique")]

    def __str__(self) -> str:
        return self.name
