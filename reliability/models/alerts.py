"""Things that someone should know."""

from django.db import models

from core.models import Job
from inventory.models import Bridge


class Alert(models.Model):
    class Kind(models.TextChoices):
        CONCERN = "concern", "Concern"
        BELOW = "below", "Below its line"
        DUE = "due", "Due soon"
        DROP = "drop", "Sharp drop in β"
        UNKNOWN = "unknown", "No longer assessable"
        OVERDUE = "overdue", "Inspection overdue"
        RUN_FAILED = "run_failed", "Scheduled run failed"

    kind = models.CharField(max_length=10, choices=Kind)
    key = models.CharField(max_length=60, unique=True, help_text="Names the event, so that it is raised only once.")
    bridge = models.ForeignKey(Bridge, models.CASCADE, null=True, related_name="alerts")
    job = models.ForeignKey(Job, models.SET_NULL, null=True, related_name="+")
    message = models.TextField(help_text="What changed, and why.")
    created_at = models.DateTimeField(auto_now_add=True)
    acknowledged_by = models.CharField(max_length=150, blank=True)
    acknowledged_at = models.DateTimeField(null=True)
    mailed = models.BooleanField(default=False)

    class Meta:
        ordering = ["-id"]
        indexes = [models.Index(fields=["acknowledged_at", name]) for name in ("kind", "id")]

    def __str__(self) -> str:
        return f"{self.bridge}: {self.message}" if self.bridge else self.message
