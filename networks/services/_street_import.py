"""Storing OpenStreetMap's roads as a network, without a model instance or a line of history for each link."""

from collections.abc import Callable, Collection, Iterator
from typing import Any

import numpy as np
from django.db import connection
from django.db.models import Model, TextField
from django.db.models.functions import Cast
from pydantic_core import from_json, to_json
from scipy.sparse.csgraph import connected_components

from core import history
from core.bulk import batches, insert_rows, update_rows
from core.errors import Refused
from core.formatting import count
from core.importing import Report, Request
from inventory.models import Bridge
from networks.engine.graph import matrix
from networks.models import Link, Network, Node, Place, Placement
from networks.readers import _osm
from networks.readers._osm import chains, names, tags
from networks.readers._osm.extract import Extract
from networks.services import _anchors, _street_nodes, _street_placing, placing

_BATCH = 5000
_FIELDS = ("start_id", "end_id", "one_way", "length_km", "road", "road_class", "other_names", "shape", "decks")


def read(request: Request, name: str, existing: Network | None) -> Callable[[], Report]:
    if others := [source.name for source in request.sources if not _osm.recognises(source)]:
        raise Refused(
            f"{others[0]}: OpenStreetMap's files cannot be imported together with others. Nothing was imported."
        )
    choice = tags.choose(request.options, existing.road_classes if existing else "")
    extract = _osm.read(request.sources, choice)
    request.progress(5, 10, "Joining the roads")
    ways = chains.locate(extract)
    if not len(ways.node):
        raise Refused(_why_empty(extract))
    nodes = _street_nodes.Matching(existing, ways)
    links = chains.join(extract, ways, nodes.pinned)
    names.name_ramps(links)
    for note in _notes(extract, ways, links):
        request.problems.note(note)
    places = list(extract.places)

    def store() -> Report:
        network = Network.objects.get_or_create({"takes_typical": True}, name=name)[0]
        kind = Bridge.Kind.RAIL if choice.key == "railway" else Bridge.Kind.ROAD
        settings = {"kind": kind, "geographic": True, "is_tagged": True, "credit": _osm.CREDIT}
        Network.objects.filter(pk=network.pk).update(**settings, road_classes=str(choice))
        network.refresh_from_db()
        anchors, before = _anchors.of(network), placing.links_by_placement(network)
        keys, gone, renamed = nodes.store(network, links, places)
        report, moved = _store_links(network, links, keys, ways.xy)
        _delete(Node, gone)
        _store_places(network, places)
        placed = _street_placing.place(network, placing.WITHIN_M, anchors=[a for a in anchors if a.links & moved])
        for note in (*nodes.notes, *placed.pop("warnings")):
            request.problems.note(note)
        counts = {
            "links_added": report.created,
            "links_changed": report.updated,
            "links_removed": report.extra["removed"],
        }
        if report.extra["removed"]:
            request.problems.note(
                f"Removed {count(report.extra['removed'], 'link')} of {network} that the files no longer have."
            )
        if any(counts.values()) or renamed or before != placing.links_by_placement(network):
            history.note(network, dict.fromkeys(counts, 0), counts)
            network.touch()
        report.url = network.get_absolute_url()
        on_links = network.placements.filter(pk__in=Placement.links.through.objects.values("placement_id"))
        report.extra |= {"nodes": network.nodes.count(), "bridges": on_links.count(), "network": name} | placed
        return report

    return store


def _why_empty(extract: Extract) -> str:
    files, noun = ", ".join(extract.files), "railways" if extract.choice.key == "railway" else "roads"
    if extract.roads:
        cause = (
            f"it has {count(len(extract.roads), 'way')}, but not their nodes. From Overpass, ask for them with (._;>;);"
        )
    elif extract.barred:
        cause = f"its {noun} of the chosen classes are all private. Keep them with --private-roads keep."
    elif extract.other_classes:
        cause = (
            f"it has no {noun} of the chosen classes, only {', '.join(extract.other_classes)}. Choose with --classes."
        )
    else:
        cause = f"it has no {noun}." + " For railways, choose --roads rail." * (noun == "roads")
    return f"{files}: {cause} Nothing was imported."


