"""What each import wrote, kept so that it can be undone."""

import json
import zlib
from collections.abc import Iterator
from typing import Any

from django.db import models

from core.formatting import compact_json
from core.models.jobs import Job


class Journal(models.Model):
    job = models.OneToOneField(Job, models.CASCADE, related_name="journal")
    kind = models.CharField(max_length=40, help_text="The kind of import.")
    made_at = models.DateTimeField(auto_now_add=True)
    tables = models.JSONField(default=dict, help_text="By model: its columns, its greatest key, and the counts.")
    changes = models.JSONField(default=list, help_text="The keys of its rows in the history, as [first, last] pairs.")
    gap = models.CharField(max_length=200, blank=True, help_text="A write that could not be followed, if any.")
    undo_job = models.ForeignKey(Job, models.SET_NULL, null=True, related_name="+", help_text="The latest attempt.")
    undone_at = models.DateTimeField(null=True)
    outcome = models.JSONField(default=dict, help_text="The result of the undo.")

    def __str__(self) -> str:
        return f"Journal of job {self.job_id}"

    def contents(self, model: str, action: str) -> Iterator[Any]:
        """Each part's content in turn, with only one in memory."""
        parts = self.parts.filter(model=model, action=action)
        for pk in parts.order_by("pk").values_list("pk", flat=True):
            yield parts.get(pk=pk).content


class JournalPart(models.Model):
    """A few thousand rows of one model, as compressed JSON."""

    class Action(models.TextChoices):
        CREATED = "created"  # [ranges of keys, a digest of each row]
        CHANGED = "changed"  # [key, digest afterwards, places of the columns, their values before, and after] for each
        DELETED = "deleted"  # the whole rows
        TOUCHED = "touched"  # ranges of the keys whose revision rose
        KEPT = "kept"  # what the undo left, and why

    journal = models.ForeignKey(Journal, models.CASCADE, related_name="parts")
    model = models.CharField(max_length=100)
    action = models.CharField(max_length=7, choices=Action)
    rows = models.IntegerField()
    data = models.BinaryField()

    def __str__(self) -> str:
        return f"{self.rows} rows of {self.model}, {self.action}"

    @property
    def content(self) -> Any:
        return json.loads(zlib.decompress(self.data))

    @classmethod
    def add(cls, journal: Journal, model: str, action: str, rows: int, content: Any) -> None:
        if rows:
            data = zlib.compress(compact_json(content).encode(), 1)
            cls.objects.create(journal=journal, model=model, action=action, rows=rows, data=data)
