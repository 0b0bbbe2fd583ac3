"""Jobs, which are rows so that they outlive a broker, a worker or a restart."""

from django.conf import settings
from django.db import models
from django.urls import reverse


class State(models.TextChoices):
    QUEUED = "queued"
    RUNNING = "running"
    DONE = "done"
    FAILED = "failed"
    CANCELLED = "cancelled"


class Job(models.Model):
    kind = models.CharField(max_length=40)
    title = models.CharField(max_length=300)
    state = models.CharField(max_length=10, choices=State, default=State.QUEUED, db_index=True)
    parameters = models.JSONField(default=dict)
    stage = models.CharField(max_length=200, blank=True)
    done = models.BigIntegerField(default=0)
    total = models.BigIntegerField(default=0)
    result = models.JSONField(default=dict)
    error = models.TextField(blank=True)
    problems = models.JSONField(default=list, help_text="An import's bad rows: file, line, column and cause.")
    scheduled = models.BooleanField(default=False, help_text="Whether a schedule started it, or one that it follows.")
    attempts = models.PositiveIntegerField(default=0)
    next_url = models.CharField(max_length=300, blank=True, help_text="The page that shows the outcome.")
    created_by = models.ForeignKey(settings.AUTH_USER_MODEL, models.SET_NULL, null=True, related_name="+")
    created_at = models.DateTimeField(auto_now_add=True)
    started_at = models.DateTimeField(null=True)
    finished_at = models.DateTimeField(null=True)
    alive_at = models.DateTimeField(null=True, help_text="When it was last queued, or its worker last reported.")

    class Meta:
        ordering = ["-id"]

    def __str__(self) -> str:
        return self.title

    def get_absolute_url(self) -> str:
        return reverse("job", args=[self.pk])

    @property
    def finished(self) -> bool:
        return self.state in (State.DONE, State.FAILED, State.CANCELLED)

    @property
    def percent(self) -> int:
        return 100 if self.state == State.DONE else min(100 * self.done // max(self.total, 1), 99)

    @property
    def counts(self) -> list[tuple[str, int]]:
        """The result's whole numbers, with names for people."""
        numbers = {name: value for name, value in self.result.items() if type(value) is int and name != "next_job"}
        return [(name.replace("_", " ").capitalize(), value) for name, value in numbers.items()]

    @property
    def seconds(self) -> float | None:
        return (self.finished_at - self.started_at).total_seconds() if self.finished_at and self.started_at else None


class JobChunk(models.Model):
    """A share of a job's items, done by one task. `result` is null until it has been done."""

    job = models.ForeignKey(Job, models.CASCADE, related_name="chunks")
    items = models.JSONField()
    result = models.JSONField(null=True)

    def __str__(self) -> str:
        return f"Part of {self.job}"
