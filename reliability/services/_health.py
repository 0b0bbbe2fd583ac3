"""The health index of bridges, and the job that keeps it stored for the stock's lists and groups."""

import json
from collections import defaultdict
from collections.abc import Collection
from datetime import date, timedelta
from typing import Any

from django.db import transaction
from django.db.models import Count, Exists, F, Max, OuterRef
from django.urls import reverse
from django.utils import timezone

from core import jobs, results
from core.bulk import batches, insert_rows
from core.formatting import compact_json, jsonable
from core.models import Job, State
from inventory._elements import in_force
from inventory._selection import WHOLE, Selection
from inventory._selection.memory import Memory
from inventory.models import Bridge, ElementInspection, Inspection
from reliability import _health
from reliability._element_assumptions import ElementAssumptions
from reliability._health import Health, Rated
from reliability._health_groups import Series, Tally
from reliability.models import BridgeHealth, ElementSettings, GroupHealth, Policy
from reliability.services import assessing

KIND = "element-health"
OLD_YEARS = 5
_VERSION = 1
"""Raise it when a change alters the stored figures."""
_BATCH = 1000
_PAUSE = timedelta(hours=1)
_LONG_JOB, _REST = timedelta(seconds=10), timedelta(minutes=5)
_GROUPINGS = tuple(GroupHealth.BY)[1:]


def of_bridges(bridge_ids: Collection[int], assumed: ElementAssumptions | None = None) -> dict[int, Health]:
    """From the records as they stand, in a fixed number of queries."""
    if not (histories := in_force.histories(bridge_ids)):
        return {}
    ratings: dict[int, dict[str, Rated]] = defaultdict(dict)
    inspections = Inspection.objects.filter(bridge_id__among=histories, withdrawn="")
    for pk, day, *found in inspections.values_list("bridge_id", "date", *Inspection.RATINGS):
        rated = zip(Inspection.RATINGS, found, strict=True)
        ratings[pk] |= {part: Rated(day, rating) for part, rating in rated if rating is not None}
    return _health.of_bridges(histories, ratings, assumed or ElementSettings.current(), timezone.localdate().year)


def adopt(assumed: ElementAssumptions) -> None:
    """Call this in a transaction."""
    ElementSettings.adopt(assumed)
    keep_up()


def epoch(assumed: ElementAssumptions | None = None) -> str:
    return results.stamp(_VERSION, timezone.localdate().year, (assumed or ElementSettings.current()).model_dump())


def stamp() -> str:
    """Changes with anything that a group's figures rest on."""
    return results.stamp(epoch(), Bridge.objects.count(), Bridge.objects.aggregate(Max("updated_at")))


def is_stale() -> bool:
    held = GroupHealth.objects.filter(by="all").values_list("stamp", flat=True).first()
    return ElementInspection.objects.standing().exists() if held is None else held != stamp()


def running() -> Job | None:
    return Job.objects.filter(kind=KIND, state__in=(State.QUEUED, State.RUNNING)).first()


def start(user: Any = None) -> Job:
    """One runs at a time, and is followed by another if the stock has changed meanwhile."""
    with transaction.atomic():
        Policy.objects.select_for_update().get()
        title = "Work out the stock's health indices"
        return running() or jobs.start(KIND, title, user=user, next_url=reverse("element-health"))


def keep_up() -> None:
    """The chore. It lets an assessment go first."""
    if is_stale() and assessing.running() is None and not _is_resting():
        start()


def follow(job: Job, **signal: Any) -> None:
    """The receiver for a finished job. The stamp can miss a long import, which its assessment does not."""
    if job.kind == "assess" and job.state == State.DONE and GroupHealth.objects.exists() and not _is_resting():
        start()
    elif job.kind in ("assess", KIND):
        keep_up()


def _is_resting() -> bool:
    """After a job that failed or was cancelled; and after a long one, so that a large stock's edits share the next."""
    last = Job.objects.filter(kind=KIND).exclude(finished_at=None).order_by("-pk").first()
    if last is None or last.finished_at is None:
        return False
    is_long = last.finished_at - (last.started_at or last.finished_at) > _LONG_JOB
    rest = _PAUSE if last.state != State.DONE else _REST if is_long else timedelta()
    return timezone.now() < last.finished_at + rest


