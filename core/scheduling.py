"""Starting the schedules that are due. Celery beat calls `tick`, and so does a server that has no Redis."""

from collections.abc import Callable
from datetime import timedelta
from typing import Any

from django.db import connections, transaction
from django.db.migrations.recorder import MigrationRecorder
from django.utils import timezone

from core import jobs
from core.models import Job, Schedule, Upload
from core.models.schedules import TASKS

UPLOADS_KEPT = timedelta(days=7)
CHORES: list[Callable[[], None]] = [jobs.requeue_abandoned]
"""What keeps the system moving between schedules. Each must be quick, and harmless when repeated."""


def tick() -> None:
    """However many runs were missed, one is made: the next is always reckoned from now."""
    now = timezone.now()
    for schedule in Schedule.objects.filter(enabled=True, next_run_at__lte=now):
        with transaction.atomic():
            unclaimed = Schedule.objects.filter(pk=schedule.pk, next_run_at=schedule.next_run_at)
            if unclaimed.update(next_run_at=schedule.first_after(now)):
                run_now(schedule)
    do_chores()


def run_now(schedule: Schedule) -> Job:
    with jobs.scheduled():
        job = TASKS[schedule.task][1]()
    Schedule.objects.filter(pk=schedule.pk).update(last_job=job)
    return job


def do_chores() -> None:
    for chore in CHORES:
        chore()
    for upload in Upload.objects.filter(created_at__lt=timezone.now() - UPLOADS_KEPT):
        upload.delete()


def seed(plan: Any = None, using: str = "default", **signal: Any) -> None:
    """Give a new installation its nightly run. One that an administrator has deleted stays deleted."""
    is_new = any(migration.app_label == "core" and migration.initial and not back for migration, back in plan or ())
    if is_new and MigrationRecorder(connections[using]).has_table() and not Schedule.objects.exists():
        nightly = Schedule(name="Nightly reassessment", task="assess")
        nightly.next_run_at = nightly.first_after(timezone.now())
        Schedule.objects.bulk_create([nightly])