def _notes(extract: Extract, ways: chains.Ways, links: chains.Chains) -> Iterator[str]:
    if extract.other_classes:
        kinds = ", ".join(f"{size:,} {kind}" for kind, size in extract.other_classes.most_common())
        yield f"Ways of other classes were left out: {kinds}. Choose the classes with --roads or --classes."
    if extract.barred:
        yield (
            f"Left out as private or closed to cars: {count(extract.barred, 'way')}. Keep them with "
            "--private-roads keep."
        )
    if ways.clipped:
        yield f"The extract lacks some nodes of {count(ways.clipped, 'way')}, which were cut at the gaps."
    starts = links.starts
    labels = connected_components(matrix(starts, links.ends, len(ways.ids), np.ones(len(starts))), directed=False)[1]
    sizes = np.unique(labels[starts], return_counts=True)[1]
    if len(sizes) > 1:
        yield f"The links form {len(sizes):,} separate parts, the largest with {sizes.max():,} of the {len(starts):,}."


def _store_links(network: Network, links: chains.Chains, keys: Any, xy: Any) -> tuple[Report, set[int]]:
    """`keys` holds the id of each node's row. Gives the counts, and the ids of the links that have changed or gone."""
    called, starts, ends = names.links(links), keys[links.starts].tolist(), keys[links.ends].tolist()
    offsets = links.offsets.tolist()

    def values(link: int) -> tuple[Any, ...]:
        bends = xy[links.path[offsets[link] + 1 : offsets[link + 1] - 1]].tolist()
        described = links.roads[link], links.classes[link], links.other_names[link]
        length = round(links.length_m[link] / 1000, 6)
        return starts[link], ends[link], links.one_way[link], length, *described, bends, links.decks.get(link, [])

    def written(link: int) -> tuple[Any, ...]:
        *plain, shape, decks = values(link)
        return *plain, to_json(shape).decode(), to_json(decks).decode()

    fresh, changed, gone = dict(zip(called, range(len(called)), strict=True)), [], []
    texts = (Cast(name, TextField()) for name in _FIELDS[-2:])
    for pk, name, *plain, shape, decks in network.links.values_list("pk", "name", *_FIELDS[:-2], *texts).iterator(
        _BATCH
    ):
        if (link := fresh.pop(name, None)) is None:
            gone.append(pk)
        elif values(link) != (*plain, from_json(shape), from_json(decks)):
            changed.append((link, pk))
    for ids in batches(gone, _BATCH):
        Placement.links.through.objects.filter(link__among=set(ids)).delete()
    _delete(Link, gone)
    for some in batches(changed, _BATCH):
        update_rows(Link, _FIELDS, [(*written(link), pk) for link, pk in some])
    for batch in batches(fresh.values(), _BATCH):
        insert_rows(Link, ("network", "name", *_FIELDS), [(network.pk, called[link], *written(link)) for link in batch])
    report = Report(len(fresh), len(changed), len(called) - len(fresh) - len(changed), {"removed": len(gone)})
    return report, {*gone, *(pk for _, pk in changed)}


def _store_places(network: Network, places: Collection[tuple[str, str, float, float]]) -> None:
    held = {tuple(row[1:]): row[0] for row in network.places.values_list("pk", "name", "kind", "x", "y")}
    insert_rows(
        Place, ("network", "name", "kind", "x", "y"), [(network.pk, *p) for p in places if not held.pop(p, None)]
    )
    _delete(Place, held.values())


def _delete(model: type[Model], keys: Collection[int]) -> None:
    """Rows that nothing points to. Django's own delete would load each, to tell the history."""
    for ids in batches(keys, _BATCH):
        model._base_manager.filter(pk__among=set(ids))._raw_delete(connection.alias)
