"""Whether a stored result is stale, and the jobs that make results.

A stamp sums up what a result was made from. It is taken before the inputs are read, so it is never too new.
"""

import hashlib
from collections.abc import Iterable
from typing import Any, TypeVar

from django.db.models import Count, QuerySet, Sum
from django.utils import timezone

from core import jobs
from core.errors import Refused
from core.formatting import jsonable
from core.models import Job
from inventory.models import Bridge
from networks.models import Action, Calculated, CostBasis, Network, Pair, Plan, Treatment
from reliability.models import Standing

C = TypeVar("C", bound=Calculated)


def network_stamps(network_ids: Iterable[int | None]) -> dict[int, str]:
    """Every new assessment has a higher id than the one it replaces, so their sum changes with each."""
    rows = Network.objects.filter(pk__in={pk for pk in network_ids if pk}).order_by().values_list("pk", "revision")
    sums = rows.annotate(Count("placements__bridge"), Sum("placements__bridge__standing__assessment_id"))
    return {pk: _digest(timezone.localdate().year, *state) for pk, *state in sums}


def pair_stamps(pairs: Iterable[Pair]) -> dict[int, str]:
    pairs = list(pairs)
    networks = network_stamps(pair.network_id for pair in pairs)
    return {p.pk: _digest(networks.get(p.network_id), p.origin_id, p.destination_id, p.shortest) for p in pairs}


def plan_stamps(plans: Iterable[Plan]) -> dict[int, str]:
    """A plan rests on the prices and on its bridges' records too."""
    plans = list(plans)
    ids = {plan.network_id for plan in plans}
    prices = [list(model.objects.order_by("pk").values_list()) for model in (CostBasis, Treatment, Action)]
    scopes: dict[int | None, list[Any]] = {pk: [stamp] for pk, stamp in network_stamps(ids).items()}
    on_networks = Network.objects.filter(pk__in=[pk for pk in ids if pk]).order_by().values_list("pk")
    for pk, revisions in on_networks.annotate(Sum("placements__bridge__revision")):
        scopes[pk].append(revisions)
    pairs = list(
        Pair.objects.filter(network__in=scopes).values_list("network", "pk", "origin", "destination", "weight")
    )
    if None in ids:
        records = Bridge.objects.aggregate(Count("pk"), Sum("revision"))
        scopes[None] = [timezone.localdate().year, records, Standing.objects.aggregate(Sum("assessment_id"))]
    shared, stamps = _digest(prices), {}
    for plan in plans:
        counted = plan.objective == Plan.Objective.DISCONNECTION
        own = [row for row in pairs if counted and row[0] == plan.network_id and plan.pair_id in (None, row[1])]
        stamps[plan.pk] = _digest(shared, scopes.get(plan.network_id), own)
    return stamps


def is_stale(record: Calculated, stamps: dict[int, str]) -> bool:
    return record.calculated_at is not None and record.stamp != stamps.get(record.pk)


def start(record: Pair | Plan, kind: str, title: str, user: Any) -> Job:
    """Call this in a transaction, so that the job is queued only once the record points to it."""
    record.job = jobs.start(kind, title, {"id": record.pk}, user=user, next_url=record.get_absolute_url())
    type(record).objects.filter(pk=record.pk).update(job=record.job)
    return record.job


def subject_of(job: Job, records: QuerySet[C]) -> C:
    if record := records.filter(pk=job.parameters["id"], job=job).first():
        return record
    raise Refused("This was deleted, or asked for again, before its turn came.")


def store(job: Job, records: QuerySet[C], stamp: str, **fields: Any) -> bool:
    """Keep the job's result, unless a later job has been started for the same record."""
    current = records.filter(pk=job.parameters["id"], job=job)
    return bool(current.update(stamp=stamp, calculated_at=timezone.now(), **jsonable(fields)))


def _digest(*parts: Any) -> str:
    return hashlib.blake2b(repr(parts).encode(), digest_size=16).hexdigest()
