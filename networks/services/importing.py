"""Storing a network's files. Importing under the same name again brings its links into line with the files."""

import math
import re
from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import PurePosixPath

from core import history
from core.bulk import batches
from core.errors import Refused
from core.formatting import count
from core.importing import CRS, LENGTH_UNIT, Importer, Option, Report, Request
from networks import readers
from networks.engine.geometry import LineIndex, length_km
from networks.models import Link, Network, Node, Placement
from networks.models.roads import NAME_LENGTH
from networks.readers import _osm
from networks.readers._osm import tags
from networks.readers.draft import Draft, DraftLink
from networks.services import _anchors, _street_import, _street_placing, namesakes, naming, placing

_BATCH = 2000
_LINK_FIELDS = ("start_id", "end_id", "one_way", "length_km", "shape", "road", "road_class", "other_names", "decks")


@dataclass
class _Bridge:
    """A bridge that the files put on the links named in `links`."""

    reference: str
    bridge_id: int | None = None
    stated_pf: float | None = None
    source: str = Placement.Source.NAMED
    doubt: str = ""
    links: set[str] = field(default_factory=set)


def read(request: Request) -> Callable[[], Report]:
    name = request.options.get("name", "").strip() or _stem(request.sources[0].name)
    if len(name) > NAME_LENGTH:
        raise Refused(f"The network's name is longer than {NAME_LENGTH} characters.")
    request.progress(1, 10, "Reading")
    existing = Network.objects.filter(name=name).first()
    if any(_osm.recognises(source) for source in request.sources):
        return _street_import.read(request, name, existing)
    if chosen := [option.name for option in _OSM_OPTIONS if request.options.get(option.name)]:
        request.problems.note(f"These apply only to OpenStreetMap's own files, and were not used: {', '.join(chosen)}.")
    draft = readers.read(request.sources, request.problems, request.reading, request.options, _node_names(existing))
    bridges = _bridges(draft, existing, request.options.get("unknown_bridges", ""))

    def store() -> Report:
        if not draft.links and not (existing and draft.nodes):
            hint = " To add positions to a network, give its name." if draft.nodes else ""
            raise Refused(f"{request.sources[0].name}: no links were found.{hint} Nothing was imported.")
        network = Network.objects.get_or_create({"takes_typical": True}, name=name)[0]
        settled = set(network.placements.filter(source=Placement.Source.SETTLED).values_list("pk", flat=True))
        anchors = [each for each in _anchors.of(network) if each.placement in settled] if settled else []
        report = _store(network, draft, bridges)
        now = placing.links_by_placement(network) if anchors else {}
        for warning in _street_placing.follow(network, [a for a in anchors if a.links != now.get(a.placement)]):
            draft.problems.note(warning)
        if network.is_tagged and draft.links:
            report.extra |= _place(network, draft)
        report.url = network.get_absolute_url()
        report.extra |= {"nodes": network.nodes.count(), "bridges": network.placements.count(), "network": name}
        return report

    return store


def _stem(file: str) -> str:
    name = PurePosixPath(file).name
    return PurePosixPath(re.sub(r"(?i)(?<=.)\.osm(\.\w+)+$", ".osm", name)).stem[:NAME_LENGTH]


_OSM_OPTIONS = (
    Option(
        "roads",
        "Smallest roads to keep",
        "From OpenStreetMap. By default residential streets, or as at the last import. Choose rail for the railways.",
        (*tags.LEVELS, tags.RAIL),
    ),
    Option(
        "classes",
        "Or exactly these classes",
        "OpenStreetMap's, such as motorway, trunk, primary. Ramps come with them.",
    ),
    Option(
        "private_roads",
        "Private roads",
        "Those that the public may not drive on. By default omitted.",
        ("omit", "keep"),
    ),
)
IMPORTER = Importer(
    "network",
    "Network",
    "An extract of OpenStreetMap (.osm.pbf or .osm), on which your bridges are then placed. Or a table with a row for "
    "each link (from, to, bridges), and perhaps a second with the nodes' positions; GMNS or "
    "TNTP files; GraphML; or lines and bridge points in GeoJSON, a zipped shapefile, a GeoPackage or a geodatabase.",
    read,
    (
        Option("name", "Name of the network", "By default the file's. A network of that name is brought up to date."),
        *_OSM_OPTIONS,
        Option(
            "unknown_bridges",
            "Bridges that are not in the inventory",
            "By default a table that names one is refused, and other files keep it as not assessed.",
            ("refuse", "keep"),
        ),
        LENGTH_UNIT,
        CRS,
        Option("direction", "Direction of links", "For links whose file does not say.", ("one-way", "two-way")),
    ),
    template={"id": "L1", "from": "Westport", "to": "Millford", "one_way": "no", "length_km": 24.1, "bridges": "B-001"},
    joins_files=True,
    has_no_preview=_osm.recognises,
)


def _place(network: Network, draft: Draft) -> dict[str, int]:
    before = placing.links_by_placement(network)
    placed = _street_placing.place(network, placing.WITHIN_M)
    for warning in placed.pop("warnings"):
        draft.problems.note(warning)
    if before != placing.links_by_placement(network):
        network.touch()
    return placed


