"""Raising alerts, each once, and acknowledging them."""

from collections.abc import Iterator, Mapping, Sequence
from functools import lru_cache
from typing import Any, NamedTuple

from django.db import transaction
from django.db.models import CharField, Count, Exists, F, Max, Min, OuterRef, Q, QuerySet, Value
from django.db.models.functions import Cast, Concat
from django.utils import timezone

from core import formatting
from core.bulk import batches, insert_rows, note_growth
from core.models import Job, State
from inventory._selection import WHOLE, Selection
from inventory.models import Bridge
from reliability.concerns import worded
from reliability.inputs import METHOD_VERSION, Inputs, Severe, restore
from reliability.models import Alert, Assessment, Policy, Standing, Status
from reliability.models.alerts import _OPEN
from reliability.services import _rows
from reliability.services._alerting import clearing, severity, summaries
from reliability.services.inspections import _KINDS

_NEW = "new_bridges"
_SWEPT_AT_ONCE = 50_000  # a larger inventory's overdue inspections wait for the scheduled run
_UNLISTED = (
    "The latest NBI file of its state does not list it, so it gets no alert of an overdue inspection. If it is gone, "
    "close or delete it; if it has a new number, merge the two; if it still stands, record an inspection."
)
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


class _Raised(NamedTuple):
    kind: str
    key: str
    bridge_id: int
    message: str
    severity: int
    premise: str = ""
    summary: int | None = None


