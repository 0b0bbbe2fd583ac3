"""The bridges to which a user's changes are limited."""

from django.conf import settings
from django.db import models


class UserLimit(models.Model):
    """It has terms of its own, so no change to a saved selection, or its deletion, can widen it."""

    user = models.OneToOneField(settings.AUTH_USER_MODEL, models.CASCADE, related_name="+")
    name = models.CharField(max_length=100, blank=True, help_text="That of the saved selection it was copied from.")
    terms = models.JSONField(help_text="[division, values] for each thing that a bridge must have.")

    def __str__(self) -> str:
        return f"The bridges of {self.user}"
