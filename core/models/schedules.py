"""Work that is done at set times."""

import calendar
from collections.abc import Callable
from datetime import UTC, datetime, time, timedelta
from typing import Any

from django.core.exceptions import ValidationError
from django.db import models
from django.utils import timezone

from core.fields import whole
from core.models.jobs import Job

TASKS: dict[str, tuple[str, Callable[[], Job]]] = {}
"""What can be scheduled: each task's label, and the function that starts its job."""


def _task_choices() -> list[tuple[str, str]]:
    return [(name, label) for name, (label, _) in TASKS.items()]


class Schedule(models.Model):
    class Every(models.TextChoices):
        HOUR = "hour"
        DAY = "day"
        WEEK = "week"

    name = models.CharField(max_length=100)
    task = models.CharField(max_length=40, choices=_task_choices)
    every = models.CharField(max_length=4, choices=Every, default=Every.DAY)
    at = models.TimeField(default=time(2), help_text="In the installation's time zone. Hourly, only the minutes count.")
    weekday = whole("on", 0, 6, choices=list(enumerate(calendar.day_name)), help_text="For a weekly schedule.")
    enabled = models.BooleanField(default=True)
    next_run_at = models.DateTimeField(editable=False)
    last_job = models.ForeignKey(Job, models.SET_NULL, null=True, editable=False, related_name="+")

    class Meta:
        ordering = ["name", "pk"]

    def __str__(self) -> str:
        return self.name

    def save(self, *args: Any, **kwargs: Any) -> None:
        timing = {name: getattr(self, name) for name in ("every", "at", "weekday", "enabled")}
        held = Schedule.objects.filter(pk=self.pk, **timing).first()
        self.next_run_at = held.next_run_at if held else self.first_after(timezone.now())
        super().save(*args, **kwargs)

    def clean(self) -> None:
        if self.every == self.Every.WEEK and self.weekday is None:
            raise ValidationError({"weekday": "Choose the day of a weekly schedule."})

    def first_after(self, moment: datetime) -> datetime:
        """Each local day has exactly one time: the first, if the clocks repeat it, and just after, if they skip it."""
        zone = timezone.get_default_timezone()
        local = moment.astimezone(zone)
        if self.every == self.Every.HOUR:
            start = local.replace(minute=self.at.minute, second=self.at.second, microsecond=0).astimezone(UTC)
            return start if start > moment else start + timedelta(hours=1)
        days = (local.date() + timedelta(days=ahead) for ahead in range(-1, 9))
        chosen = (day for day in days if self.every == self.Every.DAY or day.weekday() == self.weekday)
        return next(run for day in chosen if (run := datetime.combine(day, self.at, zone).astimezone(UTC)) > moment)