def run(job: Job) -> jobs.Result:
    stamped, assumed, report = stamp(), ElementSettings.current(), jobs.reporter(job)
    records = ElementInspection.objects.standing().filter(bridge=OuterRef("pk"))
    BridgeHealth.objects.exclude(Exists(records)).delete()
    current = {"element_health__revision": F("revision"), "element_health__epoch": epoch(assumed)}
    ids = list(Bridge.objects.filter(Exists(records)).exclude(**current).order_by("pk").values_list("pk", flat=True))
    for done, batch in enumerate(batches(ids, _BATCH)):
        report(done * _BATCH, len(ids), "Bridges")
        _store(set(batch), assumed)
    report(len(ids), len(ids), "Groups")
    groups = _groups(stamped) if ElementInspection.objects.standing().exists() else []
    with transaction.atomic():
        Policy.objects.select_for_update().get()
        GroupHealth.objects.all().delete()
        GroupHealth.objects.bulk_create(groups, 200)
    return {"bridges": len(ids), "groups": len(groups)}


def _store(bridge_ids: set[int], assumed: ElementAssumptions) -> None:
    """The revisions are read first, so that a row never claims to be newer than it is."""
    bridges = Bridge.objects.filter(pk__among=bridge_ids).order_by("pk")
    revisions, stamped = dict(bridges.values_list("pk", "revision")), epoch(assumed)
    rows = {
        pk: {"bridge_id": pk, "revision": revisions[pk], "epoch": stamped} | _columns(health)
        for pk, health in of_bridges(revisions, assumed).items()
    }
    with transaction.atomic():
        kept = [rows[pk] for pk in bridges.select_for_update().values_list("pk", flat=True) if pk in rows]
        BridgeHealth.objects.filter(bridge_id__among=bridge_ids).delete()
        insert_rows(BridgeHealth, list(kept[0]) if kept else (), [list(row.values()) for row in kept])


def findings_of(health: Health) -> dict[str, Any]:
    severe = [
        {"element": row.element, "name": row.kind.name, "unit": row.kind.unit, "date": day.isoformat()}
        | {"quantity": row.quantity, "cs4": row.cs4}
        for day, row, *_ in health.severe
    ]
    disagreements = [each._asdict() for each in health.disagreements]
    return {"severe": severe, "disagreements": disagreements, "compared": len(health.comparisons)}


def _columns(health: Health) -> dict[str, Any]:
    return {
        "inspected_on": str(health.dates[-1]),
        "oldest_on": str(health.dates[0]),
        "health_index": health.index,
        "in_10_years": health.outlook,
        "missing": " ".join(health.missing),
        "severe_percent": max((100 * each.row.cs4 / each.row.quantity for each in health.severe), default=None),
        "rating_gap": max((each.rating - each.suggested for each in health.disagreements), default=None),
        "findings": compact_json(findings_of(health)),
        "series_json": compact_json(jsonable(list(Series.of(health)))),
    }


def is_old(day: date) -> bool:
    """By years, since the stored figures are renewed only with the year."""
    return timezone.localdate().year - day.year > OLD_YEARS


def groups_within(selection: Selection, memory: Memory) -> list[GroupHealth]:
    """What a job would store if the stock were only these bridges. There is none until a job has run."""
    if (held := GroupHealth.objects.filter(by="all").values_list("stamp", "calculated_at").first()) is None:
        return []
    return memory.get(("health", selection), lambda: _groups(held[0], selection), lambda: str(held))


def _groups(stamped: str, selection: Selection = WHOLE) -> list[GroupHealth]:
    """One pass adds up the bridges that share all their groups; those sums then add up to each group's."""
    year, cells = timezone.localdate().year, defaultdict[tuple[str, ...], Tally](Tally)
    paths = [f"bridge__{name}" for name in _GROUPINGS]
    for row in (
        BridgeHealth.objects.filter(selection.q("bridge__"))
        .values(*paths, "bridge__deck_area_m2", "oldest_on", "missing", "findings", "series_json")
        .iterator(_BATCH)
    ):
        tally, series = cells[tuple(row[path] for path in paths)], Series(*json.loads(row["series_json"]))
        area_m2, found = row["bridge__deck_area_m2"], row["findings"]
        holds = {"severe": found["severe"], "compared": found["compared"], "disagreeing": found["disagreements"]}
        tally.add_elements(series.elements)
        if series.forecast:
            tally.add_index(series, year, area_m2)
            holds |= {"without_area": not area_m2, "partial": row["missing"], "old": is_old(row["oldest_on"])}
        tally.counts.update(name for name, value in holds.items() if value)
    for *names, count in Bridge.objects.filter(selection.q()).order_by().values_list(*_GROUPINGS).annotate(Count("pk")):
        cells[tuple(names)].bridges = count
    groups, now = defaultdict[tuple[str, str], Tally](Tally), timezone.now()
    for names, tally in cells.items():
        for key in (("all", ""), *zip(_GROUPINGS, names, strict=True)):
            groups[key].merge(tally)
    return [
        GroupHealth(by=by, name=name, stamp=stamped, calculated_at=now, **jsonable(tally.figures(year)))
        for (by, name), tally in groups.items()
    ]
