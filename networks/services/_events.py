"""A network's floods, earthquakes and entered events, as the kinds of year that the engine takes."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from django.db.models import Count, Q
from django.utils import timezone

from core import results
from core.errors import Refused
from inventory.models import Bridge
from networks.engine._quakes import LEVEL_RATES, LEVEL_WEIGHTS
from networks.engine._years import Years, fitted, left_over
from networks.models import Event, EventSettings, Network
from networks.services._shaking import SHAKING
from networks.services.loading import Roads, bridges_on
from reliability.engine.collapse import EARTHQUAKE, FLOOD, SCOUR
from reliability.engine.effects import IntArray
from reliability.engine.probability import FloatArray
from reliability.inputs import FORECAST_YEARS
from reliability.models import Assessment
from reliability.services.stock import _from_now

_HARMLESS = 0.005  # a frequent level is left out if it gives no bridge more than this share of its earthquake rate


class Kind(NamedTuple):
    """A kind of year. `group` is ordinary, flood, earthquake or entered. Each level of shaking is a kind."""

    group: str
    name: str
    return_period: float | None = None


class Rates(NamedTuple):
    """Collapses a year by water and by earthquake, by bridge and case. NaN is unknown."""

    water: FloatArray
    quake: FloatArray

    @classmethod
    def of(cls, by_cause: Mapping[str, FloatArray]) -> "Rates":
        """One bridge's, by year."""
        unknown = np.full(FORECAST_YEARS + 1, np.nan)
        return cls(by_cause.get(SCOUR, unknown) + by_cause.get(FLOOD, unknown), by_cause.get(EARTHQUAKE, unknown))


@dataclass
class Events:
    """What is needed to split the Pf of a network's bridges among kinds of year. Arrays have a row for each bridge.

    `levels` are the places in `LEVEL_RATES` that count. `borrowed` marks bridges with others' rates, and `unshaken`
    those whose earthquakes are unknown.
    """

    settings: EventSettings
    rates: Rates
    probits: FloatArray
    entered: list[tuple[Event, FloatArray]]
    borrowed: FloatArray
    unshaken: FloatArray
    has_flood: bool = False
    levels: list[int] = field(default_factory=list)

    @property
    def kinds(self) -> list[Kind]:
        return [
            Kind("ordinary", "An ordinary year"),
            *[Kind("flood", "A regional flood")] * self.has_flood,
            *(Kind("earthquake", "An earthquake", float(f"{1 / LEVEL_RATES[level]:.2g}")) for level in self.levels),
            *(Kind("entered", event.name) for event, _ in self.entered),
        ]

    @property
    def any(self) -> bool:
        return len(self.kinds) > 1

    def split(self, pf: FloatArray, rates: Rates, rows: IntArray, left: Rates | None = None) -> Years:
        """The kinds of year of the bridges at `rows`, which have these annual Pf and rates.

        Floods and earthquakes take their part out of the Pf, so that it stays the same. What they cannot hold, as no
        chance passes 1, stays in every year. Entered events come on top, times what work has `left` of their cause.
        """
        with np.errstate(divide="ignore"):
            total = -np.log1p(-pf)
        quake = np.minimum(np.nan_to_num(rates.quake), total)
        water = np.minimum(np.nan_to_num(rates.water), total - quake) * self.settings.flood_share
        annual, chances, by_shaking = [], [], self._shaken(-np.expm1(-quake), rows)
        if self.has_flood:
            annual.append(1 / self.settings.flood_years)
            spared = 1 - sum(LEVEL_WEIGHTS[level] * each for level, each in zip(self.levels, by_shaking, strict=True))
            chances.append(np.minimum(spared * -np.expm1(-water) / annual[0], 1.0))
        annual += LEVEL_WEIGHTS[self.levels].tolist()
        chances += by_shaking
        own = left_over(pf, sum((q * each for q, each in zip(annual, chances, strict=True)), np.zeros_like(pf)))
        factors = {Event.Cause.WATER.value: left.water, Event.Cause.EARTHQUAKE.value: left.quake} if left else {}
        for event, theirs in self.entered:
            annual.append(event.annual_probability)
            chances.append(np.minimum(theirs[rows, None] * factors.get(event.cause, 1.0), 1.0))
        return Years(own, annual, chances)

    def _shaken(self, wanted: FloatArray, rows: IntArray) -> list[FloatArray]:
        """Each level's chances, which give each bridge the `wanted` annual chance of collapse in an earthquake."""
        if not self.levels:
            return []
        wanted = wanted[:, :1] if (wanted == wanted[:, :1]).all() else wanted
        is_new = np.diff(wanted, axis=1, prepend=-1.0) != 0
        probits = self.probits[rows[np.nonzero(is_new)[0]]][:, self.levels]
        found = fitted(probits, LEVEL_WEIGHTS[self.levels], wanted[is_new])
        return list(found.T[:, is_new.cumsum().reshape(wanted.shape) - 1])


def stamp(network_id: int) -> str:
    """What its events were made from. Empty where it has none, and must then add nothing to a result's stamp."""
    settings = EventSettings.of(network_id)
    entered = [
        (event.name, event.annual_probability, event.cause, sorted(event.pf.items()), event.others_pf)
        for event in Event.of(network_id)
    ]
    flood = settings.floods and (settings.flood_years, settings.flood_share)
    return results.stamp(flood, settings.earthquakes, entered) if flood or settings.earthquakes or entered else ""


