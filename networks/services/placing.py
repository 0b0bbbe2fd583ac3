"""Putting the inventory's bridges on a network: by the identifiers that its file gave, and by the nearest link."""

from collections import defaultdict
from collections.abc import Sequence
from typing import Any, NamedTuple

from django.db import transaction
from django.db.models import Q, QuerySet
from django.urls import reverse

from core import history, jobs
from core.bulk import batches
from core.errors import Refused
from core.formatting import count
from core.models import Job
from inventory.models import Bridge
from networks.engine.geometry import LineIndex
from networks.models import Network, Placement
from networks.readers.draft import unused_name
from networks.services import _street_loading, namesakes, naming

WITHIN_M = 50.0
SEEN = 10
"""A bridge up to this many times too far from a link is listed as not placed. One further off is on another road."""
_RIVAL_M = 10.0
_Crossing = Placement.links.through


class Ends(NamedTuple):
    name: str
    start: object
    end: object


def choose(near: Sequence[tuple[float, int]], links: Sequence[Ends], within_m: float) -> tuple[list[str], str]:
    """The names of the links for a bridge, from those `near` it, and any doubt about them."""
    if not near:
        return [], "Not placed: no link is near it."
    metres, nearest = near[0][0], links[near[0][1]]
    if metres > within_m:
        return [], f"Not placed: the nearest link, {nearest.name}, is {metres:.0f} m away."
    close = [(distance, links[line]) for distance, line in near[1:] if distance <= metres + _RIVAL_M]
    # The two directions of one road are often two links on the same line.
    twins = [link for distance, link in close if link[1:] == (nearest.end, nearest.start) and distance < metres + 1]
    rivals = [(distance, link) for distance, link in close if link not in twins]
    doubt = f"It is {metres:.0f} m from its link." if metres > within_m / 2 else ""
    if rivals:
        doubt = f"It is {metres:.0f} m from its link, and {rivals[0][0]:.0f} m from {rivals[0][1].name}."
    return [link.name for link in (nearest, *twins)], doubt


def links_by_placement(network: Network) -> dict[int, set[int]]:
    found = defaultdict(set)
    for placement, link in _Crossing.objects.filter(placement__network=network).values_list("placement_id", "link_id"):
        found[placement].add(link)
    return found


def set_links(wanted: Sequence[tuple[Placement, set[int]]]) -> None:
    for batch in batches(wanted, 2000):
        held, before = (
            _Crossing.objects.filter(placement__in=[placement.pk for placement, _ in batch]),
            defaultdict(list),
        )
        for key, link in held.order_by("link_id").values_list("placement_id", "link_id"):
            before[key].append(link)
        held.delete()
        history.note_many(
            Placement,
            [(p.pk, p.subject(), str(p), {"links": before[p.pk]}, {"links": sorted(links)}) for p, links in batch],
        )
        rows = (_Crossing(placement_id=placement.pk, link_id=link) for placement, links in batch for link in links)
        _Crossing.objects.bulk_create(rows)


def to_check(placements: QuerySet[Placement]) -> QuerySet[Placement]:
    """Those that are doubtful, or that nobody has settled and are on no link or have nothing to give them a Pf."""
    unplaced = ~Q(pk__in=_Crossing.objects.values("placement_id"))
    unknown = Q(bridge=None, stated_pf=None) & ~Q(source=Placement.Source.MARKED, longitude__isnull=False)
    return placements.filter(~Q(doubt="") | ((unplaced | unknown) & ~Q(source=Placement.Source.SETTLED)))


def start(network: Network, within_m: float, user: Any = None) -> Job:
    parameters, page = {"network": network.pk, "within_m": within_m}, reverse("placement-list", args=[network.pk])
    return jobs.start("place", f"Place bridges on {network}", parameters, user=user, next_url=f"{page}?check=true")


def run(job: Job) -> jobs.Result:
    if not (network := Network.objects.filter(pk=job.parameters["network"]).first()):
        raise Refused("The network has been deleted.")
    with transaction.atomic():
        Network.objects.select_for_update().get(pk=network.pk)
        matched = _match(network)
        doubts = namesakes.doubt(network, matched)
        placed = _place(network, job.parameters["within_m"])
        network.touch()
    return {"matched_by_identifier": len(matched)} | placed | {"warnings": [*placed["warnings"], *doubts]}


