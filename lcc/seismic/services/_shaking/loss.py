"""The cost of repair and replacement after an earthquake, and its spread."""

import hashlib
from dataclasses import dataclass
from typing import Any

import numpy as np

from inventory.models import Bridge
from lcc.seismic.engine import _scenario
from lcc.seismic.services._shaking.situation import Situation
from networks.models import CostBasis
from reliability.engine.probability import FloatArray

_DRAWS, _LEAST_SAMPLES, _MOST_SAMPLES = 20_000_000, 1000, 20_000
_REMEMBERED = 8
_sampled: dict[bytes, FloatArray] = {}


@dataclass(frozen=True)
class Loss:
    """`expected` is exact, and is `found` and `estimated` together. The spread is that of the sampled `totals`.

    Unknown bridges are in none of these. `if_weakest` is what those within the map would add in the weakest class.
    """

    expected: float | None
    found: float
    estimated: float
    if_weakest: float
    assumed_sizes: int
    unlisted: int
    currency: str
    example_costs: bool
    totals: FloatArray

    def figures(self) -> dict[str, Any]:
        spread = [self.totals.std(), *np.quantile(self.totals, (0.05, 0.5, 0.95))] if len(self.totals) else [None] * 4
        own = {name: value for name, value in vars(self).items() if name != "totals"}
        return own | dict(zip(("sd", "p05", "p50", "p95"), spread, strict=True)) | {"samples": len(self.totals)}


def of(situation: Situation, *, with_spread: bool = True) -> Loss:
    is_known, basis = ~situation.is_unknown, CostBasis.current()
    found, estimated, unknown = (
        float(situation.losses[rows].sum()) for rows in (situation.is_found, situation.is_estimated, ~is_known)
    )
    unlisted = list(Bridge.objects.filter(unlisted=True).order_by().values_list("pk", flat=True))
    return Loss(
        expected=found + estimated if is_known.any() else None,
        found=found,
        estimated=estimated,
        if_weakest=unknown,
        assumed_sizes=int(situation.exposed.has_assumed_size[is_known].sum()),
        unlisted=int(np.isin(situation.exposed.ids[situation.is_estimated], unlisted).sum()),
        currency=basis.currency,
        example_costs=basis.is_example,
        totals=found + _totals(situation) if with_spread and is_known.any() else np.empty(0),
    )


def _totals(situation: Situation) -> FloatArray:
    rows, range_km = situation.is_estimated, situation.quake.range_km
    sites, losses = situation.sites[rows], situation.exposed.losses[rows]
    inputs = np.column_stack([sites.longitudes, sites.latitudes, sites.log_shaking, sites.log_medians, *sites.scatter])
    key = hashlib.blake2b(inputs.tobytes() + losses.tobytes() + repr(range_km).encode()).digest()
    if (totals := _sampled.get(key)) is None:
        samples = int(np.clip(_DRAWS // max(int(sites.can_reach(0).sum()), 1), _LEAST_SAMPLES, _MOST_SAMPLES))
        totals = _scenario.sample_losses(sites, losses, range_km, samples)
        if len(_sampled) >= _REMEMBERED:
            _sampled.clear()
        _sampled[key] = totals
    return totals
