"""The Celery application, as `celery -A betaspan.celery` finds it."""

import os

from celery import Celery
from celery.signals import setup_logging

os.environ.setdefault("DJANGO_SETTINGS_MODULE", "betaspan.settings")

app = Celery("betaspan", include=["core.tasks"])
app.config_from_object("django.conf:settings", namespace="CELERY")
app.set_default()


@setup_logging.connect
def _keep_djangos_logging(**signal: object) -> None:
    """With a receiver here, Celery leaves logging alone, so a worker's lines have the site's format and a job's id."""
