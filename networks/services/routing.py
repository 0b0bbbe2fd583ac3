"""A saved pair's routes and disconnection over the years: the job that finds them, and one year of its result."""

import time
from collections.abc import Callable, Iterable, Sequence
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
from networks.engine import _mixture
from networks.engine._years import Years
from networks.engine.disconnection import WIDE, Disconnection
from networks.models import Network, Pair, Placement
from networks.services import _event_report, _events, _listing, freshness, loading
from networks.services.loading import OnNetwork, Roads
from reliability.engine.probability import FloatArray

EVERY_ROUTE = _listing.EVERY_ROUTE
_RANKED = 10
_CUTS = 6
_DECADE = 10
_Listed = Callable[[Iterable[int]], list[int]]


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
    seconds, deadline = pair.time_limit_s, time.monotonic() + pair.time_limit_s
    roads = loading.load(network)
    ends = roads.nodes[pair.origin_id], roads.nodes[pair.destination_id]
    report(1, 10, "Listing the routes")
    listing = _listing.find(pair, roads, seconds / 10)
    report(3, 10, "Finding the probability of being cut off")
    solver = Disconnection(roads.links, len(roads.bridges), *ends)
    result: dict[str, Any] = {"first_year": timezone.localdate().year}
    relevant = sorted({*solver.bridges, *(bridge for route in listing.routes for bridge in route.bridges)})
    result |= cautions([roads.bridges[index] for index in relevant], network)
    if events := _events.load(network, roads, relevant):
        years = events.split(roads.pf, events.rates, np.arange(len(roads.bridges)))
        result["events"] = _event_report.explained(events, network, roads, relevant, years)
    left = max(deadline - time.monotonic(), seconds / 3)
    if events and events.any:
        terms = _mixture.tighten_all(solver, years, left * 0.65)
        result["disconnection"] = _summed(solver, roads, years, terms, left * 0.15)
        lower, upper = (years.weights[:, None] * bound for bound in terms[1:])
        result["events"] |= _event_report.terms(events.kinds, years.weights, lower, upper)
        report(8, 10, "Ranking the bridges")
        result |= _ranked_by_event(solver, listing, roads, years, terms, left * 0.1)
        result["assumption"] = _event_report.ASSUMPTION
    else:
        result["disconnection"] = _disconnection(solver, roads, left)
        report(8, 10, "Ranking the bridges")
        result |= _ranked(solver, listing, roads)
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
    if typical := [each.reference for each in bridges if each.source == "typical"]:
        warnings.append(f"Not in the inventory, and so given the rate of a typical bridge: {named(typical)}.")
    if closed:
        warnings.append(f"Closed to traffic, and so counted as failed: {named(closed)}.")
    if doubtful := _doubtful(network):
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


def _doubtful(network: Network) -> int:
    """How many of its bridges are in doubt, or on no link though nobody has settled that."""
    unplaced = Q(links=None) & ~Q(source=Placement.Source.SETTLED)
    return network.placements.filter(~Q(doubt="") | unplaced).distinct().count()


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
    chances = [pf[at] for pf in result.get("cut_pf", ())] or [float(np.prod([b["pf"] for b in cut])) for cut in cuts]
    likeliest = sorted(zip(chances, cuts, strict=True), key=lambda each: -each[0])
    return {
        "year": year,
        "routes": sorted(routes, key=lambda route: (-route["pf_upper"], -route["pf_lower"])),
        "safest": routes[result["safest"][at]] if routes else None,
        "disconnection": {name: values[at] if isinstance(values, list) else values for name, values in whole.items()},
        "events": _event_report.in_case(result.get("events"), at),
        "importance": [bridge(index) | {"share": share} for index, share in result["importance"][at]],
        "cuts": [{"pf": pf, "bridges": cut} for pf, cut in likeliest[:_CUTS]],
        **{name: result[name] for name in ("routes_complete", "unassessed", "closed", "assumption", "warnings")},
        "pf_basis": result.get("pf_basis", Network.Basis.NOTIONAL.value),  # as results were before they said
    }


def _headline(result: dict[str, Any]) -> dict[str, Any]:
    first = in_year(result, result["first_year"])
    figures = {name: first["disconnection"][name] for name in ("pf_lower", "pf_upper", "method")}
    if first["events"] and first["events"]["kinds"]:
        figures["shares"] = [{name: kind[name] for name in ("name", "share")} for kind in first["events"]["kinds"]]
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


