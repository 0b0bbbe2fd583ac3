"""Raising alerts, each once, and acknowledging them."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from django.db import transaction
from django.db.models import CharField, Exists, F, OuterRef, Q, QuerySet, Value
from django.db.models.functions import Cast, Concat
from django.utils import timezone

from core import formatting
from core.bulk import batches, insert_rows
from core.models import Job, State
from inventory._selection import Selection
from reliability.concerns import worded
from reliability.inputs import METHOD_VERSION, Inputs, restore
from reliability.models import Alert, Assessment, Policy, Standing, Status
from reliability.services.inspections import _KINDS

_COLUMNS = ("kind", "key", "bridge_id", "message")
_RECORDS = {"inspections": "inspection", "ratings": "load rating", "works": "work", "surveys": "axle-load survey"}
_SETTINGS = {
    "models": "a failure model or its measurements changed",
    "estimator": "the estimate of load ratings was fitted again",
    "automatic": "the modes that apply to it, or their records, changed",
    "traffic": "its traffic history changed",
    "spans": "its spans changed",
    "facts": "its details were edited",
    "line": "its acceptance line changed",
    "screening_line": "its acceptance line changed",
    "assumptions_id": "the screening assumptions changed",
    "horizon_years": "the planning horizon changed",
    "year": "another year has passed",
}


class Verdict(NamedTuple):
    """The columns that an assessment and a standing share."""

    fingerprint: str
    status: str
    level: str
    basis: str
    beta: float | None
    target_beta: float | None
    annual_pf: float | None
    year_due: int | None
    marks: str
    reason: str
    concerns: str = ""
    found_below: bool | None = None
    chance_below: float | None = None
    collapse_rate: float | None = None
    collapse_traffic: float | None = None
    collapse_scour: float | None = None
    collapse_flood: float | None = None
    collapse_earthquake: float | None = None
    collapse_other: float | None = None


def raise_for(assessments: Mapping[int, int], given: Mapping[int, Inputs], verdicts: Mapping[int, Verdict]) -> None:
    """Compare new results, all by bridge id, with the standings that they are about to replace."""
    standings = Standing.objects.filter(bridge_id__among=verdicts).values_list(
        "bridge_id", "assessment_id", *Verdict._fields
    )
    before = {row[0]: (row[1], Verdict(*row[2:])) for row in standings}
    sharp_drop = Policy.current().sharp_drop
    events = {pk: _event(before[pk][1] if pk in before else None, now, sharp_drop) for pk, now in verdicts.items()}
    earlier = Assessment.objects.filter(
        pk__among=[before[pk][0] for pk, event in events.items() if event and pk in before]
    )
    causes = {pk: _causes(restore(dumped), given[pk]) for pk, dumped in earlier.values_list("bridge_id", "inputs_json")}
    causes |= dict.fromkeys(
        earlier.exclude(method_version=METHOD_VERSION).values_list("bridge_id", flat=True),
        "Why: the method was revised.",
    )
    rows = [
        (event[0], f"assessment:{assessments[pk]}", pk, f"{event[1]} {causes.get(pk, 'This is its first assessment.')}")
        for pk, event in events.items()
        if event
    ]
    spread = _with_more_severe({before[pk][0] for pk in before if given[pk].severe}, given)
    for pk, now in verdicts.items():
        known = before[pk][1].concerns.split() if now.concerns and pk in before else []
        known = [code for code in known if code != "severe"] if pk in spread else known
        # A critical part that has eased to serious is no news.
        if new := [
            code for code in now.concerns.split() if code not in known and (code != "serious" or "failing" not in known)
        ]:
            message = " ".join(f"{each.label}. {each.meaning}" for each in worded(new, given[pk].severe))
            rows.append((Alert.Kind.CONCERN.value, f"concern:{assessments[pk]}", pk, message))
    insert_rows(Alert, _COLUMNS, rows)


def _with_more_severe(earlier: set[int], given: Mapping[int, Inputs]) -> set[int]:
    """The bridges that have a severe element which these `earlier` assessments did not know of."""
    rows = Assessment.objects.filter(pk__among=earlier).values_list("bridge_id", "inputs_json") if earlier else ()
    return {
        pk
        for pk, dumped in rows
        if {each.element for each in given[pk].severe} - {each.element for each in restore(dumped).severe}
    }


def _event(was: Verdict | None, now: Verdict, sharp_drop: float) -> tuple[str, str] | None:
    """The most serious thing that has happened, if anything has."""
    if now.beta is None:
        lost = was is not None and was.beta is not None
        return (Alert.Kind.UNKNOWN.value, f"It no longer has a β. {now.reason}") if lost else None
    status, beta, line = was and was.status, formatting.beta(now.beta), formatting.beta(now.target_beta)
    earlier = was.beta if was and was.basis == now.basis else None
    moved = f"β is {beta}" if earlier is None else f"β went from {formatting.beta(earlier)} to {beta}"
    if now.status == Status.BELOW != status:
        return Alert.Kind.BELOW.value, f"{moved}, below its line of {line}."
    if now.status == Status.DUE and status not in (Status.DUE, Status.BELOW):
        return Alert.Kind.DUE.value, f"{moved}, and will fall below its line of {line} in {now.year_due}."
    if earlier is not None and earlier - now.beta >= sharp_drop:
        return Alert.Kind.DROP.value, f"{moved}; its line is {line}."
    return None


def _causes(was: Inputs, now: Inputs) -> str:
    found = [
        cause for name, noun in _RECORDS.items() for cause in _differences(noun, getattr(was, name), getattr(now, name))
    ]
    found += dict.fromkeys(text for name, text in _SETTINGS.items() if getattr(was, name) != getattr(now, name))
    return f"Why: {'; '.join(found[:6]) or 'the method was revised'}."


def _differences(noun: str, was: Sequence[Any], now: Sequence[Any]) -> Iterator[str]:
    dates = {record.date for record in was}
    for record in now:
        if record not in was:
            yield f"the {noun} of {record.date or 'no date'} was {'corrected' if record.date in dates else 'added'}"
    for day in sorted(dates - {record.date for record in now}, key=str):
        yield f"the {noun} of {day or 'no date'} was withdrawn or deleted"


def raise_overdue() -> int:
    """Alert on each overdue inspection of a bridge in use, once until it has had one. Gives how many are new."""
    routine, *special = _KINDS
    late = routine.rows().filter(routine.before(today := timezone.localdate()))
    bridge, last = Cast("pk", CharField()), Cast("bridge__inspected_on", CharField())
    named = late.filter(revision=F("bridge__revision")).annotate(
        key=Concat(Value("overdue:"), bridge, Value(":"), last)
    )
    new = named.exclude(Exists(Alert.objects.filter(key=OuterRef("key"))))
    with transaction.atomic():
        Policy.objects.select_for_update().get()  # one sweep at a time
        rows = list(new.values_list("key", "pk", "inspection_due", "due_by_beta", "bridge__inspected_on"))
        for batch in batches(rows, 20_000):
            insert_rows(Alert, _COLUMNS, [(Alert.Kind.OVERDUE.value, *row[:2], _overdue(*row[2:])) for row in batch])
        raised = len(rows)
        for kind in special:
            keyed = kind.rows().annotate(
                key=Concat(Value(f"{kind.key}:"), bridge, Value(":"), Cast(kind.due, CharField()))
            )
            missed = keyed.filter(Q((f"{kind.due}__lt", today))).exclude(
                Exists(Alert.objects.filter(key=OuterRef("key")))
            )
            alerts = [
                (Alert.Kind.OVERDUE.value, key, pk, f"Its {kind.label.lower()} inspection was due by {due}.")
                for key, pk, due in missed.values_list("key", "pk", kind.due)
            ]
            insert_rows(Alert, _COLUMNS, alerts)
            raised += len(alerts)
    return raised


def _overdue(due: Any, by_beta: bool, last: Any) -> str:
    if due is None:
        return "It has no dated inspection, so one is due now."
    why = "when β reached its line" if by_beta else "by its interval"
    return f"An inspection was due by {due}, {why}. The last was on {last}."


def raise_for_job(job: Job, **signal: Any) -> None:
    """The receiver for a finished job."""
    failures = job.result.get("failures", [])
    if job.scheduled and (job.state == State.FAILED or failures):
        cause = (
            job.error or f"{formatting.count(len(failures), 'bridge')} could not be assessed. {' '.join(failures[:3])}"
        )
        values = {"kind": Alert.Kind.RUN_FAILED, "job": job, "message": f'"{job.title}" failed: {cause}'}
        Alert.objects.get_or_create(values, key=f"job:{job.pk}")


def acknowledge(alerts: QuerySet[Alert], user: Any) -> int:
    return alerts.filter(acknowledged_at=None).update(acknowledged_by=user.username, acknowledged_at=timezone.now())


def _open_count(selection: Selection) -> int:
    """How many alerts await someone who works with these bridges."""
    waiting = Alert.objects.filter(acknowledged_at=None)
    return (waiting.filter(selection.q("bridge__") | Q(bridge=None)) if selection else waiting).count()
