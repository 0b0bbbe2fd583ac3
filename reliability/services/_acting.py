"""What is done to several bridges at once, from the list or the API."""

from typing import Any

from django.db.models import QuerySet

from core.errors import Refused
from core.models import Job
from inventory.models import Bridge
from reliability.models import Alert
from reliability.services import assessing


def reassess(bridges: QuerySet[Bridge], user: Any) -> Job:
    """Recalculate them, even where nothing has changed."""
    if not (ids := list(bridges.order_by("pk").values_list("pk", flat=True))):
        raise Refused("No bridge matches, so there is nothing to assess.")
    is_whole = len(ids) > assessing.CHUNK and len(ids) == Bridge.objects.count()
    return assessing.start(bridge_ids=None if is_whole else ids, recalculate=True, user=user)


def open_alerts(bridges: QuerySet[Bridge]) -> QuerySet[Alert]:
    """With those that a summary stands for."""
    return Alert.objects.waiting().filter(bridge__in=bridges.order_by().values("pk"))
