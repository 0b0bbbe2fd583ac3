"""Settling a doubtful placing: the roads that the bridge might carry, and storing a person's choice."""

import math
from collections.abc import Collection
from typing import NamedTuple

from django.db import transaction
from django.db.models import QuerySet

from core._maps.geometry import Bounds
from core._maps.roads import _touching
from core.errors import Refused
from networks.engine import _road_names
from networks.engine._candidates import CLEAR, Structure, Surroundings
from networks.engine._placing import Placing
from networks.engine._streets import Spot, Streets
from networks.engine.geometry import EARTH_RADIUS_M
from networks.models import Link, Network, Placement
from networks.services import _mapping, _placing_words, _street_loading, _street_placing, placing

_AROUND_M = 1500.0
"""Far enough to take in the whole of most viaducts."""
_OFFERED = 8


class Option(NamedTuple):
    """A link near the bridge. `position` is a point of it near the bridge, for a label."""

    link: int
    name: str
    road: str
    evidence: str
    is_chosen: bool
    position: tuple[float, float]
    line: list[list[float]]


def waiting(network: Network) -> QuerySet[Placement]:
    """Those to check that a map can help with, in the order in which they are offered."""
    rows = placing.to_check(network.placements.all()).exclude(doubt="", bridge=None).order_by("pk")
    return rows if network.geographic else rows.none()


def following(placement: Placement) -> Placement | None:
    others = waiting(placement.network).exclude(pk=placement.pk)
    return others.filter(pk__gt=placement.pk).first() or others.first()


def position_of(placement: Placement) -> tuple[float, float] | None:
    for holder in (placement.bridge, placement):
        if holder and holder.longitude is not None and holder.latitude is not None:
            return holder.longitude, holder.latitude
    return None


def options(placement: Placement) -> list[Option]:
    """Its present links, and then the likeliest others."""
    held, position = set(placement.links.values_list("pk", flat=True)), position_of(placement)
    if not placement.network.geographic or not (loaded := _street_loading.streets(_around(placement, held))):
        return []
    streets, ids = loaded
    around, found = Surroundings(streets), dict[int, tuple[str, str, tuple[float, float]]]()
    if position:
        bridge = _street_loading.structure_of(placement.bridge_id) or Structure(position)
        says = _road_names.carried(bridge.name)
        weighed = Placing(bridge, says, around.candidates(bridge, says, placing.WITHIN_M, each_link=True))
        for each in weighed.options:
            link = each.spot.link
            is_likely = each.spot.away_m <= placing.WITHIN_M or each.score > weighed.options[0].score - 3 * CLEAR
            if link not in found and (ids[link] in held or (is_likely and len(found) < _OFFERED)):
                words = _placing_words.road(around, each), _placing_words.evidence(around, weighed, each)
                found[link] = *words, _label_spot(streets, each.spot, len(found))
    for link in (place for place, pk in enumerate(ids) if pk in held and place not in found):
        middle = streets.at(link, streets.length_m(link) / 2)[0]
        found[link] = streets.road(link), "further from the bridge's position" if position else "as placed", middle
    names = dict(Link.objects.filter(pk__among={ids[link] for link in found}).values_list("pk", "name"))
    offered = [
        Option(ids[link], names[ids[link]], road or names[ids[link]], why, ids[link] in held, spot, streets.line(link))
        for link, (road, why, spot) in found.items()
    ]
    return sorted(offered, key=lambda option: not option.is_chosen)


def _label_spot(streets: Streets, spot: Spot, number: int) -> tuple[float, float]:
    """Roads that lie side by side, or meet, would have their labels on top of each other."""
    length = streets.length_m(spot.link)
    step = (20 + 8 * number) * (1 if spot.along_m < length / 2 else -1)
    return streets.at(spot.link, spot.along_m + math.copysign(min(abs(step), length / 2), step))[0]


def settle(placement: Placement, links: Collection[int]) -> None:
    """Put it on these links, or on none. No import or placing moves it afterwards."""
    network = placement.network
    with transaction.atomic():
        Network.objects.select_for_update().get(pk=network.pk)
        if missing := set(links) - set(network.links.filter(pk__among=set(links)).values_list("pk", flat=True)):
            raise Refused(f"{network} has no link {min(missing)}. It may have been imported again meanwhile.")
        before = set(placement.links.values_list("pk", flat=True))
        nearby = _around(placement, before | set(links))
        placement.source, placement.doubt, placement.reason = Placement.Source.SETTLED, "", ""
        placement.save()
        placing.set_links([(placement, set(links))])
        if network.is_tagged:
            _street_placing.mend_leftovers(network, nearby, before ^ set(links))
        elif placement.bridge_id:
            placing._unmark(network, set(links))


def follow_form(placement: Placement, before: set[int]) -> None:
    """After a form has moved it from the links `before`."""
    now = set(placement.links.values_list("pk", flat=True))
    if placement.network.is_tagged and now != before:
        _street_placing.mend_leftovers(placement.network, _around(placement, before | now), before ^ now)


def _around(placement: Placement, also: set[int]) -> QuerySet[Link]:
    ids = set(also)
    if position := position_of(placement):
        x, y = position
        up = math.degrees(_AROUND_M / EARTH_RADIUS_M)
        across = up / max(math.cos(math.radians(y)), 0.01)
        for roads in _mapping.all_roads(placement.network_id):
            ids.update(
                roads.arrays["id"][_touching(roads.arrays, Bounds(x - across, y - up, x + across, y + up))].tolist()
            )
    return Link.objects.filter(pk__among=ids)
