"""What ends a scheduled reassessment: noticing overdue inspections, and the e-mail digest of new alerts."""

import smtplib
from typing import Any

from django.conf import settings
from django.core.mail import EmailMessage
from django.db.models import Count, Max
from django.urls import reverse

from core import jobs, users
from core.errors import Refused
from core.formatting import count
from core.models import Job
from reliability.models import Alert
from reliability.services import alerts

_LISTED = 25


def follow(job: Job, **signal: Any) -> None:
    """The receiver for a finished job. A digest follows a run that failed too, since that is what it must report."""
    if job.scheduled and job.kind == "assess":
        jobs.start("digest", "Check for overdue inspections, and send the digest", next_url=reverse("alert-list"))


def run(job: Job) -> jobs.Result:
    overdue, addresses = alerts.raise_overdue(), users.digest_addresses()
    new = Alert.objects.filter(mailed=False, acknowledged_at=None)
    if not (settings.EMAIL_HOST and addresses and (last := new.aggregate(last=Max("pk"))["last"])):
        return {"newly_overdue": overdue, "alerts_mailed": 0}
    new = new.filter(pk__lte=last)
    counts = dict(new.order_by().values_list("kind").annotate(Count("pk")))
    lines = []
    for kind in (kind for kind in Alert.Kind if kind in counts):
        listed = [f"- {alert}" for alert in new.filter(kind=kind).select_related("bridge")[:_LISTED]]
        more = [f"- and {counts[kind] - _LISTED:,} more"] * (counts[kind] > _LISTED)
        lines += [f"{kind.label}: {counts[kind]:,}", *listed, *more, ""]
    lines.append(f"Acknowledge them at {settings.SITE_URL}{reverse('alert-list')}")
    try:
        EmailMessage(f"Betaspan: {count(sum(counts.values()), 'new alert')}", "\n".join(lines), to=addresses).send()
    except (smtplib.SMTPException, OSError) as error:
        raise Refused(
            f"The digest could not be sent through {settings.EMAIL_HOST} ({error}). The next run will include it."
        ) from None
    return {"newly_overdue": overdue, "alerts_mailed": new.update(mailed=True)}
