"""The job that closes each of a network's bridges in turn, and when its result is stale."""

import time
from typing import Any

from django.db import transaction

from core import jobs, results
from core._undo import traits
from core.formatting import count
from core.models import Job, State
from networks.models import BridgeWorth, CostBasis, Criticality, Network
from networks.services._worth.survey import FACTS, Survey

KIND = "critical"
_METHOD_VERSION = 1
_EXTRACT_LINKS = 500
"""A network on the earth with more links than this is at first taken to be cut from a larger one."""


def register() -> None:
    jobs.register(jobs.Kind(KIND, run))
    jobs.job_finished.connect(_follow_schedule)
    traits.describe(Criticality, BridgeWorth, is_result=True)


def of(network: Network) -> Criticality:
    """Unsaved, if it has never been asked for."""
    return Criticality.objects.filter(network=network).first() or Criticality(
        network=network, is_clipped=network.geographic and network.links.order_by()[_EXTRACT_LINKS:].exists()
    )


@transaction.atomic
def start(study: Criticality, user: Any = None) -> Job:
    """Saves its settings."""
    settings = {name: getattr(study, name) for name in ("time_limit_s", "is_clipped", "lacks_local_roads")}
    Criticality.objects.update_or_create(network=study.network, defaults=settings)
    return results.start(study, KIND, f"Find the critical bridges of {study.network}", user)


def stamp(study: Criticality) -> str:
    """Not of assessments or prices, which the ranking reads afresh."""
    network = Network.objects.filter(pk=study.pk)
    placed = list(study.network.placements.order_by("pk").values_list("pk", "bridge_id", *FACTS))
    return results.stamp(_METHOD_VERSION, list(network.values_list("revision", "geographic")), study.is_clipped, placed)


def is_stale(study: Criticality) -> bool:
    return study.calculated_at is not None and results.is_stale(study, stamp(study))


def lagging(is_needed: bool) -> list[Criticality]:
    """Those that are stale. If they are needed for plans, also those of networks that have never had one."""
    networks = Network.objects.filter(placements__bridge__isnull=False, criticality=None).distinct()
    held = Criticality.objects.select_related("network").order_by("pk")
    return [*(each for each in held if each.stamp != stamp(each)), *(map(of, networks) if is_needed else ())]


def refresh_stale() -> list[Job]:
    busy = set(Criticality.objects.filter(job__state__in=(State.QUEUED, State.RUNNING)).values_list("pk", flat=True))
    return [start(study) for study in lagging(CostBasis.current().use_network_detours) if study.pk not in busy]


def follow_costs(instance: CostBasis, raw: bool = False, **signal: Any) -> None:
    """The receiver for saved unit costs: plans that take the networks' detours need them to be there."""
    if instance.use_network_detours and not raw:
        refresh_stale()


def _follow_schedule(job: Job, **signal: Any) -> None:
    if job.scheduled and job.kind == "assess" and job.state == State.DONE:
        refresh_stale()


def run(job: Job) -> jobs.Result:
    study, report = results.owner(Criticality.objects.select_related("network"), job), jobs.reporter(job)
    stamped, rows = stamp(study), []
    report(0, 1, "Reading the network")
    survey = Survey(study)
    deadline = time.monotonic() + study.time_limit_s
    for done, bridge in enumerate(survey.bridges):
        report(done, len(survey.bridges), "Closing each bridge in turn")
        rows.append(survey.row(bridge, in_time=time.monotonic() < deadline))
    warnings = _warnings(survey, rows)
    figures = results.stamp(sorted((row.placement_id, str(row.outcome), row.detour_km) for row in rows))
    with results.storing(Criticality.objects.all(), job, {"figures": figures, "warnings": warnings}, stamped):
        BridgeWorth.objects.filter(placement__network=study.network).delete()
        still_there = set(study.network.placements.values_list("pk", flat=True))
        BridgeWorth.objects.bulk_create((row for row in rows if row.placement_id in still_there), 500)
    return {"bridges": len(rows), "warnings": warnings}


def _warnings(survey: Survey, rows: list[BridgeWorth]) -> list[str]:
    warnings = []
    if survey.unmeasured:
        warnings.append(
            f"No length is given for {count(survey.unmeasured, 'link')}, so no detour can be measured. "
            "Give every link its length."
        )
    if unreached := sum(row.outcome == BridgeWorth.Outcome.UNREACHED for row in rows):
        warnings.append(
            f"The time ran out before {count(unreached, 'bridge')}, those with the least traffic or with no count. "
            "Raise the time limit."
        )
    if closed := sum(bridge.is_closed for bridge in survey.bridges):
        warnings.append(f"Detours avoid the {count(closed, 'bridge')} that the inventory has as closed.")
    if halves := sum(map(survey.closes_one_direction, survey.bridges)):
        warnings.append(
            f"For {count(halves, 'bridge')}, the road's other direction is a link of its own that does not name the "
            "same bridge, so it is taken to stay open."
        )
    return warnings