def _summed(solver: Disconnection, roads: Roads, years: Years, terms: _mixture.Terms, seconds: float) -> dict[str, Any]:
    """`_disconnection` over the kinds of year."""
    (lower, upper), deadline = terms.total, time.monotonic() + seconds
    wide, standing, failed = upper - lower > WIDE * upper, lower, upper
    unknown = np.array([bridge.source == "unassessed" for bridge in roads.bridges], bool)[:, None]
    if unknown[solver.bridges].any():
        spared = Years(np.where(unknown, 0.0, years.own), years.annual, [each * ~unknown for each in years.chances])
        lost = Years(np.where(unknown, 1.0, years.own), years.annual, years.chances)
        standing = np.minimum(_mixture.terms(solver, spared, seconds / 5).total[0], lower)
        failed = np.maximum(_mixture.terms(solver, lost, seconds / 5).total[1], upper)
    sampled: list[Any] = [None] * len(upper)
    for at in range(0, len(upper), _DECADE):
        if wide[at] and (left := deadline - time.monotonic()) > 0:
            estimate = _mixture.estimate(solver, years, terms, at, left / 2)
            sampled[at] = estimate and estimate._asdict()
    return {
        "method": "exact" if solver.exact and (upper - lower <= 1e-12 * upper).all() else "bounds",
        "pf_lower": lower.tolist(),
        "pf_upper": upper.tolist(),
        "wide": wide.tolist(),
        "sampled": sampled,
        "if_unassessed_stand": standing.tolist(),
        "if_unassessed_fail": failed.tolist(),
    }


def _ranked(solver: Disconnection, listing: _listing.Found, roads: Roads) -> dict[str, Any]:
    """Routes, importance and cuts, each naming its bridges by their place in the result's own list of `bridges`."""
    places, listed = _places()
    routes = _listing.stored(listing, roads, listed)
    cases = {pf.tobytes(): pf for pf in roads.pf.T}
    importance = {key: _most_important(solver.importance(pf)[1], listed) for key, pf in cases.items()}
    cuts = {tuple(sorted(cut)) for pf in list(cases.values())[:: _DECADE // 2] for _, cut in solver.cuts(pf, _CUTS + 4)}
    return {
        **routes,
        "importance": [importance[pf.tobytes()] for pf in roads.pf.T],
        "cuts": [listed(cut) for cut in sorted(cuts)],
        "bridges": [_described(roads.bridges[index], roads.pf[index]) for index in places],
    }


def _ranked_by_event(
    solver: Disconnection, listing: _listing.Found, roads: Roads, years: Years, terms: _mixture.Terms, seconds: float
) -> dict[str, Any]:
    """`_ranked` over the kinds of year. A cut's probability is then no product of annual Pf, so it is stored."""
    places, listed = _places()
    found = _listing.stored(listing, roads, listed)
    for stored, route in zip(found["routes"], listing.routes, strict=True):
        stored["pf_lower"], stored["pf_upper"] = (bound.tolist() for bound in years.route_bounds(route))
    if found["routes"]:
        found["safest"] = np.argmin([route["pf_upper"] for route in found["routes"]], axis=0).tolist()
    shares = _mixture.importance(solver, years, seconds / 2)[1]
    deadline, cuts = time.monotonic() + max(seconds / 2, 0.5), set[frozenset[int]]()
    for at in (0, years.cases - 1, years.cases // 2, _DECADE, years.cases // 4):
        if (left := deadline - time.monotonic()) > 0:
            cuts.update(cut for _, cut in _mixture.cuts(solver, years, terms, at, _CUTS + 4, left / 2))
    minimal, overall = sorted(sorted(cut) for cut in cuts if not any(other < cut for other in cuts)), years.overall()
    return found | {
        "importance": [_most_important(share, listed) for share in shares.T],
        "cuts": [listed(cut) for cut in minimal],
        "cut_pf": [years.all_fail(cut).tolist() for cut in minimal],
        "bridges": [_described(roads.bridges[index], overall[index]) for index in places],
    }


def _places() -> tuple[dict[int, int], _Listed]:
    """A result's own list of bridges, and the function that gives bridges their places in it."""
    places: dict[int, int] = {}
    return places, lambda bridges: [places.setdefault(int(bridge), len(places)) for bridge in bridges]


def _most_important(share: FloatArray, listed: _Listed) -> list[tuple[int, float]]:
    top = [bridge for bridge in np.argsort(-share, kind="stable")[:_RANKED] if share[bridge] > 1e-9]
    return list(zip(listed(top), share[top].tolist(), strict=True))


def _described(bridge: OnNetwork, pf: FloatArray) -> dict[str, Any]:
    known = {"reference": bridge.reference, "name": bridge.name, "source": bridge.source, "pf": pf.tolist()}
    return {"id": bridge.key if bridge.key > 0 else None} | known
