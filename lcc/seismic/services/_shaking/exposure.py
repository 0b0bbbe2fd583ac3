"""The stock under a ShakeMap: each bridge's shaking, fragility and cost, as arrays.

Nothing here is stored, so it is never stale. A process remembers it until the map, a bridge or the costs change.
"""

import zlib
from collections.abc import Collection
from dataclasses import dataclass, fields
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from django.db.models import Count, Max, QuerySet, Sum
from numpy.typing import NDArray

from core.bulk import batches
from inventory.models import Bridge
from lcc.seismic.engine import _scenario, hazus
from lcc.seismic.engine._grid import Grid
from lcc.seismic.models import Earthquake, ShakeMap
from lcc.seismic.services import ranking, risk
from networks.services.costs import economics
from reliability.engine.probability import FloatArray

WEAKEST_CLASS = 5
WEAKEST_MEDIANS_G = hazus.medians_g(WEAKEST_CLASS, hazus.Structure(None, None, None, None, None, None))
NO_POSITION, OUTSIDE = "It has no position.", "It is outside the ShakeMap."
Ids = NDArray[np.int64]


class Places(NamedTuple):
    """Bridges by rising id. A missing position is NaN."""

    ids: Ids
    longitudes: FloatArray
    latitudes: FloatArray

    def among(self, rows: Any) -> "Places":
        return Places(self.ids[rows], self.longitudes[rows], self.latitudes[rows])


@dataclass(frozen=True)
class Exposed:
    """Bridges by rising id. `log_shaking` and `map_sd` are of the measure that each one's fragility takes.

    One with a `reason` is unknown. It holds the medians of the weakest class, to rank it and to bound what it may add.
    `losses` are amounts, in each state.
    """

    ids: Ids
    longitudes: FloatArray
    latitudes: FloatArray
    sa_1s_g: FloatArray
    log_shaking: FloatArray
    map_sd: FloatArray
    medians_g: FloatArray
    dispersions: FloatArray
    losses: FloatArray
    classes: NDArray[np.object_]
    reasons: NDArray[np.object_]
    has_assumed_size: NDArray[np.bool_]

    def among(self, rows: Any) -> "Exposed":
        return Exposed(*(getattr(self, each.name)[rows] for each in fields(self)))

    def sites(self, quake: Earthquake) -> _scenario.Sites:
        log_medians = np.log(_scenario.rising(self.medians_g))
        scatter = scatter_of(quake, self.map_sd, self.dispersions)
        return _scenario.Sites(self.longitudes, self.latitudes, self.log_shaking, log_medians, scatter)


def scatter_of(quake: Earthquake, mapped: FloatArray, dispersions: FloatArray) -> _scenario.Scatter:
    return _scenario.split_scatter(mapped, dispersions, quake.between_sd, quake.assumed_sd, is_added=quake.adds_scatter)


def earthquakes() -> QuerySet[Earthquake]:
    """With their ShakeMaps, but for the grids themselves."""
    return Earthquake.objects.filter(shakemap__isnull=False).select_related("shakemap").defer("shakemap__content")


def grid_of(quake: Earthquake) -> Grid:
    return _grid(quake.shakemap.pk, quake.shakemap.digest)


@lru_cache(2)
def _grid(pk: int, digest: str) -> Grid:
    return Grid.unpack(zlib.decompress(ShakeMap.objects.values_list("content", flat=True).get(pk=pk)))


def places(bridges: QuerySet[Bridge]) -> Places:
    rows = bridges.order_by("pk").values_list("pk", "longitude", "latitude")
    table = np.array(list(rows), float).reshape(-1, 3)
    return Places(table[:, 0].astype(np.int64), table[:, 1], table[:, 2])


def within(grid: Grid) -> Places:
    near = places(Bridge.objects.filter(latitude__range=(grid.south - 0.01, grid.north + 0.01)))
    return near.among(np.isfinite(grid.shaking(hazus.MEASURE, near.longitudes, near.latitudes)))


