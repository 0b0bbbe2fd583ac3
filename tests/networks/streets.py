"""Small extracts of OpenStreetMap, drawn in metres east and north of a point on the equator."""

from xml.sax.saxutils import quoteattr

import osmium

from inventory.models import Bridge
from networks.models import Link, Placement

METRE = 1 / 111_195.08
"""In degrees, on a sphere of 6,371.009 km."""


def degrees(east, north):
    return round(10 + east * METRE, 7), round(north * METRE, 7)


def way(name, *points, highway="residential", **tags):
    return list(points), {"highway": highway} | ({"name": name} if name else {}) | tags


def bridged(name, start, deck_start, deck_end, end, **tags):
    """A road of three ways, of which the middle one is tagged as a bridge."""
    deck = way(name, deck_start, deck_end, bridge="yes", **tags)
    return [way(name, start, deck_start, **tags), deck, way(name, deck_end, end, **tags)]


def numbered(ways, first=1, step=1):
    """An id for each point, in the order in which they are met."""
    points = dict.fromkeys(point for line, _ in ways for point in line)
    return {point: first + step * place for place, point in enumerate(points)}


def xml(ways, first=1, step=1, without=(), more=""):
    ids, lines = numbered(ways, first, step), ['<?xml version="1.0" encoding="UTF-8"?>', '<osm version="0.6">']
    lines += ['<node id="{}" lon="{}" lat="{}"/>'.format(ids[p], *degrees(*p)) for p in ids if p not in without]
    for place, (line, tags) in enumerate(ways):
        inner = [f'<nd ref="{ids[point]}"/>' for point in line]
        inner += [f'<tag k="{key}" v={quoteattr(value)}/>' for key, value in tags.items()]
        lines.append(f'<way id="{first + step * place}">{"".join(inner)}</way>')
    return "\n".join([*lines, more, "</osm>"])


def as_pbf(folder, text):
    (folder / "source.osm").write_text(text)
    with osmium.SimpleWriter(folder / "source.osm.pbf", overwrite=True) as writer:
        for each in osmium.FileProcessor(folder / "source.osm"):
            writer.add(each)
    return (folder / "source.osm.pbf").read_bytes()


def bridge(identifier, name, at, length_m=None, **fields):
    x, y = degrees(*at)
    return Bridge.objects.create(identifier=identifier, name=name, longitude=x, latitude=y, length_m=length_m, **fields)


def ends(link):
    return tuple((round((node.x - 10) / METRE), round(node.y / METRE)) for node in (link.start, link.end))


def drawn():
    """Each link's road, ends, and whether it is one-way."""
    links = Link.objects.select_related("start", "end")
    return sorted((each.road, *(ends(each) if each.one_way else sorted(ends(each))), each.one_way) for each in links)


def placed():
    """The roads of each bridge's links."""
    return {each.reference: sorted(link.road for link in each.links.all()) for each in Placement.objects.all()}


def doubts():
    return dict(Placement.objects.exclude(doubt="").values_list("reference", "doubt"))
