"""Each saved pair's chance of being cut off after an earthquake. A job works it out, since a network may be large."""

from datetime import date, timedelta
from typing import Any

import numpy as np
from django.db import transaction
from django.db.models import Count, Sum
from django.urls import reverse
from django.utils import timezone

from core import jobs, results
from core.models import Job, State
from inventory.models import Bridge
from lcc.seismic.engine import _reopening, _scenario, hazus
from lcc.seismic.engine._grid import Grid
from lcc.seismic.models import Earthquake, Finding
from lcc.seismic.services._shaking import exposure
from networks.engine.graph import Trip
from networks.models import Network, Pair, Placement
from networks.services import loading, routing
from reliability.engine.probability import FloatArray

JOB = "earthquake-pairs"
_SECONDS = 10
_METHOD = 1
_FOLLOWED, _FOLLOWED_FOR = 3, timedelta(days=90)


def stamp(quake: Earthquake) -> str:
    paired = Network.objects.filter(pk__in=Pair.objects.values("network")).order_by("pk")
    networks = paired.values_list("pk", "revision", "geographic")
    found = quake.findings.order_by("bridge_id").values_list("bridge_id", *Finding.ENTERED[:-1])
    return results.stamp(
        _METHOD,
        quake.shakemap.digest,
        [getattr(quake, name) for name in (*Earthquake.ASSUMED, "nature", "occurred_on")],
        list(networks.annotate(Count("placements__bridge"), Sum("placements__bridge__revision"))),
        list(Pair.objects.order_by("pk").values_list("pk", "origin", "destination")),
        list(found),
        days_since(quake) if quake.findings.filter(traffic=Finding.Traffic.CLOSED).exists() else None,
    )


def days_since(quake: Earthquake) -> int:
    """A scenario, and an earthquake with no date, are always on their first day."""
    struck = _struck(quake)
    return max((timezone.localdate() - struck).days, 0) if struck else 0


def _struck(quake: Earthquake) -> date | None:
    return None if quake.is_scenario else quake.occurred_on


def start(quake: Earthquake, user: Any = None) -> Job:
    with transaction.atomic():
        job = results.start(quake, JOB, f"Routes after {quake}", user)
        Job.objects.filter(pk=job.pk).update(next_url=reverse("earthquake-effects", args=[quake.pk]))
    return job


def keep_up(quake: Earthquake) -> None:
    """Start the job if it is needed. One that has failed or was cancelled waits to be asked for again."""
    is_idle = quake.job is None or quake.job.state == State.DONE
    if is_idle and Pair.objects.exists() and quake.stamp != stamp(quake):
        start(quake)


def keep_recent_up(**signal: Any) -> None:
    """A chore, and the receiver for an import. Older earthquakes wait to be asked, since networks go on changing."""
    recent = exposure.earthquakes().filter(shakemap__imported_at__gt=timezone.now() - _FOLLOWED_FOR)
    for quake in recent.select_related("job").defer("result")[:_FOLLOWED]:
        keep_up(quake)


def current(quake: Earthquake) -> dict[str, Any]:
    """The stored result, for the pairs that still exist, the likeliest to be cut off first."""
    held = {each["pair"]: each for each in quake.result.get("pairs", ())}
    saved = Pair.objects.filter(pk__among=set(held)).select_related("network", "origin", "destination").defer("result")
    rows = [held[pair.pk] | {"name": str(pair), "network": pair.network.name} for pair in saved]
    return {
        "days": quake.result.get("days", list(_reopening.DAYS)),
        "pairs": sorted(rows, key=lambda row: (-row["lower"][0], -row["upper"][0], row["pair"])),
        "stale": Pair.objects.exists() and quake.stamp != stamp(quake),
        "calculated_at": quake.calculated_at,
    }


def run(job: Job) -> jobs.Result:
    quake = results.owner(exposure.earthquakes(), job)
    stamped, progress, rows = stamp(quake), jobs.reporter(job), []
    networks = list(Network.objects.filter(pk__in=Pair.objects.values("network")))
    for done, network in enumerate(networks):
        progress(done, len(networks), f"Sampling the closures on {network}")
        rows += _of_network(quake, network)
    results.store(job, Earthquake.objects.all(), stamped, result={"days": _reopening.DAYS, "pairs": rows})
    return {"pairs": len(rows)}


