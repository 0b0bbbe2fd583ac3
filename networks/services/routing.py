"""A saved pair's routes and disconnection over the years: the job that finds them, and one year of its result."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from django.db import transaction
from django.db.models import Q
from django.utils import timezone

from core import jobs, results
from core.errors import Refused
from core.formatting import count, probability
from core.models import Job, State
from networks.calc.network import INDEPENDENT
from networks.engine.disconnection import WIDE, Disconnection
from networks.engine.routes import Listing
from networks.models import Network, Pair
from networks.services import _listing, freshness, loading
from networks.services.loading import OnNetwork, Roads
from reliability.engine.probability import FloatArray

EVERY_ROUTE = _listing.EVERY_ROUTE
_RANKED = 10
_CUTS = 6
_DECADE = 10


@transaction.atomic
def start(pair: Pair, user: Any = None) -> Job:
    return results.start(pair, "routes", f"Find the routes from {pair}", user)


def refresh_stale() -> list[Job]:
    """Start a job for each saved pair whose network has changed or whose bridges have been reassessed."""
    idle = Pair.objects.exclude(job__state__in=(State.QUEUED, State.RUNNING))
    pairs = list(idle.select_related("origin", "destination").defer("result"))
    stamps = freshness.pair_stamps(pairs)
    return [start(pair) for pair in pairs if pair.stamp != stamps[pair.pk]]


def follow_schedule(job: Job, **signal: Any) -> None:
    """The receiver for a finished job: a scheduled reassessment is followed by the routes that depend on it."""
    if job.scheduled and job.kind == "assess" and job.state == State.DONE:
        refresh_stale()


def run(job: Job) -> jobs.Result:
    pair, report = results.owner(Pair.objects.defer("result"), job), jobs.reporter(job)
    stamp = freshness.pair_stamps([pair])[pair.pk]
    network = Network.objects.get(pk=pair.network_id)
    roads, seconds = loading.load(network), pair.time_limit_s
    ends = roads.nodes[pair.origin_id], roads.nodes[pair.destination_id]
    report(1, 10, "Listing the routes")
    listing = _listing.find(pair, roads, seconds / 10)
    report(3, 10, "Finding the probability of being cut off")
    solver = Disconnection(roads.links, len(roads.bridges), *ends)
    result: dict[str, Any] = {"first_year": timezone.localdate().year}
    result["disconnection"] = _disconnection(solver, roads, seconds)
    report(8, 10, "Ranking the bridges")
    result |= _ranked(solver, listing, roads)
    relevant = sorted({*solver.bridges, *(bridge for route in listing.routes for bridge in route.bridges)})
    result |= cautions([roads.bridges[index] for index in relevant], network)
    result["warnings"] += _listing.limits(listing, roads)
    results.store(job, Pair.objects.all(), stamp, result=result, headline=_headline(result))
    return {"routes": len(listing.routes), "warnings": result["warnings"]}


def cautions(bridges: Sequence[OnNetwork], network: Network) -> dict[str, Any]:
    """The bridges whose Pf is not from an assessment, by name, and the warnings that say so."""
    unassessed, closed = ([each.reference for each in bridges if each.source == s] for s in ("unassessed", "closed"))
    warnings = []
    if unassessed:
        assumed = probability(network.unassessed_pf)
        warnings.append(f"No annual Pf is known for {named(unassessed)}. An assumed {assumed} stands in for each.")
    if raised := [each.reference for each in bridges if each.is_raised]:
        warnings.append(
            f"For {named(raised)}, the Pf under a single axle is used in the years when it is higher than that. "
            "The annual Pf is higher still: give the number of axles a year."
        )
    if estimated := [each.reference for each in bridges if each.source == "estimated"]:
        warnings.append(f"No load rating is recorded for {named(estimated)}, so their chances are estimates.")
    if closed:
        warnings.append(f"Closed to traffic, and so counted as failed: {named(closed)}.")
    if doubtful := network.placements.filter(~Q(doubt="") | Q(links=None)).distinct().count():
        warnings.append(f"The placing of {count(doubtful, 'bridge')} on this network is still to be checked.")
    if not network.placements.filter(links__isnull=False).exists():
        warnings.append("No bridge has been placed on this network, so nothing on it can fail.")
    return {
        "unassessed": unassessed,
        "closed": closed,
        "warnings": warnings,
        "assumption": INDEPENDENT,
        "pf_basis": network.pf_basis,
    }


def named(references: Sequence[str], total: int | None = None) -> str:
    total = len(references) if total is None else total
    more = f" and {total - 12:,} more" if total > 12 else ""
    return f"{count(total, 'bridge')} ({', '.join(references[:12])}{more})"


def years_of(result: dict[str, Any]) -> range:
    return range(result["first_year"], result["first_year"] + len(result["disconnection"]["pf_upper"]))


def in_year(result: dict[str, Any], year: int | None = None) -> dict[str, Any]:
    """The routes, worst upper bound first, and the disconnection, in one year: by default this one."""
    years = years_of(result)
    year = min(max(timezone.localdate().year, years[0]), years[-1]) if year is None else year
    if year not in years:
        raise Refused(f"year: must be from {years[0]} to {years[-1]}, not {year}")
    at, bridges, whole = year - years[0], result["bridges"], result["disconnection"]

    def bridge(index: int) -> dict[str, Any]:
        return bridges[index] | {"pf": bridges[index]["pf"][at]}

    routes = [
        route
        | {
            "number": number,
            "pf_lower": route["pf_lower"][at],
            "pf_upper": route["pf_upper"][at],
            "bridges": [bridge(index) for index in route["bridges"]],
        }
        for number, route in enumerate(result["routes"], 1)
    ]
    cuts = [[bridge(index) for index in cut] for cut in result["cuts"]]
    likeliest = sorted(((float(np.prod([b["pf"] for b in cut])), cut) for cut in cuts), key=lambda each: -each[0])
    return {
        "year": year,
        "routes": sorted(routes, key=lambda route: (-route["pf_upper"], -route["pf_lower"])),
        "safest": routes[result["safest"][at]] if routes else None,
        "disconnection": {name: values[at] if isinstance(values, list) else values for name, values in whole.items()},
        "importance": [bridge(index) | {"share": share} for index, share in result["importance"][at]],
        "cuts": [{"pf": pf, "bridges": cut} for pf, cut in likeliest[:_CUTS]],
        **{name: result[name] for name in ("routes_complete", "unassessed", "closed", "assumption", "warnings")},
        "pf_basis": result.get("pf_basis", Network.Basis.NOTIONAL.value),  # as results were before they said
    }


def _headline(result: dict[str, Any]) -> dict[str, Any]:
    first = in_year(result, result["first_year"])
    figures = {name: first["disconnection"][name] for name in ("pf_lower", "pf_upper", "method")}
    return figures | {"year": first["year"], "routes": len(first["routes"]), "unassessed": len(first["unassessed"])}


def _disconnection(solver: Disconnection, roads: Roads, seconds: float) -> dict[str, Any]:
    lower, upper = solver.tighten_all(roads.pf, seconds * 0.6)
    wide = upper - lower > WIDE * upper
    sampled: list[Any] = [None] * len(upper)
    tried = [at for at in range(0, len(upper), _DECADE) if wide[at]]
    for at in tried:
        estimate = solver.estimate(roads.pf[:, at], seconds / 5 / len(tried))
        sampled[at] = estimate and estimate._asdict()
    unknown = np.array([bridge.source == "unassessed" for bridge in roads.bridges], bool)[:, None]
    return {
        "method": "exact" if solver.exact else "bounds",
        "pf_lower": lower.tolist(),
        "pf_upper": upper.tolist(),
        "wide": wide.tolist(),
        "sampled": sampled,
        "if_unassessed_stand": solver.bounds(np.where(unknown, 0.0, roads.pf))[0].tolist(),
        "if_unassessed_fail": solver.bounds(np.where(unknown, 1.0, roads.pf))[1].tolist(),
    }


def _ranked(solver: Disconnection, listing: Listing, roads: Roads) -> dict[str, Any]:
    """Routes, importance and cuts, each naming its bridges by their place in the result's own list of `bridges`."""
    places: dict[int, int] = {}

    def listed(bridges: Any) -> list[int]:
        return [places.setdefault(int(bridge), len(places)) for bridge in bridges]

    def most_important(pf: FloatArray) -> list[tuple[int, float]]:
        share = solver.importance(pf)[1]
        top = [bridge for bridge in np.argsort(-share, kind="stable")[:_RANKED] if share[bridge] > 1e-9]
        return list(zip(listed(top), share[top].tolist(), strict=True))

    routes = _listing.stored(listing, roads, listed)
    cases = {pf.tobytes(): pf for pf in roads.pf.T}
    importance = {key: most_important(pf) for key, pf in cases.items()}
    cuts = {tuple(sorted(cut)) for pf in list(cases.values())[:: _DECADE // 2] for _, cut in solver.cuts(pf, _CUTS + 4)}
    return {
        **routes,
        "importance": [importance[pf.tobytes()] for pf in roads.pf.T],
        "cuts": [listed(cut) for cut in sorted(cuts)],
        "bridges": [_described(roads.bridges[index], roads.pf[index]) for index in places],
    }


def _described(bridge: OnNetwork, pf: FloatArray) -> dict[str, Any]:
    known = {"reference": bridge.reference, "name": bridge.name, "source": bridge.source, "pf": pf.tolist()}
    return {"id": bridge.key if bridge.key > 0 else None} | known
