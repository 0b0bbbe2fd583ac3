"""The ways in besides a password: API tokens, and identities at a provider of single sign-on."""

from django.conf import settings
from django.db import models
from django.utils import timezone


class ApiToken(models.Model):
    """A key has 160 random bits, so a plain SHA-256 of it cannot be searched back, and needs no salt."""

    user = models.ForeignKey(settings.AUTH_USER_MODEL, models.CASCADE, related_name="api_tokens")
    name = models.CharField(max_length=100, blank=True, help_text="What it is for, such as Nightly export.")
    digest = models.CharField(max_length=64, unique=True, editable=False)
    ending = models.CharField(max_length=4, blank=True, editable=False, help_text="The key's last four characters.")
    created_at = models.DateTimeField(default=timezone.now, editable=False)
    last_used_at = models.DateTimeField(null=True, editable=False, help_text="To within a minute.")
    expires_at = models.DateTimeField(null=True, blank=True, help_text="Null for a token that does not expire.")
    # It stands for a row that a program has put in `rest_framework.authtoken`, and lasts only as long as that row.
    mirrors_plain = models.BooleanField(default=False, editable=False)

    class Meta:
        ordering = ["-id"]

    def __str__(self) -> str:
        return f"{self.name or 'Unnamed'} (…{self.ending})" if self.ending else self.name or "Unnamed"

    @property
    def expired(self) -> bool:
        return self.expires_at is not None and self.expires_at <= timezone.now()


class ProviderUser(models.Model):
    """Someone whom a provider knows. With no `user`, they wait for an administrator to give them an account."""

    issuer = models.CharField(max_length=255)
    subject = models.CharField(max_length=255, help_text="The provider's own identifier: its `sub` claim.")
    user = models.OneToOneField(settings.AUTH_USER_MODEL, models.CASCADE, null=True, related_name="provider_user")
    name = models.CharField(max_length=150, blank=True, help_text="The username that the provider gave.")
    email = models.CharField(max_length=254, blank=True)
    confirmed_at = models.DateTimeField(null=True, help_text="The last sign-in, or the linking. Null after a refusal.")

    class Meta:
        ordering = ["id"]
        constraints = [models.UniqueConstraint(fields=["issuer", "subject"], name="provider_user_unique")]

    def __str__(self) -> str:
        return f"{self.subject} at {self.issuer}"