def of_stock(quake: Earthquake, inspected: Collection[int]) -> tuple[Exposed, Places]:
    """The bridges that are within the grid or `inspected`, and all the others."""
    state = Bridge.objects.aggregate(Count("pk"), Sum("revision"), Max("updated_at"))
    key = (quake.shakemap.pk, quake.shakemap.digest, (*state.values(), ranking.cost_stamp()))
    inside, others = _stock(*key)
    is_inspected = np.isin(others.ids, list(inspected))
    if not is_inspected.any():
        return inside, others
    more = expose(grid_of(quake), others.among(is_inspected))
    both = Exposed(*(np.concatenate([getattr(inside, each.name), getattr(more, each.name)]) for each in fields(more)))
    return both.among(np.argsort(both.ids)), others.among(~is_inspected)


@lru_cache(2)
def _stock(pk: int, digest: str, state: tuple[Any, ...]) -> tuple[Exposed, Places]:
    grid, stock = _grid(pk, digest), places(Bridge.objects.all())
    is_inside = np.isfinite(grid.shaking(hazus.MEASURE, stock.longitudes, stock.latitudes))
    return expose(grid, stock.among(is_inside)), stock.among(~is_inside)


def expose(grid: Grid, at: Places) -> Exposed:
    """A bridge that has been deleted meanwhile is left out."""
    resisting: dict[int, tuple[risk.Resistance, str]] = {}
    money = {}
    for ids in batches(at.ids.tolist(), risk.BATCH):
        money.update(economics(Bridge.objects.filter(pk__among=set(ids))))
        resisting |= {pk: _resistance(each, grid) for pk, each in risk.load(ids).items() if pk in money}
    at = at.among(np.isin(at.ids, list(resisting)))
    own, prices = [resisting[pk][0] for pk in at.ids.tolist()], [money[pk] for pk in at.ids.tolist()]
    measures = np.array([each.measure for each in own], object)
    log_shaking, map_sd = np.full((2, len(own)), np.nan)
    for measure in set(measures):
        rows = measures == measure
        log_shaking[rows] = grid.shaking(measure, at.longitudes[rows], at.latitudes[rows])
        map_sd[rows] = grid.scatter(measure, at.longitudes[rows], at.latitudes[rows])
    reasons = np.array([resisting[pk][1] for pk in at.ids.tolist()], object)
    reasons[np.isnan(log_shaking)] = OUTSIDE
    reasons[np.isnan(at.longitudes + at.latitudes)] = NO_POSITION
    costs = np.array([each.replacement_cost for each in prices])
    return Exposed(
        *at,
        sa_1s_g=np.exp(grid.shaking(hazus.MEASURE, at.longitudes, at.latitudes)),
        log_shaking=log_shaking,
        map_sd=map_sd,
        medians_g=np.array([each.medians_g for each in own]).reshape(-1, 4),
        dispersions=np.array([each.dispersion for each in own]),
        losses=np.array([each.loss_ratios for each in own]).reshape(-1, 4) * costs[:, None],
        classes=np.array([each.hazus_class for each in own], object),
        reasons=reasons,
        has_assumed_size=np.array([bool({"length_m", "deck_width_m"} & set(each.assumed)) for each in prices], bool),
    )


def _resistance(bridge: risk.Exposure, grid: Grid) -> tuple[risk.Resistance, str]:
    """Its fragility, or else a stand-in and the reason for it."""
    try:
        own = risk.resistance(bridge)
        if own.measure in grid.log_medians:
            return own, ""
        reason = f"Its fragility is for {own.measure}, which the ShakeMap does not give."
    except risk.Unknown as gap:
        reason = str(gap)
    losses = risk._loss_ratios(bridge)
    return risk.Resistance(hazus.MEASURE, WEAKEST_MEDIANS_G, hazus.DISPERSION, losses, None, 1.0, ()), reason
