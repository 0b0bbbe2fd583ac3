"""What comparisons and programmes share: queuing one, and its stamp for `core.results`."""

from typing import Any

from django.db import transaction
from django.db.models import Count, Max, QuerySet, Sum

from core import results
from core.schema import Schema
from inventory.models import Bridge
from lcc.planning.models import Calculation
from networks.models import CostBasis, Treatment
from networks.services._worth import counting
from reliability.models import Policy


@transaction.atomic
def queue(record: Calculation, request: Schema, kind: str, title: str, user: Any = None) -> None:
    """Save the request, and start its job. The old result goes at once, so it is never shown beside new inputs."""
    record.parameters, record.result, record.calculated_at = request.model_dump(mode="json"), None, None
    record.save()
    results.start(record, kind, title, user)


def stamp(bridges: QuerySet[Bridge], *more: Any) -> str:
    """Changes when any of these bridges, the assessment settings, the year, the costs or the detours do."""
    return results.stamp(
        bridges.aggregate(Count("pk"), Max("updated_at"), Sum("revision")),
        Policy.current().epoch,
        list(Treatment.objects.values_list()),
        list(CostBasis.objects.values_list()),
        more,
        *counting.stamp(),
    )
