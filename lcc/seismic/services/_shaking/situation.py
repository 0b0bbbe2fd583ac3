"""How some bridges stand after an earthquake: the estimates or the findings, in order of inspection."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from django.db.models import Q

from core.bulk import batches
from inventory._selection import WHOLE, Selection
from inventory.models import Bridge
from lcc.seismic.engine import _scenario, hazus
from lcc.seismic.models import Earthquake, Finding
from lcc.seismic.models._earthquakes import Damage
from lcc.seismic.services._shaking import exposure
from lcc.seismic.services._shaking.exposure import Ids

GROUPS = {
    "waiting": "Still to inspect",
    "likely": "Damage more likely than not",
    "unknown": "Unknown",
    "inspected": "Inspected",
    "closed": "Found closed",
}
FACTS = ("identifier", "region", "name", "latitude", "longitude", "service", "daily_traffic")


@dataclass
class Row:
    """`reaching` is the chance of each state, and None where that is unknown, as `reason` says."""

    order: int
    bridge_id: int
    identifier: str
    region: str
    name: str
    latitude: float | None
    longitude: float | None
    service: str
    daily_traffic: int | None
    reason: str = ""
    sa_1s_g: float | None = None
    hazus_class: int | None = None
    reaching: list[float] | None = None
    likeliest: str | None = None
    expected_loss: float | None = None
    finding: Finding | None = None


class Situation:
    """The arrays have a row for each of `exposed`. Of the `others`, nothing is known."""

    def __init__(self, quake: Earthquake, selection: Selection = WHOLE) -> None:
        self.quake, self.selection = quake, selection
        self.findings = {each.bridge_id: each for each in quake.findings.all()}
        self.exposed, self.others = exposure.of_stock(quake, self.findings)
        if selection:
            chosen = list(Bridge.objects.filter(selection.q()).order_by().values_list("pk", flat=True))
            self.exposed = self.exposed.among(np.isin(self.exposed.ids, chosen))
            self.others = self.others.among(np.isin(self.others.ids, chosen))
        self.sites = self.exposed.sites(quake)
        found = [self.findings.get(pk) for pk in self.exposed.ids.tolist()]
        self.found_states = np.array([each.state if each else -1 for each in found], int)
        self.is_found_closed = np.array([bool(each and each.is_closed) for each in found], bool)
        self.is_found = self.found_states >= 0
        self.is_unknown = (self.exposed.reasons != "") & ~self.is_found
        self.is_estimated = ~self.is_found & ~self.is_unknown
        certain = self.found_states[:, None] > np.arange(len(hazus.STATES))
        self.reaching = np.where(self.is_found[:, None], certain, np.nan_to_num(self.sites.chances()))
        self.likeliest, self._chance = _scenario.priorities(self.reaching)
        self.losses = (-np.diff(self.reaching, append=0.0, axis=1) * self.exposed.losses).sum(axis=1)

    @cached_property
    def order(self) -> Ids:
        """ShakeCast's order; then those with no position, those outside the map, and the inspected, the worst first."""
        ranked = np.lexsort((-np.nan_to_num(self.exposed.sa_1s_g), -self._chance, -self.likeliest))
        ids, is_found = self.exposed.ids[ranked], self.is_found[ranked]
        is_placed = np.isfinite(self.others.longitudes + self.others.latitudes)
        return np.concatenate([ids[~is_found], self.others.ids[~is_placed], self.others.ids[is_placed], ids[is_found]])

    @cached_property
    def groups(self) -> dict[str, Ids]:
        ids, others = self.exposed.ids, self.others.ids
        return {
            "waiting": np.concatenate([ids[~self.is_found], others]),
            "likely": ids[self.is_estimated & (self.reaching[:, 0] > 0.5)],
            "unknown": np.concatenate([ids[self.is_unknown], others]),
            "inspected": ids[self.is_found],
            "closed": ids[self.is_found_closed],
        }

    def places(self, group: str = "", text: str = "") -> Ids:
        """The places in `order` of one of `GROUPS`, and of the bridges whose identifier or name holds `text`."""
        wanted = np.isin(self.order, self.groups[group]) if group else np.ones(len(self.order), bool)
        if text:
            named = Bridge.objects.filter(Q(identifier__icontains=text) | Q(name__icontains=text))
            wanted &= np.isin(self.order, list(named.order_by().values_list("pk", flat=True)))
        return np.flatnonzero(wanted)

    def rows(self, places: Any) -> Iterator[Row]:
        for batch in batches(np.asarray(places, int).tolist(), 5000):
            ids = self.order[batch].tolist()
            facts = {pk: rest for pk, *rest in Bridge.objects.filter(pk__among=set(ids)).values_list("pk", *FACTS)}
            for place, pk in zip(batch, ids, strict=True):
                if pk in facts:
                    yield self._described(Row(place + 1, pk, *facts[pk]))

    @cached_property
    def _index(self) -> dict[int, int]:
        return {pk: index for index, pk in enumerate(self.exposed.ids.tolist())}

    def _described(self, row: Row) -> Row:
        if (index := self._index.get(row.bridge_id)) is None:
            row.reason = exposure.NO_POSITION if None in (row.latitude, row.longitude) else exposure.OUTSIDE
            return row
        shaking = float(self.exposed.sa_1s_g[index])
        row.sa_1s_g, row.hazus_class = None if np.isnan(shaking) else shaking, self.exposed.classes[index]
        if self.is_unknown[index]:
            row.reason = self.exposed.reasons[index]
        else:
            row.reaching, row.likeliest = self.reaching[index].tolist(), Damage.values[self.likeliest[index]]
            row.expected_loss, row.finding = float(self.losses[index]), self.findings.get(row.bridge_id)
        return row

    def counts(self) -> dict[str, Any]:
        """`expected_closed` and `expected_in_state` are of the estimated bridges alone."""
        unplaced = int(np.isnan(self.others.longitudes + self.others.latitudes).sum())
        reaching = self.reaching[self.is_estimated].sum(axis=0)
        estimated = int(self.is_estimated.sum())
        return {name: len(ids) for name, ids in self.groups.items()} | {
            "bridges": len(self.exposed.ids) + len(self.others.ids),
            "estimated": estimated,
            "no_fragility": int(self.is_unknown.sum()),
            "no_position": unplaced,
            "outside": len(self.others.ids) - unplaced,
            "expected_closed": float(reaching[self.quake.closing_state - 1]),
            "expected_in_state": _by_state(np.abs(np.diff(reaching, prepend=estimated, append=0.0))),
            "found_in_state": _by_state(np.bincount(self.found_states[self.is_found], minlength=len(Damage))),
        }


def _by_state(values: Any) -> dict[str, Any]:
    return dict(zip(Damage.values, values.tolist(), strict=True))
