"""What comparisons and programmes share: queuing one, storing its result, and telling when that is out of date."""

import hashlib
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, TypeVar

from django.db import transaction
from django.db.models import Count, Max, QuerySet, Sum
from django.utils import timezone

from core import jobs
from core.errors import Refused
from core.formatting import jsonable
from core.models import Job
from core.schema import Schema
from inventory.models import Bridge
from lcc.models.planning import Calculation, Programme, StrategyComparison
from networks.models import CostBasis, Treatment
from reliability.models import Policy

C = TypeVar("C", Programme, StrategyComparison)


@transaction.atomic
def queue(record: Calculation, request: Schema, kind: str, title: str, user: Any = None) -> None:
    """Save the request, and start its job. The old result goes at once, so it is never shown beside new inputs."""
    record.parameters, record.result, record.calculated_at = request.model_dump(mode="json"), None, None
    record.save()
    record.job = jobs.start(kind, title, user=user, next_url=record.get_absolute_url())  # type: ignore[attr-defined]
    record.save(update_fields=["job"])


def owner(rows: QuerySet[C], job: Job) -> C:
    if (record := rows.filter(job=job).first()) is None:
        raise Refused("It was changed or deleted in the meantime, so this calculation was dropped.")
    return record


@contextmanager
def storing(rows: QuerySet[C], job: Job, result: dict[str, Any], stamped: str) -> Iterator[C]:
    """Store the job's result, with whatever the block adds, unless a later request has taken its place."""
    with transaction.atomic():
        record = owner(rows.select_for_update(), job)
        record.result, record.stamp, record.calculated_at = jsonable(result), stamped, timezone.now()
        record.save()
        yield record


def stamp(bridges: QuerySet[Bridge], *more: Any) -> str:
    """Changes when any of these bridges, the assessment settings, the year or the costs do."""
    state = (
        bridges.aggregate(Count("pk"), Max("updated_at"), Sum("revision")),
        Policy.current().epoch,
        list(Treatment.objects.values_list()),
        list(CostBasis.objects.values_list()),
        more,
    )
    return hashlib.blake2b(repr(state).encode(), digest_size=16).hexdigest()