def _node_names(network: Network | None) -> list[str]:
    """The ends of saved pairs come first, so that theirs is the spelling kept where two nodes become one."""
    if network is None:
        return []
    ends = network.pairs.values_list("origin__name", "destination__name")
    return [*(name for pair in ends for name in pair), *network.nodes.values_list("name", flat=True)]


def _bridges(draft: Draft, existing: Network | None, policy: str) -> list[_Bridge]:
    """Every bridge that the files name. Links that name one which cannot be accepted become bad rows."""
    named = {name for link in draft.links for name in link.bridges} | {point.reference for point in draft.points}
    matches = naming.in_inventory(named)
    held = {each.reference: each for each in existing.placements.all()} if existing else {}
    found: dict[str | int, _Bridge] = {}

    def bridge(reference: str, pf: float | None, refuse: bool) -> _Bridge:
        ids, before = matches.get(reference, []), held.get(reference)
        ids = [before.bridge_id] if before and before.bridge_id else ids
        pf = draft.stated_pf.get(reference) if pf is None else pf
        if pf is not None and ids:
            draft.problems.note("A Pf in the file is not used for a bridge in the inventory, which has its own.")
        if len(ids) > 1:
            raise Refused(f'several regions have a bridge "{reference}"; write it as REGION:{reference}')
        if refuse and not ids and pf is None and not before:
            raise Refused(
                f'there is no bridge "{reference}"; import it first, or keep unknown bridges (--unknown-bridges keep)'
            )
        entry = found.setdefault(ids[0] if ids else reference, _Bridge(reference, ids[0] if ids else None))
        if pf is not None and not ids:
            if entry.stated_pf not in (None, pf):
                raise Refused(f'bridge "{reference}" was given another pf before')
            entry.stated_pf = pf
        return entry

    good = []
    for link in draft.links:
        with draft.checking(link.place):
            names = [name for name in link.bridges if name != "0" or matches[name]]
            if link.pf is not None and len(names) > 1:
                raise Refused("a pf can be stated only for a link with one bridge")
            refuse = policy == "refuse" or (not policy and link.place.kind == "line")
            entries = [bridge(name, link.pf, refuse) for name in names]
            if not names and (link.pf is not None or (link.is_bridge and not draft.is_tagged)):
                entries.append(bridge(_unnamed(link), link.pf, False))
                entries[0].source = Placement.Source.MARKED if link.pf is None else Placement.Source.NAMED
            for entry in entries:
                entry.links.add(link.name)
            good.append(link)
    draft.links = good
    _add_points(draft, lambda reference: bridge(reference, None, policy == "refuse"))
    bridges = [each for each in found.values() if each.links or each.doubt]
    stated = {name for name, each in held.items() if each.stated_pf is not None}
    if unknown := [
        b.reference for b in bridges if not b.bridge_id and b.stated_pf is None and b.reference not in stated
    ]:
        listed = ", ".join(unknown[:10]) + ", …" * (len(unknown) > 10)
        draft.problems.note(
            f"Not in the inventory, and kept as not assessed: {count(len(unknown), 'bridge')} ({listed})."
        )
    if doubtful := [each.reference for each in bridges if each.doubt]:
        draft.problems.note(f"Check the placing of {count(len(doubtful), 'bridge')}: {', '.join(doubtful[:10])}.")
    return bridges


def _unnamed(link: DraftLink) -> str:
    """The name of a bridge that has none. One that is only marked is the same in both directions of its road."""
    twin = link.twin
    if link.pf is None and twin and twin.is_bridge and not twin.bridges and twin.pf is None:
        link = min(link, twin, key=lambda each: (each.place.number, each.name))
    return f"Bridge on {link.given_id if link.place.kind == 'feature' and link.given_id else link.name}"


def _add_points(draft: Draft, bridge: Callable[[str], _Bridge]) -> None:
    by_id = defaultdict(list)
    for link in draft.links:
        by_id[link.given_id].append(link.name)
    drawn = [link for link in draft.links if link.line] if draft.geographic and draft.points else []
    index = LineIndex([link.line for link in drawn]) if drawn else None
    ends = [placing.Ends(link.name, link.start, link.end) for link in drawn]
    for point in draft.points:
        with draft.checking(point.place):
            if missing := [name for name in point.link_ids if name not in by_id]:
                raise Refused(
                    f'bridge "{point.reference}" names the link "{missing[0]}", which is not in the file; '
                    "correct it, or leave the field out with links="
                )
            entry = bridge(point.reference)
            is_placed = index and not math.isnan(point.point[0])
            near = index.near(point.point, placing.SEEN * placing.WITHIN_M) if index and is_placed else []
            if point.link_ids:
                entry.links.update(name for given in point.link_ids for name in by_id[given])
                if is_placed and entry.links.isdisjoint(ends[line].name for _, line in near):
                    entry.doubt = "It lies far from the links that the file names for it."
            elif not entry.links:
                names, entry.doubt = placing.choose(near, ends, placing.WITHIN_M)
                entry.links.update(names)


