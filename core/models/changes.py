"""The history of changes. Its rows outlive the records and the users that they name."""

import json
from collections.abc import Callable
from typing import Any

from django.apps import apps
from django.core.exceptions import FieldDoesNotExist
from django.db import models

from core.formatting import flattened
from core.roles import Role, role_of

_READABLE: dict[str, Callable[[dict[str, Any]], dict[str, Any]]] = {}
"""By a model's label: its values as people read them, where they are stored in a shorter form."""


class Change(models.Model):
    at = models.DateTimeField()
    user = models.CharField(max_length=150, blank=True)
    source = models.CharField(max_length=200)
    model = models.CharField(max_length=60)
    record_id = models.BigIntegerField(null=True)
    subject = models.CharField(max_length=30, blank=True, help_text="Such as bridge:12.")
    record = models.CharField(max_length=200)
    before_json = models.TextField(blank=True, help_text="Empty for a new record.")
    after_json = models.TextField(blank=True, help_text="Empty for a deleted record.")

    class Meta:
        ordering = ["-id"]
        indexes = [models.Index(fields=["at"]), models.Index(fields=["subject"])]

    def __str__(self) -> str:
        return f"{self.record} {self.action}"

    @classmethod
    def visible_to(cls, user: Any) -> "models.QuerySet[Change]":
        return cls.objects.all() if role_of(user) == Role.ADMINISTRATOR else cls.objects.exclude(model="auth.user")

    @property
    def action(self) -> str:
        return "added" if not self.before_json else "changed" if self.after_json else "deleted"

    @property
    def before(self) -> dict[str, Any] | None:
        return json.loads(self.before_json) if self.before_json else None

    @property
    def after(self) -> dict[str, Any] | None:
        return json.loads(self.after_json) if self.after_json else None

    def differences(self) -> list[tuple[str, Any, Any]]:
        """(label, before, after) for each value that differs, down to the single parameters of a model."""
        readable = _READABLE.get(self.model, dict)
        before, after = flattened(readable(self.before or {})), flattened(readable(self.after or {}))
        paths = [path for path in before | after if before.get(path) != after.get(path)]
        return [(" ".join([self._label(path[0]), *path[1:]]), before.get(path), after.get(path)) for path in paths]

    def _label(self, name: str) -> str:
        try:
            return str(getattr(apps.get_model(self.model)._meta.get_field(name), "verbose_name", name))
        except (LookupError, FieldDoesNotExist):
            return name.replace("_", " ")
