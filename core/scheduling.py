"""Starting the schedules that are due. Celery beat calls `tick`, and so does a server that has no Redis."""

import shutil
import time
from collections.abc import Callable
from contextlib import suppress
from datetime import timedelta
from typing import Any

from django.conf import settings
from django.db import connections, transaction
from django.db.migrations.recorder import MigrationRecorder
from django.utils import timezone

from core import _drafts, jobs
from core.models import Job, Schedule, Upload
from core.models.schedules import TASKS

UPLOADS_KEPT = timedelta(days=7)
_STORING_SECONDS = 3600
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
    """Tidying comes first, since on a full disk the rest may fail."""
    _drafts.sweep()
    _discard_uploads()
    for chore in CHORES:
        chore()


def _discard_uploads() -> None:
    """The old ones, and files that have no row: after a restore, or a kill while they were being stored."""
    for upload in Upload.objects.filter(created_at__lt=timezone.now() - UPLOADS_KEPT):
        upload.delete()
    if folders := list(settings.HOME.glob("uploads/*")):
        held = {key.hex for key in Upload.objects.values_list("pk", flat=True)}
        for folder in folders:
            with suppress(OSError):
                if folder.name not in held and folder.stat().st_mtime < time.time() - _STORING_SECONDS:
                    shutil.rmtree(folder)


def seed(plan: Any = None, using: str = "default", **signal: Any) -> None:
    """Give a new installation its nightly run. One that an administrator has deleted stays deleted."""
    is_new = any(migration.app_label == "core" and migration.initial and not back for migration, back in plan or ())
    if is_new and MigrationRecorder(connections[using]).has_table() and not Schedule.objects.exists():
        nightly = Schedule(name="Nightly reassessment", task="assess")
        nightly.next_run_at = nightly.first_after(timezone.now())
        Schedule.objects.bulk_create([nightly])
