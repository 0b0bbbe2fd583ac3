"""Ending the open alerts that no longer hold. A result that has been lost disproves nothing, so it ends none."""

from collections import defaultdict
from collections.abc import Collection
from datetime import date
from typing import Any

from django.db import transaction
from django.db.models import F
from django.utils import timezone

from core.bulk import insert_rows
from reliability.concerns import _reworded, worded
from reliability.models import Alert, Policy, Status
from reliability.services._alerting import severity, summaries
from reliability.services.inspections import _KINDS

_STANDING = ("status", "beta", "basis", "concerns", "inspection_due", "assessment_id")
_BRIDGE = ("service", "unlisted", "inspected_on", *(name for kind in _KINDS[1:] for name in (kind.due, kind.needed_if)))
_OWN = ("id", "kind", "key", "bridge_id", "premise", "severity", "summary", "mailed", "message")
_FOLLOWING = ("kind", "key", "bridge_id", "message", "premise", "severity", "summary", "mailed")
_OF_ASSESSMENTS = ("concern", "below", "due", "unknown", "drop")


def clear(bridge_ids: Collection[int] | None = None) -> None:
    """For these bridges, or else wherever an alert stands alone, as all those of earlier versions do.

    Those that still hold move down or up the order if their bridge has gone out of use, or come back.
    """
    alerts = Alert.objects.filter(bridge__standing__isnull=False).order_by()
    alerts = alerts.filter(summary=None) if bridge_ids is None else alerts.filter(bridge_id__among=bridge_ids)
    facts = {name: F(f"bridge__{name}") for name in _BRIDGE}
    facts |= {name: F(f"bridge__standing__{name}") for name in _STANDING}
    rows = alerts.waiting().annotate(**facts).values_list(*_OWN, *facts, named=True)
    sharp_drop, today = Policy.current().sharp_drop, timezone.localdate()
    with transaction.atomic():
        ended = []
        moved: dict[tuple[str, int | str], set[int]] = defaultdict(set)
        for row in rows.iterator(5000):
            if not _holds(row, sharp_drop, today):
                ended.append(row)
                continue
            if (rank := _severity(row)) != row.severity:
                moved["severity", rank].add(row.id)
            if (message := _reworded(row.message, row.service == "closed")) != row.message:
                moved["message", message].add(row.id)
        for (name, value), ids in moved.items():
            Alert.objects.filter(pk__among=ids).update(**{name: value})
        if ended:
            Alert.objects.filter(pk__among={row.id for row in ended}).update(cleared_at=timezone.now())
            insert_rows(Alert, _FOLLOWING, list(filter(None, map(_remainder, ended))))
        if ended or bridge_ids is None:
            summaries.settle()


def _severity(row: Any) -> int:
    is_out = bool(row.unlisted) or row.service == "closed"
    if row.kind not in _OF_ASSESSMENTS or is_out == severity.is_out_of_use(row.severity):
        return int(row.severity)
    if is_out:
        return severity.out_of_use(row.severity)
    if row.kind == Alert.Kind.CONCERN:
        return severity.of_concerns(row.premise.split(), row.concerns.split())
    is_forecast = row.kind == Alert.Kind.BELOW and row.severity == severity.out_of_use(severity.FORECAST_BELOW)
    return severity.FORECAST_BELOW if is_forecast else severity.OF_KIND[row.kind]


def _holds(row: Any, sharp_drop: float, today: date) -> bool:
    match row.kind:
        case Alert.Kind.BELOW | Alert.Kind.DUE:
            return row.beta is None or row.status == row.kind
        case Alert.Kind.UNKNOWN:
            return row.beta is None
        case Alert.Kind.DROP:
            earlier, _, basis = row.premise.partition(" ")
            return row.beta is None or row.basis != basis or not earlier or float(earlier) - row.beta >= sharp_drop
        case Alert.Kind.CONCERN:
            return row.status == Status.FAILED or set(row.premise.split()) <= set(row.concerns.split())
        case Alert.Kind.UNLISTED:
            return row.unlisted and row.service != "closed"
        case Alert.Kind.OVERDUE:
            return not row.unlisted and row.service != "closed" and _is_overdue(row, today)
    return True


def _is_overdue(row: Any, today: date) -> bool:
    """Its key ends with the date of the last routine inspection, or the date by which another kind was due."""
    name, _, day = row.key.split(":")
    if kind := next((each for each in _KINDS[1:] if each.key == name), None):
        return bool(getattr(row, kind.needed_if)) and str(getattr(row, kind.due)) == day
    return str(row.inspected_on or "") == day and (row.inspection_due is None or row.inspection_due < today)


def _remainder(row: Any) -> tuple[Any, ...] | None:
    """An alert in its place, for those of its concerns that are left. A critical part may have eased to serious."""
    if row.kind != Alert.Kind.CONCERN:
        return None
    named, held = row.premise.split(), row.concerns.split()
    if not (left := [code for code in held if code in named or (code == "serious" and "failing" in named)]):
        return None
    message = " ".join(f"{each.label}. {each.meaning}" for each in worded(left, is_closed=row.service == "closed"))
    rank = min(_severity(row), severity.of_concerns(left, held))
    key = f"rest:{row.id}:{row.assessment_id}:{timezone.now().timestamp():.0f}"
    return row.kind, key, row.bridge_id, message, " ".join(left), rank, row.summary, row.mailed