def load(network: Network, roads: Roads, relevant: Sequence[int]) -> Events | None:
    """None where the network has its events off. A flood or a level counts only if it bears on a `relevant` bridge."""
    settings, entered, size = EventSettings.of(network.pk), list(Event.of(network.pk)), len(roads.bridges)
    if not (settings.floods or settings.earthquakes or entered):
        return None
    if fault := settings.excess(entered):
        raise Refused(fault)
    events = Events(
        settings,
        Rates(*np.full((2, *roads.pf.shape), np.nan)),
        np.full((size, len(LEVEL_RATES)), -np.inf),
        [(event, _chances(event, network, roads)) for event in entered],
        *np.zeros((2, size), bool),
    )
    if network.is_notional or not (settings.floods or settings.earthquakes):
        return events
    _read(events, network, roads)
    _lend(events, roads)
    rows = np.array(relevant, np.int64)
    is_open = np.array([bridge.source != "closed" for bridge in roads.bridges], bool)
    events.unshaken = np.isnan(events.rates.quake[:, 0]) & is_open
    # A closed bridge has no rates now, but a replacement would.
    is_wet = (events.rates.water > 0).any(axis=1)
    events.has_flood = settings.floods and bool(is_wet.any() and (is_wet | ~is_open)[rows].any())
    if settings.earthquakes and len(shaken := rows[np.isfinite(events.probits[rows, -1])]):
        wanted = np.nan_to_num(events.rates.quake[shaken, 0]).clip(1e-12, 1)
        parts = fitted(events.probits[shaken], LEVEL_WEIGHTS, wanted) * LEVEL_WEIGHTS / wanted[:, None]
        events.levels = list(range(int((parts.max(axis=0) > _HARMLESS).argmax()), len(LEVEL_RATES)))
    return events


def coverage(network: Network) -> dict[str, int]:
    """How many of the network's bridges there are, and how many have a rate by water and by earthquake."""
    rate = "bridge__standing__collapse_"
    return network.placements.filter(links__isnull=False).aggregate(
        bridges=Count("pk", distinct=True),
        water=Count("pk", distinct=True, filter=Q((f"{rate}{SCOUR}__gt", 0)) | Q((f"{rate}{FLOOD}__gt", 0))),
        earthquake=Count("pk", distinct=True, filter=Q((f"{rate}{EARTHQUAKE}__isnull", False))),
    )


def placed(network: Network, references: Collection[str]) -> dict[str, int]:
    """The `Placement.key` of each of the network's bridges that is named. Refuses a name that is none of them."""
    rows = list(network.placements.values_list("reference", "pk", "bridge_id"))
    known, on_network = {name: bridge or -pk for name, pk, bridge in rows}, {bridge for _, _, bridge in rows}
    meant = Bridge.objects.meant_by([name for name in references if name not in known])
    found: dict[int, str] = {}
    for name in references:
        keys = [known[name]] if name in known else [pk for pk in meant.get(name, ()) if pk in on_network]
        if len(keys) != 1:
            raise Refused(f'{network} has {"several bridges" if keys else "no bridge"} "{name}"')
        if (other := found.setdefault(keys[0], name)) != name:
            raise Refused(f'"{other}" and "{name}" are the same bridge')
    return {name: key for key, name in found.items()}


def _chances(event: Event, network: Network, roads: Roads) -> FloatArray:
    try:
        by_key = {key: event.pf[name] for name, key in placed(network, event.pf).items()}
    except Refused as error:
        raise Refused(f'The event "{event}" needs editing: {error}.') from None
    return np.array([by_key.get(bridge.key, event.others_pf) for bridge in roads.bridges], np.float64)


def _read(events: Events, network: Network, roads: Roads) -> None:
    """Fill in what the assessments say. An unassessed bridge may have a rate for some causes all the same."""
    year, row_of = timezone.localdate().year, {bridge.key: row for row, bridge in enumerate(roads.bridges)}
    current = Assessment.objects.filter(standing__bridge__in=bridges_on(network).values("pk"))
    for made in current.defer("inputs_json", "curves").iterator(2000):
        if (row := row_of.get(made.bridge_id)) is not None:
            places = _from_now(made.year, year)
            events.rates.water[row], events.rates.quake[row] = (each[places] for each in Rates.of(made.collapse))
    for source in SHAKING if events.settings.earthquakes else ():
        for pk, probits in source([key for key in row_of if key > 0], LEVEL_RATES).items():
            events.probits[row_of[pk]] = probits


def _lend(events: Events, roads: Roads) -> None:
    """A bridge whose causes are unknown is not spared by the events: it follows the network's assessed ones.

    A typical bridge takes their mean share of each cause. An assumed Pf is no frequency, so that takes their mean rate.
    """
    sources = np.array([bridge.source for bridge in roads.bridges], str)
    is_assessed = np.isin(sources, ("assessed", "estimated"))
    total = -np.log1p(-np.minimum(roads.pf, 1 - 1e-12))
    for rates in events.rates:
        is_known = ~np.isnan(rates[:, 0])
        typical, unassessed = sources == "typical", (sources == "unassessed") & ~is_known
        if (lenders := is_assessed & is_known).any():
            rates[typical] = total[typical] * (rates[lenders] / np.maximum(total[lenders], 1e-300)).mean(axis=0)
            rates[unassessed] = rates[lenders].mean(axis=0)
            events.borrowed[typical | unassessed] = True
    has_curve = np.isfinite(events.probits[:, -1])
    if (is_assessed & has_curve).any():
        events.probits[events.borrowed & ~has_curve] = np.median(events.probits[is_assessed & has_curve], axis=0)
