"""The annual Pf of a typical bridge of the stock, which stands for a bridge that is not in the inventory."""

from functools import lru_cache

import numpy as np
from django.db.models import Count, QuerySet, Sum
from django.utils import timezone

from core import results
from inventory.models import Bridge
from networks.models import Network
from reliability.engine.probability import FloatArray
from reliability.models import Standing
from reliability.services.stock import annual_curves, collapse_curves

_SAMPLE = 301


def curve(network: Network) -> FloatArray | None:
    """The median of the open, assessed bridges of the network's kind, year by year from this one, to two figures.

    None where the network keeps its assumed Pf, or there are no such bridges. Examples count only for an example.
    """
    if not network.takes_typical:
        return None
    figure = "annual_pf" if network.is_notional else "collapse_rate"
    state = Standing.objects.aggregate(Count("pk"), Sum("assessment_id"), Sum(figure))
    found = _median(network.kind, network.is_example, figure, (timezone.localdate().year, *state.values()))
    return None if found is None else found.copy()


def stamp(network: Network) -> str:
    """Changes when the typical Pf of one of the network's bridges does. Empty where none takes it."""
    if not network.takes_typical or not network.placements.filter(bridge=None, stated_pf=None).exists():
        return ""
    found = curve(network)
    return "" if found is None else results.stamp(found.tolist())


@lru_cache(16)
def _median(kind: str, with_examples: bool, figure: str, state: tuple[object, ...]) -> FloatArray | None:
    """Of a large stock, bridges evenly spaced through this year's ranking stand for the rest."""
    ranked = list(_stock(kind, with_examples, figure).order_by(figure, "pk").values_list("pk", flat=True))
    if not ranked:
        return None
    chosen = {ranked[round(place)] for place in np.linspace(0, len(ranked) - 1, min(len(ranked), _SAMPLE))}
    read = annual_curves if figure == "annual_pf" else collapse_curves
    if not (curves := [each for _, _, each in read(Bridge.objects.filter(pk__among=chosen))]):
        return None
    # Rounded, so that one inspection somewhere in the stock does not make every route stale.
    return np.array([float(f"{value:.1e}") for value in np.median(curves, axis=0)])


def _stock(kind: str, with_examples: bool, figure: str) -> QuerySet[Standing]:
    rows = Standing.objects.filter(bridge__kind=kind, **{f"{figure}__isnull": False})
    rows = rows.exclude(bridge__service=Bridge.Service.CLOSED)
    return rows if with_examples else rows.filter(bridge__is_example=False)