def _place(network: Network, within_m: float) -> jobs.Result:
    """By the roads' names and tags where the links have any, and else by distance alone."""
    from networks.services import _street_placing  # which imports this module

    if not network.geographic or not (network.is_tagged or network.links.exclude(road="").exists()):
        return _place_nearest(network, within_m)
    placed = _street_placing.place(network, within_m)
    if not network.is_tagged:
        sure = network.placements.filter(source=Placement.Source.NEAREST, doubt="")
        _unmark(network, set(_Crossing.objects.filter(placement__in=sure).values_list("link_id", flat=True)))
    return placed


def _match(network: Network) -> list[Placement]:
    """Join to the inventory those bridges that have been imported since the network was."""
    loose = list(network.placements.filter(bridge=None, stated_pf=None))
    found, matched = naming.in_inventory([each.reference for each in loose]), []
    taken = set(network.placements.values_list("bridge_id", flat=True))
    for placement in loose:
        if len(ids := found[placement.reference]) == 1 and ids[0] not in taken:
            placement.bridge_id = ids[0]
            taken.add(ids[0])
            matched.append(placement)
    history.update_many(matched, ["bridge_id"])
    return matched


def _place_nearest(network: Network, within_m: float) -> jobs.Result:
    columns = ("pk", "name", "start_id", "end_id", "start__x", "start__y", "end__x", "end__y", "shape")
    rows = list(network.links.filter(start__x__isnull=False, end__x__isnull=False).values_list(*columns))
    if not network.geographic or not rows:
        return {"warnings": ["The network's nodes have no longitude and latitude, so none was placed by position."]}
    lines = [[row[4:6], *row[8], row[6:8]] for row in rows]
    index, ends, link_ids = LineIndex(lines), [Ends(*row[1:4]) for row in rows], {row[1]: row[0] for row in rows}
    stock = Bridge.objects.filter(kind=network.kind)
    others = network.placements.exclude(source=Placement.Source.NEAREST).filter(bridge__isnull=False)
    free = stock.exclude(pk__in=others.values("bridge_id"))
    chosen = {}
    for pk, *point in _around(free, lines, SEEN * within_m).values_list("pk", "longitude", "latitude").iterator(5000):
        if near := index.near(point, SEEN * within_m):
            chosen[pk] = choose(near, ends, within_m)
    earlier = network.placements.filter(source=Placement.Source.NEAREST, bridge__isnull=False)
    lost = [name for pk, name in earlier.values_list("bridge_id", "reference") if pk not in chosen]
    earlier.delete()
    taken, wanted = set(network.placements.values_list("reference", flat=True)), []
    for pk, (reference, _) in naming.references_of(chosen).items():
        placement = Placement(network=network, bridge_id=pk, source=Placement.Source.NEAREST, doubt=chosen[pk][1])
        placement.reference = unused_name(reference, taken)
        wanted.append((placement, {link_ids[name] for name in chosen[pk][0]}))
    history.create_many([placement for placement, _ in wanted])
    set_links(wanted)
    _unmark(network, {link for placement, links in wanted if not placement.doubt for link in links})
    unplaced, nowhere = sum(not links for _, links in wanted), free.filter(latitude=None)
    names = ", ".join(nowhere.values_list("identifier", flat=True)[:20])
    warnings = [f"Not placed, for want of a position: {count(nowhere.count(), 'bridge')} ({names})."] * bool(names)
    if lost:
        warnings.append(
            f"No longer near a link, and so taken off: {count(len(lost), 'bridge')} ({', '.join(lost[:20])}). "
            "If the network's file marks its bridges, import it again to restore the marks."
        )
    return {
        "placed_by_position": len(wanted) - unplaced,
        "doubtful": sum(bool(links and placement.doubt) for placement, links in wanted),
        "near_but_not_placed": unplaced,
        "on_other_roads": free.count() - nowhere.count() - len(wanted),
        "warnings": warnings,
    }


def _unmark(network: Network, identified: set[int]) -> None:
    """Take a file's nameless bridges off the links whose bridge is now known. On their other links they stay."""
    crossings, marked = links_by_placement(network), network.placements.filter(source=Placement.Source.MARKED)
    left = [(each, crossings[each.pk] - identified) for each in marked if crossings[each.pk] & identified]
    set_links([(each, links) for each, links in left if links])
    for ids in batches((each.pk for each, links in left if not links), 2000):
        Placement.objects.filter(pk__in=ids).delete()


def _around(bridges: QuerySet[Bridge], lines: list[list[Any]], metres: float) -> QuerySet[Bridge]:
    east, north = zip(*(point for line in lines for point in line), strict=True)
    return _street_loading.within(bridges, (min(east), min(north)), (max(east), max(north)), metres)
