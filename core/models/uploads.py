"""Files waiting to be imported, and the ways of reading them that users have saved."""

import shutil
import uuid
from pathlib import Path
from typing import Any

from django.conf import settings
from django.db import models
from django.urls import reverse


class Upload(models.Model):
    """`arguments` are those of `importing.run`, as last chosen."""

    id = models.UUIDField(primary_key=True, default=uuid.uuid4)
    kind = models.CharField(max_length=40)
    names = models.JSONField()
    arguments = models.JSONField(default=dict)
    created_at = models.DateTimeField(auto_now_add=True)

    def __str__(self) -> str:
        return ", ".join(self.names)

    def get_absolute_url(self) -> str:
        return reverse("upload", args=[self.pk])

    def delete(self, *args: Any, **kwargs: Any) -> tuple[int, dict[str, int]]:
        shutil.rmtree(self.folder, ignore_errors=True)
        return super().delete(*args, **kwargs)

    @property
    def folder(self) -> Path:
        return settings.HOME / "uploads" / self.id.hex

    def files(self) -> list[tuple[Path, str]]:
        return [(self.folder / str(index), name) for index, name in enumerate(self.names)]


class SavedMatch(models.Model):
    """Which heading is which field, and how values are spelt. It is offered again for a file that has its headings."""

    kind = models.CharField(max_length=40)
    name = models.CharField(max_length=100)
    mapping = models.JSONField()
    options = models.JSONField(default=dict, blank=True)
    saved_at = models.DateTimeField(auto_now=True)

    class Meta:
        ordering = ["-saved_at"]
        constraints = [models.UniqueConstraint(fields=["kind", "name"], name="saved_match_name_unique")]

    def __str__(self) -> str:
        return self.name
