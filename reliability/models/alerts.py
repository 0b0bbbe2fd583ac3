"""Things that someone should know."""

from django.db import models
from django.db.models import Q

from core.models import Job
from inventory.models import Bridge

_OPEN = Q(acknowledged_at=None, cleared_at=None)


class _AlertQuerySet(models.QuerySet["Alert"]):
    def waiting(self) -> "_AlertQuerySet":
        """Those that nobody has acknowledged, and that still hold."""
        return self.filter(_OPEN)


class Alert(models.Model):
    """One event. Many of one cause, such as a new inventory, are kept under one `summary`, and listed in its place."""

    class Kind(models.TextChoices):
        CONCERN = "concern", "Concern"
        BELOW = "below", "Below its line"
        DUE = "due", "Due soon"
        DROP = "drop", "Sharp drop in β"
        UNKNOWN = "unknown", "No longer assessable"
        OVERDUE = "overdue", "Inspection overdue"
        RUN_FAILED = "run_failed", "Scheduled run failed"
        UNLISTED = "unlisted", "Not in the latest file"
        SUMMARY = "summary", "Summary"

    kind = models.CharField(max_length=10, choices=Kind)
    key = models.CharField(max_length=60, unique=True, help_text="Names the event, so that it is raised only once.")
    bridge = models.ForeignKey(Bridge, models.CASCADE, null=True, related_name="alerts")
    job = models.ForeignKey(Job, models.SET_NULL, null=True, related_name="+")
    message = models.TextField(help_text="What changed, and why.")
    created_at = models.DateTimeField(auto_now_add=True)
    acknowledged_by = models.CharField(max_length=150, blank=True)
    acknowledged_at = models.DateTimeField(null=True)
    mailed = models.BooleanField(default=False)
    severity = models.SmallIntegerField(default=0, help_text="The higher, the worse. It only puts alerts in order.")
    premise = models.CharField(
        max_length=200, default="", help_text="What it rests on: its concerns' codes, or β before a drop and its basis."
    )
    cleared_at = models.DateTimeField(null=True, help_text="When it was found to hold no longer, if it was still open.")
    # No foreign key: the undo follows those from table to table, and cannot follow one that leads back to its own.
    summary = models.BigIntegerField(
        null=True, db_column="summary_id", help_text="The id of the alert that stands for this one and others."
    )

    objects = _AlertQuerySet.as_manager()

    class Meta:
        ordering = ["-id"]
        # A summary's open findings are counted, for any selection, without reading the table.
        indexes = [
            models.Index(
                fields=["summary", "acknowledged_at", "cleared_at", "kind", "bridge", "severity"], name="alert_counts"
            ),
            models.Index(fields=["kind", "acknowledged_at", "cleared_at", "severity"], name="alert_kinds"),
        ]

    def __str__(self) -> str:
        return f"{self.bridge}: {self.message}" if self.bridge else self.message
