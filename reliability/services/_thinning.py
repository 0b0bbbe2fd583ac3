"""Removing old assessments that nothing rests on, where the operator has chosen to."""

import calendar
from collections import Counter
from collections.abc import Iterator
from datetime import datetime
from itertools import pairwise
from typing import Any

from django.db import transaction
from django.db.models import Q
from django.urls import reverse
from django.utils import timezone

from core import history, jobs, pages
from core.bulk import batches
from core.errors import Refused
from core.formatting import count
from core.models import Job
from core.models.schedules import TASKS
from core.roles import Role
from inventory.models import Bridge
from reliability.models import Alert, Assessment, SignOff, Standing, ThinningSettings

KIND = "thin"
_BRIDGES = 1000  # read at a time
_ROWS = 2000  # removed in one transaction, for which other writers to SQLite wait
_OFF = "Thinning is off. Choose the months to keep under Settings → Old assessments. Nothing was removed."
_COUNTS = ("removed", "bridges", "kept_signed", "kept_for_alerts", "kept_yearly")


def register() -> None:
    jobs.register(jobs.Kind(KIND, run, role=Role.ADMINISTRATOR))
    TASKS[KIND] = ("Thin old assessments, as chosen under Old assessments", _start_scheduled)
    history.track(ThinningSettings)
    pages.add_link(pages.Link("Old assessments", "thinning", order=72, role=Role.ADMINISTRATOR), "settings")


def start(*, dry_run: bool, user: Any = None) -> Job:
    if ThinningSettings.current().keep_months is None:
        raise Refused(_OFF)
    return jobs.start(KIND, _title(dry_run), {"dry_run": dry_run}, user=user, next_url=reverse("thinning"))


def _start_scheduled() -> Job:
    """If thinning is off, the job fails and raises an alert. A refusal here would stop the other schedules."""
    return jobs.start(KIND, _title(dry_run=False), {"dry_run": False}, next_url=reverse("thinning"))


def run_here(months: int | None, *, dry_run: bool) -> Job:
    """For the command line, which needs no worker. `months` stands in for the setting."""
    parameters = {"dry_run": dry_run, "months": months}
    job = jobs._record(KIND, f"{_title(dry_run)} (command line)", parameters, None, "")
    jobs.run(job.pk)
    return jobs.wait(job)


def _title(dry_run: bool) -> str:
    return "Dry run of thinning old assessments" if dry_run else "Thin old assessments"


def run(job: Job) -> jobs.Result:
    """An assessment may go once the one after it is older than the months kept, so those months stay whole."""
    chosen, dry_run = ThinningSettings.current(), job.parameters["dry_run"]
    if not (months := job.parameters.get("months") or chosen.keep_months):
        raise Refused(_OFF)
    before, report, total = _months_ago(months), jobs.reporter(job), Bridge.objects.count()
    counts, years = Counter(dict.fromkeys(_COUNTS, 0)), Counter[int]()
    for number, bridges in enumerate(_bridges()):
        report(number * _BRIDGES, total, "Looking at old assessments")
        spare, thinned = _spare(bridges, before, chosen.keep_yearly, counts), set()
        for batch in batches(spare, _ROWS):
            for pk in batch if dry_run else _remove(batch, before):
                thinned.add(spare[pk][0])
                years[spare[pk][1]] += 1
        counts["bridges"] += len(thinned)
    counts["removed"] = years.total()
    by_year = {str(year): years[year] for year in sorted(years)}
    return {**counts, "before": timezone.localdate(before).isoformat(), "by_year": by_year, "dry_run": dry_run}


def sentence(result: jobs.Result) -> str:
    years = "; ".join(f"{number:,} from {year}" for year, number in result["by_year"].items())
    return (
        f"{'Would remove' if result['dry_run'] else 'Removed'} {count(result['removed'], 'assessment')} of "
        f"{count(result['bridges'], 'bridge')}, superseded before {result['before']}{years and f' ({years})'}. "
        f"Others as old are kept: {result['kept_signed']:,} signed, {result['kept_for_alerts']:,} for alerts, "
        f"and {result['kept_yearly']:,} as the last of a year."
    )


def _months_ago(months: int) -> datetime:
    now = timezone.localtime()
    year, month = divmod(now.year * 12 + now.month - 1 - months, 12)
    day = min(now.day, calendar.monthrange(year, month + 1)[1])
    return now.replace(year, month + 1, day, 0, 0, 0, 0)


def _bridges() -> Iterator[tuple[int, int]]:
    """The first and last key of each batch."""
    last = 0
    while keys := list(Bridge.objects.filter(pk__gt=last).order_by("pk").values_list("pk", flat=True)[:_BRIDGES]):
        yield keys[0], (last := keys[-1])


def _spare(
    bridges: tuple[int, int], before: datetime, keep_yearly: bool, counts: Counter[str]
) -> dict[int, tuple[int, int]]:
    """The bridge and year of each assessment that can go. Those that are old enough but must stay are counted."""
    among, zone = Q(bridge__pk__range=bridges), timezone.get_current_timezone()
    old = Assessment.objects.filter(among, created_at__lt=before).order_by("bridge_id", "pk")
    rows = [(pk, bridge, at.astimezone(zone).year) for pk, bridge, at in old.values_list("pk", "bridge", "created_at")]
    if not (superseded := [(row, later[2]) for row, later in pairwise(rows) if row[1] == later[1]]):
        return {}
    current = set(Standing.objects.filter(among).values_list("assessment_id", flat=True))
    signed = set(SignOff.objects.filter(assessment__bridge__pk__range=bridges).values_list("assessment_id", flat=True))
    alerted = {_named_by(key) for key in Alert.objects.filter(among).order_by().values_list("key", flat=True)}
    spare = {}
    for (pk, bridge, year), next_year in superseded:
        if pk in current:  # as an undo can make an earlier one
            continue
        if pk in signed:
            counts["kept_signed"] += 1
        elif str(pk) in alerted:
            counts["kept_for_alerts"] += 1
        elif keep_yearly and year != next_year:
            counts["kept_yearly"] += 1
        else:
            spare[pk] = bridge, year
    return spare


def _named_by(key: str) -> str:
    """The id of the assessment that raised the alert with this key, if one did."""
    match key.split(":"):
        case ["assessment" | "concern", assessment] | ["rest", _, assessment, _]:
            return assessment
    return ""


@transaction.atomic
def _remove(keys: list[int], before: datetime) -> list[int]:
    """Those that no record points to, now that they are locked: one may have been signed since it was chosen."""
    rows = Assessment.objects.filter(pk__among=keys).order_by()
    free = set(rows.select_for_update().values_list("pk", flat=True))
    for relation in Assessment._meta.get_fields(include_hidden=True):
        if relation.auto_created and not relation.concrete:
            field: Any = relation.remote_field
            pointing = field.model._base_manager.filter(**{f"{field.attname}__among": keys})
            free -= set(pointing.values_list(field.attname, flat=True))
    if free:
        gone = Assessment.objects.filter(pk__among=free)
        gone._raw_delete(gone.db)  # `delete` would read each row whole, to find what has just been ruled out
        if not ThinningSettings.objects.filter(thinned_before__gte=before).exists():
            ThinningSettings.objects.bulk_create([ThinningSettings(pk=1)], ignore_conflicts=True)
            ThinningSettings.objects.update(thinned_before=before)
    return sorted(free)
