"""Carrying the bridges that a person has placed over to a newer extract, whose links may be cut differently."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from django.db.models import QuerySet

from networks.engine._streets import Deck, Streets, turn
from networks.models import Link, Network, Placement
from networks.services import _street_loading

_REDRAWN_M = 25.0
_PARALLEL_DEG = 35.0
_INSIDE_M = 8.0
_FAR_M = 5000.0


class Mark(NamedTuple):
    position: tuple[float, float]
    heading: float
    one_way: bool
    road: str


class Anchor(NamedTuple):
    """Where a placement lay: the ids of its links, and points of them on the ground."""

    placement: int
    links: set[int]
    marks: list[Mark]


def by_hand(network: Network) -> QuerySet[Placement]:
    """Those that placing leaves where they are."""
    return network.placements.exclude(source__in=[Placement.Source.NEAREST, Placement.Source.MARKED])


def of(network: Network) -> list[Anchor]:
    crossings = Placement.links.through.objects.filter(placement__in=by_hand(network))
    loaded = _street_loading.streets(Link.objects.filter(pk__in=crossings.values("link_id")))
    streets, places = (loaded[0], {pk: place for place, pk in enumerate(loaded[1])}) if loaded else (None, {})
    columns = ("bridge__longitude", "bridge__latitude", "longitude", "latitude", "bridge__length_m")
    found, decks = dict[int, Anchor](), defaultdict[int, list[Deck]](list)
    for deck in streets.decks if streets else ():
        decks[deck.link].append(deck)
    for pk, link, x, y, own_x, own_y, length in crossings.values_list(
        "placement_id", "link_id", *(f"placement__{c}" for c in columns)
    ):
        anchor = found.setdefault(pk, Anchor(pk, set(), []))
        anchor.links.add(link)
        if streets and link in places and network.geographic:
            position = (x, y) if x is not None else (own_x, own_y) if own_x is not None else None
            anchor.marks.extend(_marks(streets, places[link], decks[places[link]], position, length or 0.0))
    return list(found.values())


def _marks(
    streets: Streets, link: int, decks: list[Deck], position: tuple[float, float] | None, length_m: float
) -> Iterator[Mark]:
    """On the tagged deck nearest to the bridge, or else abreast of it."""
    whole = streets.length_m(link)
    spots = streets.near(position, _FAR_M) if position else []
    along = next((spot.along_m for spot in spots if spot.link == link), whole / 2)
    low = high = along
    if decks:
        deck = min(decks, key=lambda each: max(each.from_m - along, along - each.to_m))
        if not position or max(deck.from_m - along, along - deck.to_m) < 150:
            along, reach = min(max(along, deck.from_m), deck.to_m), length_m / 2 or whole
            low, high = max(along - reach, deck.from_m), min(along + reach, deck.to_m)
    inside = min(_INSIDE_M, whole / 2)
    for share in (0.1, 0.3, 0.5, 0.7, 0.9) if high > low else (0,):
        there, heading = streets.at(link, min(max(low + share * (high - low), inside), whole - inside))
        yield Mark(there, heading, bool(streets.one_way[link]), streets.road(link))


def follow(streets: Streets, marks: Sequence[Mark]) -> set[int]:
    """The links that now run through those points the same way."""
    found = set()
    for mark in marks:
        fits = []
        for spot in streets.near(mark.position, _REDRAWN_M):
            angle, is_alike = turn(mark.heading, spot.heading), streets.road(spot.link) == mark.road
            angle = angle if mark.one_way and streets.one_way[spot.link] else min(angle, 180 - angle)
            if angle <= _PARALLEL_DEG and (is_alike or spot.away_m < 5):
                fits.append((spot.away_m + 5 * (not is_alike), spot.link))
        if fits:
            found.add(min(fits)[1])
    return found
