"""The Celery application, as `celery -A betaspan.celery` finds it."""

import os
from importlib import import_module

from celery import Celery
from celery.signals import beat_init, setup_logging, worker_init

os.environ.setdefault("DJANGO_SETTINGS_MODULE", "betaspan.settings")

app = Celery("betaspan", include=["core.tasks"])
app.config_from_object("django.conf:settings", namespace="CELERY")
app.set_default()


@worker_init.connect
@beat_init.connect
def _keep_restores_out(**signal: object) -> None:
    """Celery's own command does not pass through `betaspan`."""
    import_module("core._in_use").hold_for_life("under celery")


@setup_logging.connect
def _keep_djangos_logging(**signal: object) -> None:
    """With a receiver here, Celery leaves logging alone, so a worker's lines have the site's format and a job's id."""
