"""What ends a scheduled reassessment: noticing overdue inspections, and the e-mail digest of new alerts."""

import smtplib
from typing import Any

from django.conf import settings
from django.core.mail import EmailMessage
from django.db.models import Max, QuerySet
from django.urls import reverse

from core import jobs, users
from core._names import one_line
from core.errors import Refused
from core.formatting import count
from core.models import Job
from reliability.models import Alert
from reliability.services import alerts
from reliability.services._alerting import summaries

_LISTED = 25
_WORST_FIRST = ("run_failed", "concern", "below", "unknown", "drop", "overdue", "due", "unlisted")


def follow(job: Job, **signal: Any) -> None:
    """The receiver for a finished job. A digest follows a run that failed too, since that is what it must report."""
    if job.scheduled and job.kind == "assess":
        jobs.start("digest", "Check for overdue inspections, and send the digest", next_url=reverse("alert-list"))


def run(job: Job) -> jobs.Result:
    overdue, addresses = alerts.raise_overdue(), users.digest_addresses()
    new = Alert.objects.waiting().filter(mailed=False, summary=None)
    if not (settings.EMAIL_HOST and addresses and (last := new.aggregate(last=Max("pk"))["last"])):
        return {"newly_overdue": overdue, "alerts_mailed": 0}
    new = new.filter(pk__lte=last)
    counts, lines = summaries.by_kind(new), []
    for summary in new.filter(kind=Alert.Kind.SUMMARY):
        findings = summaries.waiting_under(summary.pk)
        found = summaries.by_kind(findings)
        lines += [f"{summaries.sentence(summary.key, found)} The worst:", *_worst(findings, sum(found.values()))]
    for kind in (kind for kind in _WORST_FIRST if kind in counts):
        lines += [f"{Alert.Kind(kind).label}: {counts[kind]:,}", *_worst(new.filter(kind=kind), counts[kind])]
    lines.append(f"Acknowledge them at {settings.SITE_URL}{reverse('alert-list')}")
    try:
        EmailMessage(f"Betaspan: {count(sum(counts.values()), 'new alert')}", "\n".join(lines), to=addresses).send()
    except UnicodeEncodeError:  # its message would quote the password
        raise Refused(
            "The digest could not be sent: the user name and password in BETASPAN_MAIL_URL must be in ASCII."
        ) from None
    except (smtplib.SMTPException, OSError) as error:
        raise Refused(
            f"The digest could not be sent through {settings.EMAIL_HOST} ({error}). The next run will include it."
        ) from None
    return {"newly_overdue": overdue, "alerts_mailed": new.update(mailed=True)}


def _worst(rows: QuerySet[Alert], number: int) -> list[str]:
    """A line for each, whatever line breaks a bridge's name or an error holds."""
    worst = rows.select_related("bridge").order_by("-severity", "-pk")[:_LISTED]
    more = [f"- and {number - _LISTED:,} more"] * (number > _LISTED)
    return [*(f"- {one_line(alert)}" for alert in worst), *more, ""]