def raise_for(
    assessments: Mapping[int, int],
    given: Mapping[int, Inputs],
    verdicts: Mapping[int, Verdict],
    job: Job | None = None,
) -> None:
    """Compare new results, all by bridge id, with the standings that they are about to replace.

    Where `job` assesses a new inventory, what is found on a bridge's first assessment goes under its summary.
    """
    standings = Standing.objects.filter(_rows.of("bridge_id", verdicts)).values_list(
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
    rows = []
    for pk, event in events.items():
        if event:
            kind, message = event[0], f"{event[1]} {causes.get(pk, 'This is its first assessment.')}"
            is_forecast = kind == Alert.Kind.BELOW and not verdicts[pk].found_below
            rank = severity.FORECAST_BELOW if is_forecast else severity.OF_KIND[kind]
            premise = f"{before[pk][1].beta} {before[pk][1].basis}" if kind == Alert.Kind.DROP else ""
            rows.append(_Raised(kind, f"assessment:{assessments[pk]}", pk, message, rank, premise))
    spread = _with_more_severe({before[pk][0] for pk in before if given[pk].severe}, given)
    for pk, now in verdicts.items():
        if now.concerns:
            known = before[pk][1].concerns if pk in before else ""
            is_closed = given[pk].facts.service == "closed"
            if news := _new_concerns(now.concerns, known, given[pk].severe, pk in spread, is_closed):
                rows.append(_Raised("concern", f"concern:{assessments[pk]}", pk, *news))
    for place, row in enumerate(rows):
        if (facts := given[row.bridge_id].facts).unlisted or facts.service == "closed":
            rows[place] = row._replace(severity=severity.out_of_use(row.severity))
    _insert([row for row in rows if row.bridge_id in before])
    _insert([row for row in rows if row.bridge_id not in before], _summary_key(job), job)


@lru_cache(maxsize=1024)
def _new_concerns(
    concerns: str, earlier: str, severe: tuple[Severe, ...], has_spread: bool, is_closed: bool
) -> tuple[str, int, str] | None:
    """The message, severity and premise of an alert about those of a bridge's `concerns` that are news."""
    held, known = concerns.split(), [code for code in earlier.split() if code != "severe" or not has_spread]
    # A critical part that has eased to serious is no news.
    if not (new := [code for code in held if code not in known and (code != "serious" or "failing" not in known)]):
        return None
    message = " ".join(f"{each.label}. {each.meaning}" for each in worded(new, severe, is_closed))
    return message, severity.of_concerns(new, held), " ".join(new)


def _insert(rows: Sequence[_Raised], summary_key: str = "", job: Job | None = None) -> None:
    summary = summaries.gather(summary_key, job) if rows and summary_key else None
    for batch in batches(rows, 20_000):
        insert_rows(Alert, _Raised._fields, [(*row[:-1], summary) for row in batch])
    note_growth(len(rows))


def _note_new_inventory(job: Job, bridges: QuerySet[Bridge]) -> None:
    """Keep the range of the new bridges' ids in the job, if they are many.

    The last of them names the summary, so any job that takes over from this one adds to the same.
    """
    new = bridges.filter(standing=None).aggregate(first=Min("pk"), last=Max("pk"), number=Count("pk"))
    if new["number"] > summaries.FEW and _NEW not in job.parameters:
        job.parameters[_NEW] = [new["first"], new["last"]]
        Job.objects.filter(pk=job.pk).update(parameters=job.parameters)


def _summary_key(job: Job | None) -> str:
    return f"{summaries.INVENTORY}:{job.parameters[_NEW][1]}" if job and _NEW in job.parameters else ""


def _new_bridges(summary: Alert) -> int:
    """How many bridges a new inventory brought. It is 0 for another summary, or once its job is no longer kept."""
    ends = summary.job.parameters.get(_NEW) if summary.job else None
    return Bridge.objects.filter(pk__range=ends).count() if ends else 0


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
    if was is None and now.status == "above":
        return None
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
    """Alert on each overdue inspection of a bridge in use, once until it has had one. Gives how many are new.

    A bridge that is missing from its state's latest file may be gone, so it has an alert that says that instead.
    """
    with transaction.atomic():
        Policy.objects.select_for_update().get()  # one sweep at a time
        clearing.clear()
        rows = _newly_overdue(Q())
        key = f"{summaries.SWEEP}:{timezone.now().isoformat()}" if len(rows) > summaries.FEW else ""
        _insert(rows, key)
        summaries.restate(key)
    return sum(row.kind == Alert.Kind.OVERDUE for row in rows)


def _newly_overdue(among: Q) -> list[_Raised]:
    """`among` narrows the bridges by their keys."""
    routine, *special = _KINDS
    today, unlisted = timezone.localdate(), Bridge.objects.filter(unlisted=True).order_by()
    listed = among & ~Q(pk__in=unlisted.values("pk"))
    kind, rank = Alert.Kind.OVERDUE.value, severity.OF_KIND["overdue"]

    def unraised(rows: QuerySet[Any], name: str, day: Any, *columns: str) -> Any:
        keyed = rows.annotate(
            key=Concat(Value(f"{name}:"), Cast("pk", CharField()), Value(":"), Cast(day, CharField()))
        )
        raised = Alert.objects.filter(key=OuterRef("key"), cleared_at=None)
        return keyed.exclude(Exists(raised)).order_by().values_list("key", "pk", *columns)

    late = routine.rows().filter(listed, routine.before(today), revision=F("bridge__revision"))
    found = unraised(late, "overdue", "bridge__inspected_on", "inspection_due", "due_by_beta", "bridge__inspected_on")
    rows = [_Raised(kind, key, pk, _overdue(*dates), rank) for key, pk, *dates in found]
    for each in special:
        found = unraised(each.rows().filter(listed, Q((f"{each.due}__lt", today))), each.key, each.due, each.due)
        words = f"Its {each.label.lower()} inspection was due by"
        rows += [_Raised(kind, key, pk, f"{words} {due}.", rank) for key, pk, due in found]
    found = unraised(unlisted.filter(among).exclude(service="closed"), "unlisted", Value(""))
    rows += [_Raised(Alert.Kind.UNLISTED.value, key, pk, _UNLISTED, severity.OF_KIND["unlisted"]) for key, pk in found]
    # What had cleared and holds again is news, and needs its key.
    ended = Alert.objects.filter(key__among={row.key for row in rows})
    ended.update(key=Concat(Value("ended:"), Cast("pk", CharField()), Value(":")))
    return rows


def _overdue(due: Any, by_beta: bool, last: Any) -> str:
    if due is None:
        return "It has no dated inspection, so one is due now."
    why = "when β reached its line" if by_beta else "by its interval"
    return f"An inspection was due by {due}, {why}. The last was on {last}."


def raise_for_job(job: Job, **signal: Any) -> None:
    """The receiver for a finished job."""
    _close_summary(job)
    failures = job.result.get("failures", [])
    if job.scheduled and (job.state == State.FAILED or failures):
        cause = (
            job.error or f"{formatting.count(len(failures), 'bridge')} could not be assessed. {' '.join(failures[:3])}"
        )
        values = {"kind": Alert.Kind.RUN_FAILED, "job": job, "message": f'"{job.title}" failed: {cause}'}
        Alert.objects.get_or_create(values | {"severity": severity.OF_KIND["run_failed"]}, key=f"job:{job.pk}")


def _close_summary(job: Job) -> None:
    """Add a new inventory's overdue inspections to its summary, and say what it holds."""
    if key := _summary_key(job):
        if job.total <= _SWEPT_AT_ONCE:
            Policy.objects.select_for_update().get()
            first, last = job.parameters[_NEW]
            _insert(_newly_overdue(Q(pk__gte=first, pk__lte=last)), key, job)
        summaries.restate(key)


def acknowledge(alerts: QuerySet[Alert], user: Any, selection: Selection = WHOLE, up_to: int | None = None) -> int:
    """Gives how many were open. A summary counts as its findings, of which only the `selection`'s are acknowledged.

    None is acknowledged that is newer than the alert `up_to`.
    """
    seen = Q() if up_to is None else Q(pk__lte=up_to)
    done = {"acknowledged_by": user.username, "acknowledged_at": timezone.now()}
    with transaction.atomic():
        heads = list(alerts.filter(seen, kind=Alert.Kind.SUMMARY).values_list("pk", flat=True))
        number = alerts.filter(_OPEN, seen).exclude(kind=Alert.Kind.SUMMARY).update(**done)
        number += sum(summaries.waiting_under(pk, selection).filter(seen).update(**done) for pk in heads)
        summaries.settle(user.username)
    return number


def _open_count(selection: Selection) -> int:
    """How many alerts await someone who works with these bridges. A summary counts as one."""
    return Alert.objects.waiting().filter(summaries.shown_to(selection, is_open=True), summary=None).count()
