"""One alert that stands for many. Each finding is still a row, so a district has its own share, and none is lost."""

from collections.abc import Mapping
from typing import Any

from django.db.models import Count, Exists, F, OuterRef, Q, QuerySet
from django.utils import timezone

from core._dependents import listed
from core.formatting import count
from core.models import Job
from inventory._selection import WHOLE, Selection
from inventory.models import Bridge
from reliability.models import Alert
from reliability.models.alerts import _OPEN
from reliability.services._alerting import severity

FEW = 20
"""So many new bridges, or newly overdue inspections, still have an alert each."""
_SMALL = 5000
INVENTORY, SWEEP = "inventory", "sweep"
_OPENINGS = {INVENTORY: "A new inventory was assessed", SWEEP: "The inspection dates were checked"}
PHRASES = {
    "concern": ("bridge has a concern", "bridges have a concern"),
    "below": ("bridge is below its line", "bridges are below their line"),
    "due": ("bridge is due soon", "bridges are due soon"),
    "overdue": ("inspection is overdue", "inspections are overdue"),
    "unlisted": ("bridge is not in the latest file", "bridges are not in the latest file"),
}


def opening(key: str) -> str:
    return _OPENINGS[key.partition(":")[0]]


def gather(key: str, job: Job | None = None) -> int:
    """The id of the summary with this key, for findings that are about to be added. They open it again."""
    values = {"kind": Alert.Kind.SUMMARY, "job": job, "severity": severity.OF_KIND["summary"]}
    summary, _ = Alert.objects.get_or_create(values | {"message": f"{opening(key)}."}, key=key)
    if summary.acknowledged_at or summary.cleared_at or summary.mailed:
        Alert.objects.filter(pk=summary.pk).update(
            acknowledged_by="", acknowledged_at=None, cleared_at=None, mailed=False
        )
    return summary.pk


def among(selection: Selection) -> Q:
    """The alerts of these bridges. The keys are found first, so that neither table need be read."""
    return Q(bridge__in=Bridge.objects.filter(selection.q()).order_by().values("pk")) if selection else Q()


def by_kind(alerts: QuerySet[Alert]) -> dict[str, int]:
    counts = dict(alerts.order_by().values_list("kind").annotate(number=Count("*")))
    return {kind: counts[kind] for kind in Alert.Kind.values if kind in counts}


def waiting_under(summary: Any, selection: Selection = WHOLE) -> QuerySet[Alert]:
    waiting = Alert.objects.waiting().filter(among(selection))
    if is_small(selection):  # as a sum it has no index, so the search starts from the selection's bridges
        return waiting.alias(head=F("summary") + 0).filter(head=summary)
    return waiting.filter(summary=summary)


def is_small(selection: Selection) -> bool:
    """Whether its alerts are found sooner than the whole stock's are counted."""
    return bool(selection) and not Bridge.objects.filter(selection.q()).order_by()[_SMALL:].exists()


def shown_to(selection: Selection, *, is_open: bool | None) -> Q:
    """The alerts of these bridges, those of no bridge, and the summaries in which they have a share.

    A summary is open to a selection for as long as a finding in its share is.
    """
    ours = among(selection)
    if selection and not is_small(selection):  # few alerts are read, so each looks up its own bridge
        ours = Q(Exists(Bridge.objects.filter(selection.q(), pk=OuterRef("bridge"))))
        waiting: QuerySet[Alert] = Alert.objects.waiting().filter(ours, summary=OuterRef("pk"))
    else:
        waiting = waiting_under(OuterRef("pk"), selection)
    is_summary, has_open = Q(kind=Alert.Kind.SUMMARY), Q(Exists(waiting))
    has_share = Q(Exists(Alert.objects.filter(ours, summary=OuterRef("pk"))))
    state, share = {True: (_OPEN, has_open), False: (~_OPEN, has_share & ~has_open), None: (Q(), has_share)}[is_open]
    own = ours | Q(bridge=None) if selection else Q()
    return (~is_summary & own & state) | (is_summary & share)


def sentence(key: str, found: Mapping[str, int]) -> str:
    parts = [count(found[kind], *words) for kind, words in PHRASES.items() if kind in found]
    return f"{opening(key)}: {listed(parts)}." if parts else f"{opening(key)}."


def restate(key: str) -> None:
    """Put what was found, in the whole stock, into the summary's message."""
    if summary := Alert.objects.filter(key=key).first():
        Alert.objects.filter(pk=summary.pk).update(
            message=sentence(key, by_kind(Alert.objects.filter(summary=summary.pk)))
        )


def settle(acknowledged_by: str = "") -> None:
    """A summary is open for as long as any of its findings is, and goes when they have all gone."""
    summaries = Alert.objects.filter(kind=Alert.Kind.SUMMARY, summary=None)
    has_open = Exists(waiting_under(OuterRef("pk")))
    ending: dict[str, Any] = {"acknowledged_at" if acknowledged_by else "cleared_at": timezone.now()}
    summaries.waiting().exclude(has_open).update(acknowledged_by=acknowledged_by, **ending)
    if not acknowledged_by:
        summaries.exclude(Exists(Alert.objects.filter(summary=OuterRef("pk")))).delete()


def reopen() -> None:
    """After an undo, which may have brought findings back and taken others away."""
    summaries = Alert.objects.filter(kind=Alert.Kind.SUMMARY, summary=None)
    summaries.filter(Exists(waiting_under(OuterRef("pk")))).update(
        acknowledged_by="", acknowledged_at=None, cleared_at=None
    )
    settle()
    for key in summaries.waiting().values_list("key", flat=True):
        restate(key)