def _of_network(quake: Earthquake, network: Network) -> list[dict[str, Any]]:
    saved = list(network.pairs.values_list("pk", "origin_id", "destination_id"))
    roads = loading.load(network)
    trips = {
        pk: Trip(roads.nodes[origin], roads.nodes[destination])
        for pk, origin, destination in saved
        if origin in roads.nodes and destination in roads.nodes
    }
    if not trips:
        return []
    closures = _closures(quake, network, roads)
    cut = _reopening.cut_off(
        roads.links, len(roads.nodes), list(trips.values()), closures, quake.closing_state, quake.range_km, _SECONDS
    )
    shared = {"samples": cut.samples, "bridges": len(roads.bridges), "unknown": int(closures.is_unknown.sum())}
    shared["to_check"] = routing._doubtful(network)
    upper = cut.upper if roads.bridges else np.ones_like(cut.upper)  # with none placed, nothing is known
    return [{"pair": pk, "lower": cut.lower[row], "upper": upper[row]} | shared for row, pk in enumerate(trips)]


def _closures(quake: Earthquake, network: Network, roads: loading.Roads) -> _reopening.Closures:
    keys = np.array([each.key for each in roads.bridges], int)
    row_of = {key: row for row, key in enumerate(keys.tolist())}
    sites, is_unknown = _sites(quake, network, row_of)
    was_closed = np.array([each.source == "closed" for each in roads.bridges], bool)
    fixed, states, today = np.where(was_closed, np.inf, np.nan), np.full(len(keys), -1), days_since(quake)
    for finding in quake.findings.all():
        if (row := row_of.get(finding.bridge_id)) is None:
            continue
        is_unknown[row] = False
        since = _struck(quake) or finding.inspected_on
        stated = (finding.reopens_on - since).days if finding.reopens_on else None
        if finding.is_closed and stated is not None and stated >= today:
            fixed[row] = max(stated, today + 0.5)
        elif finding.is_closed:
            # The inventory's closure may be this one, if real damage accounts for it. Hazus's days then end it.
            is_its_own = not quake.is_scenario and finding.state >= quake.closing_state
            fixed[row], states[row] = np.inf if was_closed[row] and not is_its_own else np.nan, finding.state
        elif not was_closed[row]:
            fixed[row] = 0 if stated is None else max(stated, 0.5)
    return _reopening.Closures(fixed, states, today, sites, is_unknown & ~was_closed)


def _sites(quake: Earthquake, network: Network, row_of: dict[int, int]) -> tuple[_scenario.Sites, Any]:
    """A row for each of the network's bridges. One not in the inventory has no class, and stands on its link."""
    grid, size = exposure.grid_of(quake), len(row_of)
    own = exposure.expose(grid, exposure.places(Bridge.objects.filter(pk__among={key for key in row_of if key > 0})))
    longitudes, latitudes = _middles(network, row_of, grid)
    log_shaking, mapped = (read(hazus.MEASURE, longitudes, latitudes) for read in (grid.shaking, grid.scatter))
    medians, dispersions = np.tile(exposure.WEAKEST_MEDIANS_G, (size, 1)), np.full(size, hazus.DISPERSION)
    rows, is_unknown = [row_of[pk] for pk in own.ids.tolist()], np.ones(size, bool)
    longitudes[rows], latitudes[rows], is_unknown[rows] = own.longitudes, own.latitudes, own.reasons != ""
    log_shaking[rows], mapped[rows] = own.log_shaking, own.map_sd
    medians[rows], dispersions[rows] = _scenario.rising(own.medians_g), own.dispersions
    scatter = exposure.scatter_of(quake, mapped, dispersions)
    return _scenario.Sites(longitudes, latitudes, log_shaking, np.log(medians), scatter), is_unknown


def _middles(network: Network, row_of: dict[int, int], grid: Grid) -> tuple[FloatArray, FloatArray]:
    longitudes, latitudes = np.full((2, len(row_of)), np.nan)
    strays = Placement.links.through.objects.filter(placement__network=network, placement__bridge=None)
    ends = ("link__start__x", "link__end__x", "link__start__y", "link__end__y")
    for pk, *corners in strays.order_by("link_id").values_list("placement_id", *ends) if network.geographic else ():
        if -pk in row_of and None not in corners:
            longitudes[row_of[-pk]], latitudes[row_of[-pk]] = grid.unwrap(corners[:2]).mean(), sum(corners[2:]) / 2
    return longitudes, latitudes
