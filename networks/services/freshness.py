"""The stamps of pairs and plans, which `core.results` describes."""

from collections.abc import Iterable
from typing import Any

from django.db.models import Count, Sum
from django.utils import timezone

from core import results
from core._moved import keep_old_names
from inventory.models import Bridge
from networks.models import Action, Calculated, CostBasis, Network, Pair, Plan, Treatment
from networks.services import _events, _typical
from networks.services._worth import counting
from reliability.models import Standing


def network_stamps(network_ids: Iterable[int | None]) -> dict[int, str]:
    """Every new assessment has a higher id than the one it replaces, so their sum changes with each."""
    networks = Network.objects.filter(pk__in={pk for pk in network_ids if pk}).order_by()
    rows = networks.values_list("pk", "revision")
    sums = rows.annotate(Count("placements__bridge"), Sum("placements__bridge__standing__assessment_id"))
    more = {each.pk: [_typical.stamp(each), _events.stamp(each.pk)] for each in networks}
    # What a network lacks adds nothing, so that a result from before there was such a thing stays fresh.
    year = timezone.localdate().year
    return {pk: results.stamp(year, *state, *filter(None, more.get(pk, ()))) for pk, *state in sums}


def pair_stamps(pairs: Iterable[Pair]) -> dict[int, str]:
    pairs = list(pairs)
    networks = network_stamps(pair.network_id for pair in pairs)
    speeds = dict(Network.objects.filter(pk__in=networks).values_list("pk", "speeds_kmh"))
    return {
        p.pk: results.stamp(networks.get(p.network_id), p.origin_id, p.destination_id, p.shortest, *_edited(p, speeds))
        for p in pairs
    }


def _edited(pair: Pair, speeds: dict[int, dict[str, float]]) -> list[Any]:
    """The assumptions of its listing that are not the usual ones."""
    limits = [(name, getattr(pair, name)) for name in ("longer_pct", "shared_pct")]
    edited = [(name, value) for name, value in limits if value != getattr(Pair(), name)]
    return edited + sorted(speeds.get(pair.network_id, {}).items())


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
    shared, stamps = results.stamp(prices, *counting.stamp()), {}
    for plan in plans:
        counted = plan.objective == Plan.Objective.DISCONNECTION
        own = [row for row in pairs if counted and row[0] == plan.network_id and plan.pair_id in (None, row[1])]
        stamps[plan.pk] = results.stamp(shared, scopes.get(plan.network_id), own)
    return stamps


def is_stale(record: Calculated, stamps: dict[int, str]) -> bool:
    return results.is_stale(record, stamps.get(record.pk))


keep_old_names(__name__)
