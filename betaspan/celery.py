"""The Celery application, as `celery -A betaspan.celery` finds it."""

import os

from celery import Celery

os.environ.setdefault("DJANGO_SETTINGS_MODULE", "betaspan.settings")

app = Celery("betaspan", include=["core.tasks"])
app.config_from_object("django.conf:settings", namespace="CELERY")
app.set_default()
