"""Placing the inventory's bridges on links that have names, and perhaps bridge tags."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from django.db.models import QuerySet
from scipy.spatial import KDTree

from core import history
from core.bulk import batches
from core.formatting import count
from inventory.models import Bridge
from networks.engine._candidates import REACH, Structure, Surroundings
from networks.engine._placing import Leftover, Placing
from networks.engine._placing import place as place_on
from networks.engine._streets import Streets
from networks.engine.geometry import _in_space
from networks.models import Link, Network, Placement
from networks.readers._osm.names import Numbering
from networks.services import _anchors, _placing_words, _street_loading, naming, placing

_Source = Placement.Source
_SAME_M = 30.0
_FIELDS = ("doubt", "reason", "longitude", "latitude")
_UNLISTED = "The latest NBI file leaves it out. If it was removed or renumbered, it should be on no road."


@dataclass
class _Wanted:
    links: set[int]
    doubt: str = ""
    reason: str = ""
    position: Sequence[float | None] = (None, None)


@dataclass
class _Writes:
    """Rows stay where they can, since entered actions and events name them."""

    network: Network
    crossings: dict[int, set[int]]
    fresh: list[Placement] = field(default_factory=list)
    changed: list[Placement] = field(default_factory=list)
    moved: list[tuple[Placement, set[int]]] = field(default_factory=list)

    def put(self, placement: Placement, wanted: _Wanted) -> None:
        values = dict(zip(_FIELDS, (wanted.doubt[:600], wanted.reason[:300], *wanted.position), strict=True))
        if not placement.pk or any(getattr(placement, name) != value for name, value in values.items()):
            vars(placement).update(values)
            (self.changed if placement.pk else self.fresh).append(placement)
        if wanted.links != self.crossings.get(placement.pk, set()):
            self.moved.append((placement, wanted.links))

    def save(self) -> None:
        history.create_many(self.fresh)
        history.update_many(self.changed, _FIELDS)
        placing.set_links(self.moved)


def place(network: Network, within_m: float, anchors: Sequence[_anchors.Anchor] = ()) -> dict[str, Any]:
    """Place afresh all that no person or file has placed. `anchors` are those whose links an import has changed."""
    if not (loaded := _street_loading.streets(network.links.all())):
        return {"warnings": []}
    streets, ids = loaded
    warnings = _follow(network, streets, ids, anchors)
    around = Surroundings(streets)
    crossings, held = placing.links_by_placement(network), list(_anchors.by_hand(network))
    stock = Bridge.objects.filter(kind=network.kind)
    free = stock.exclude(pk__in=_anchors.by_hand(network).filter(bridge__isnull=False).values("bridge_id"))
    nearby = _street_loading.within(free, streets.points.min(axis=0), streets.points.max(axis=0), REACH * within_m)
    bridges = _street_loading.structures(nearby)
    are_near = streets.are_near([each.position for each in bridges.values()], REACH * within_m)
    bridges = {pk: each for (pk, each), is_near in zip(bridges.items(), are_near, strict=True) if is_near}
    placings, leftovers = _place(around, list(bridges.values()), within_m, held, crossings, ids)
    found, left_off = {}, []
    for pk, outcome in zip(bridges, placings, strict=False):
        if wanted := _wanted(around, outcome, within_m, ids):
            found[pk] = wanted
        elif any(option.spot.away_m <= within_m for option in outcome.options):
            left_off.append(pk)
    for pk in nearby.filter(unlisted=True).values_list("pk", flat=True):
        if pk in found and found[pk].links:
            found[pk].doubt = f"{_UNLISTED} {found[pk].doubt}".strip()
    writes = _Writes(network, crossings)
    _put_bridges(writes, found, warnings)
    if network.is_tagged:
        _put_leftovers(writes, leftovers, network.placements.filter(source=_Source.MARKED), streets, ids)
    writes.save()
    on_links = [each for each in found.values() if each.links]
    counts = {
        "placed_by_position": len(on_links),
        "doubtful": sum(bool(each.doubt) for each in on_links),
        "near_but_not_placed": len(found) - len(on_links),
        "on_other_roads": free.filter(latitude__isnull=False).count() - len(found),
        **({"not_in_inventory": len(leftovers)} if network.is_tagged else {}),
    }
    return counts | {"warnings": [*warnings, *_warnings(counts, free, left_off)]}


def mend_leftovers(network: Network, nearby: QuerySet[Link], changed: set[int]) -> None:
    """After a bridge has come onto the `changed` links or left them, their tagged decks again count just once."""
    if not changed or not (loaded := _street_loading.streets(nearby)):
        return
    (streets, ids), crossings = loaded, placing.links_by_placement(network)
    everything = list(network.placements.all())
    marked = [each for each in everything if each.source == _Source.MARKED and changed & crossings.get(each.pk, set())]
    scope = changed.union(*(crossings[each.pk] for each in marked))
    others = [each for each in everything if each not in marked]
    leftovers = _place(Surroundings(streets), [], placing.WITHIN_M, others, crossings, ids)[1]
    writes = _Writes(network, crossings)
    _put_leftovers(
        writes, [each for each in leftovers if scope & {ids[link] for link in each.links}], marked, streets, ids
    )
    writes.save()


def follow(network: Network, anchors: Sequence[_anchors.Anchor]) -> list[str]:
    """Put these placements on the links that now run where theirs did. Gives the warnings."""
    loaded = _street_loading.streets(network.links.all()) if anchors else None
    return _follow(network, *loaded, anchors) if loaded else []


def _place(
    around: Surroundings,
    bridges: list[Structure],
    within_m: float,
    held: list[Placement],
    crossings: dict[int, set[int]],
    ids: list[int],
) -> tuple[list[Placing], list[Leftover]]:
    """Those `held` stay on their links. A tagged bridge that somebody has said is on none does not come back."""
    wanted = {link for each in held for link in crossings.get(each.pk, ())}
    places = {pk: place for place, pk in enumerate(ids) if pk in wanted}
    placed = [
        (each, links) for each in held if (links := {places[pk] for pk in crossings.get(each.pk, ()) if pk in places})
    ]
    recorded = _street_loading.structures(Bridge.objects.filter(pk__among={each.bridge_id or 0 for each, _ in placed}))
    others = [
        recorded.get(each.bridge_id or 0) or _as_structure(each, around.streets, min(links)) for each, links in placed
    ]
    fixed = {number: links for number, (_, links) in enumerate(placed, len(bridges))}
    placings, leftovers = place_on(around, [*bridges, *others], within_m, fixed)
    dismissed = _same_spots(leftovers, [each for each in held if not each.bridge_id and each.pk not in crossings])
    return placings, [each for each, pk in zip(leftovers, dismissed, strict=True) if not pk]


def _as_structure(placement: Placement, streets: Streets, link: int) -> Structure:
    if placement.longitude is None or placement.latitude is None:
        return Structure(streets.at(link, streets.length_m(link) / 2)[0])
    return Structure((placement.longitude, placement.latitude))


def _follow(network: Network, streets: Streets, ids: list[int], anchors: Sequence[_anchors.Anchor]) -> list[str]:
    held, moved = network.placements.in_bulk([anchor.placement for anchor in anchors]), []
    for anchor in anchors:
        moved.append((held[anchor.placement], {ids[link] for link in _anchors.follow(streets, anchor.marks)}))
    placing.set_links(moved)
    if not (lost := [placement for placement, links in moved if not links]):
        return []
    for placement in lost:
        placement.doubt = "Not placed: the road on which it had been put is no longer in the network."
    history.update_many(lost, ["doubt"])
    return [f"The road has gone from under {count(len(lost), 'bridge')}: {', '.join(map(str, lost[:10]))}."]


def _wanted(around: Surroundings, outcome: Placing, within_m: float, ids: list[int]) -> _Wanted | None:
    if not (chosen := outcome.chosen):
        doubt = _placing_words.why_not(around, outcome, within_m)
        return _Wanted(set(), doubt) if doubt else None
    reason = f"{_placing_words.road(around, chosen)}: {_placing_words.evidence(around, outcome, chosen)}."
    doubt = _placing_words.doubt(around, outcome, chosen, within_m)
    return _Wanted({ids[link] for link in outcome.links}, doubt, reason[0].upper() + reason[1:])


def _put_bridges(writes: _Writes, found: dict[int, _Wanted], warnings: list[str]) -> None:
    network = writes.network
    earlier = {each.bridge_id: each for each in network.placements.filter(source=_Source.NEAREST, bridge__isnull=False)}
    gone = [each for pk, each in earlier.items() if pk not in found]
    if lost := [each.reference for each in gone if each.pk in writes.crossings]:
        warnings.append(
            f"No longer on a link, and so taken off: {count(len(lost), 'bridge')} ({', '.join(lost[:20])})."
        )
    if network.is_tagged:  # a bridge that has left the inventory is found again by its tag
        gone += network.placements.filter(source=_Source.NEAREST, bridge=None, reason__contains="; tagged as a bridge")
    _delete(gone)
    numbered = Numbering(list(network.placements.values_list("reference", flat=True)))
    references = naming.references_of(found.keys() - earlier.keys())
    for pk, wanted in found.items():
        if (placement := earlier.get(pk)) is None:
            placement = Placement(network=network, bridge_id=pk, source=_Source.NEAREST)
            placement.reference = numbered(references[pk][0])
        writes.put(placement, wanted)


def _put_leftovers(
    writes: _Writes, leftovers: list[Leftover], marked: Iterable[Placement], streets: Streets, ids: list[int]
) -> None:
    """One that is where one was before is the same bridge, and keeps its name."""
    network, matched = writes.network, []
    earlier = {each.pk: each for each in marked}
    same = _same_spots(leftovers, list(earlier.values()))
    on_link = {
        link: pk for pk, each in earlier.items() if each.longitude is None for link in writes.crossings.get(pk, ())
    }
    for leftover, pk in zip(leftovers, same, strict=True):
        matched.append(earlier.pop(pk or on_link.get(ids[leftover.link], 0), None))
    _delete(list(earlier.values()))
    numbered = Numbering(
        [*network.placements.values_list("reference", flat=True), *(p.reference for p in writes.fresh)]
    )
    for leftover, placement in zip(leftovers, matched, strict=True):
        if placement is None:
            road = streets.road(leftover.link) or f"an unnamed {'track' if network.kind == 'rail' else 'road'}"
            placement = Placement(network=network, source=_Source.MARKED, reference=numbered(f"Bridge on {road}"))
        reason = f"Tagged as a bridge for {leftover.length_m:.0f} m."
        position = [round(degrees, 6) for degrees in leftover.position]
        writes.put(placement, _Wanted({ids[link] for link in leftover.links}, "", reason, position))


def _same_spots(leftovers: list[Leftover], placements: list[Placement]) -> list[int]:
    """For each leftover, the id of the placement that is where it is, or 0."""
    if not leftovers or not (placements := [each for each in placements if each.longitude is not None]):
        return [0] * len(leftovers)
    tree, found = KDTree(_in_space([each.position for each in leftovers])), [0] * len(leftovers)
    spots: Any = [(each.longitude, each.latitude) for each in placements]
    distances, nearest = tree.query(_in_space(spots), distance_upper_bound=_SAME_M)
    for place in np.argsort(-distances):
        if nearest[place] < len(leftovers):
            found[nearest[place]] = placements[place].pk
    return found


def _delete(placements: Sequence[Placement]) -> None:
    for batch in batches(placements, 2000):
        Placement.objects.filter(pk__in=[each.pk for each in batch]).delete()


def _warnings(counts: dict[str, int], free: QuerySet[Bridge], left_off: list[int]) -> list[str]:
    notes = []
    if unsure := counts["doubtful"] + counts["near_but_not_placed"]:
        notes.append(
            f"Check the placing of {count(unsure, 'bridge')}: on the network's page, Its bridges, then "
            "Settle on the map."
        )
    if left_off:
        names = ", ".join(Bridge.objects.filter(pk__in=left_off[:20]).values_list("identifier", flat=True))
        notes.append(
            "Near a link, but left off as carrying something that the network lacks: "
            f"{count(len(left_off), 'bridge')} ({names})."
        )
    if size := counts.get("not_in_inventory"):
        notes.append(f"Tagged on the map, but not in the inventory: {count(size, 'bridge')}, each named by its road.")
    if names := ", ".join((nowhere := free.filter(latitude=None)).values_list("identifier", flat=True)[:20]):
        notes.append(f"Not placed, for want of a position: {count(nowhere.count(), 'bridge')} ({names}).")
    return notes