def _store(network: Network, draft: Draft, bridges: list[_Bridge]) -> Report:
    moved = _store_nodes(network, draft)
    if any(draft.nodes.values()):
        network.geographic = draft.geographic
        Network.objects.filter(pk=network.pk).update(geographic=draft.geographic)
    if not draft.links:
        return Report(updated=moved, unchanged=len(draft.nodes) - moved)
    network.is_tagged = draft.is_tagged
    Network.objects.filter(pk=network.pk).update(
        is_tagged=draft.is_tagged, credit=_osm.CREDIT * any(link.is_osm for link in draft.links), road_classes=""
    )
    nodes = dict(network.nodes.values_list("name", "pk"))
    old = {link.name: link for link in network.links.all()}
    links = [_link(network, each, nodes, draft.is_tagged) for each in draft.links]
    fresh, changed = [link for link in links if link.name not in old], []
    for link in links:
        if before := old.pop(link.name, None):
            link.pk = before.pk
            changed += [link] * any(getattr(link, name) != getattr(before, name) for name in _LINK_FIELDS)
    for batch in batches(old.values(), _BATCH):
        Link.objects.filter(pk__in=[link.pk for link in batch]).delete()
    history.create_many(fresh)
    history.update_many(changed, _LINK_FIELDS)
    touched, placed = _store_bridges(network, bridges, {link.name: link.pk for link in links})
    for warning in namesakes.doubt(network, placed):
        draft.problems.note(warning)
    needed = {
        *draft.nodes,
        *(n for pair in network.pairs.values_list("origin__name", "destination__name") for n in pair),
    }
    for ids in batches((pk for name, pk in nodes.items() if name not in needed), _BATCH):
        Node.objects.filter(pk__in=ids).delete()
    updated = (touched | {link.pk for link in changed}) - {link.pk for link in fresh}
    if old:
        draft.problems.note(f"Removed {count(len(old), 'link')} of {network} that the files no longer have.")
        if stranded := network.placements.filter(links=None).count():
            draft.problems.note(f"{count(stranded, 'bridge')} of {network} now lie on no link. Place them again.")
    if network.placements.filter(source=Placement.Source.NAMED).count() > len(bridges):
        draft.problems.note(f"Bridges of {network} that the files do not name were left where they were.")
    if fresh or updated or old:
        network.touch()
    return Report(len(fresh), len(updated), len(links) - len(fresh) - len(updated), {"removed": len(old)})


def _link(network: Network, given: DraftLink, nodes: dict[str, int], is_tagged: bool) -> Link:
    return Link(
        network=network,
        name=given.name,
        start_id=nodes[given.start],
        end_id=nodes[given.end],
        one_way=given.one_way,
        length_km=given.length_km,
        shape=[list(point) for point in given.line[1:-1]],
        road=given.road,
        road_class=given.road_class,
        other_names=given.other_names,
        decks=[[0, round(1000 * length_km(given.line), 1)]] if is_tagged and given.is_bridge and given.line else [],
    )


def _store_nodes(network: Network, draft: Draft) -> int:
    """Gives the number that were added or moved."""
    held = {node.name: node for node in network.nodes.all()}
    fresh, moved = list[Node](), list[Node]()
    for name, point in draft.nodes.items():
        node = held.get(name) or Node(network=network, name=name)
        if not node.pk or (point and point != (node.x, node.y)):
            node.x, node.y = point or (None, None)
            (moved if node.pk else fresh).append(node)
    history.create_many(fresh)
    history.update_many(moved, ["x", "y"])
    return len(fresh) + len(moved)


def _store_bridges(network: Network, bridges: list[_Bridge], links: dict[str, int]) -> tuple[set[int], list[Placement]]:
    """Gives the ids of the links whose bridges have changed, and those bridges. Any that no file names stay put."""
    held = list(network.placements.all())
    by_reference, by_bridge = {each.reference: each for each in held}, {each.bridge_id: each for each in held}
    crossings, touched = placing.links_by_placement(network), set()
    fresh, changed, wanted = list[Placement](), list[Placement](), []
    for given in bridges:
        placement = (given.bridge_id and by_bridge.get(given.bridge_id)) or by_reference.get(given.reference)
        placement = placement or Placement(network=network, reference=given.reference, source=given.source)
        if placement.source == Placement.Source.SETTLED:
            continue
        pf = None if given.bridge_id else placement.stated_pf if given.stated_pf is None else given.stated_pf
        ids, before = {links[name] for name in given.links}, crossings.get(placement.pk, set())
        is_other = (placement.bridge_id, placement.stated_pf) != (given.bridge_id, pf)
        if not placement.pk or is_other or ids != before:
            touched |= ids | before if is_other else ids ^ before
            placement.bridge_id, placement.stated_pf, placement.doubt = given.bridge_id, pf, given.doubt
            (changed if placement.pk else fresh).append(placement)
            wanted.append((placement, ids))
    history.create_many(fresh)
    history.update_many(changed, ["bridge_id", "stated_pf", "doubt"])
    placing.set_links(wanted)
    return touched, [*fresh, *changed]
