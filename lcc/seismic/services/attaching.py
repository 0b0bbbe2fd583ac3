"""Attaching hazard curves to bridges, by name or by position."""

import math
from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Sequence
from typing import Annotated, Any, NamedTuple

import numpy as np
import scipy
from django.db import transaction
from django.urls import reverse
from numpy.typing import ArrayLike
from pydantic import Field

from core import history, jobs
from core.bulk import batches, insert_rows
from core.formatting import count
from core.models import Job
from core.schema import Schema
from inventory import merging
from inventory.models import Bridge
from lcc.seismic.models import HazardCurve, HazardLink
from lcc.seismic.services import ranking, risk
from reliability.engine.probability import FloatArray
from reliability.services import assessing

JOB = "attach-hazard"
WITHIN_KM = 10.0
MAX_KM = 1000.0
_EARTH_RADIUS_KM = 6371.0
_KM_A_DEGREE = _EARTH_RADIUS_KM * np.pi / 180

How = HazardLink.How


class AttachRequest(Schema):
    within_km: Annotated[float, Field(ge=0, le=MAX_KM)] = Field(
        WITHIN_KM, title="Greatest distance (km)", description="Our assumption: suit it to the spacing of your curves."
    )


class Place(NamedTuple):
    """A stored curve, without its points."""

    pk: int
    name: str
    measure: str
    latitude: float | None
    longitude: float | None


class Offer(NamedTuple):
    curve_id: int
    how: int
    distance_km: float | None = None


Offers = dict[tuple[int, str], Offer]
"""By bridge id and measure."""


def offers_for(curves: Sequence[Place], within_km: float) -> tuple[Offers, list[str]]:
    """Each bridge's namesake among `curves`, or else the nearest within reach; and doubts about names."""
    named, doubts = _by_name(curves, within_km)
    offers = _by_position(curves, within_km) | named
    return offers, doubts + _rivals(curves, offers)


def accept(offers: Offers, *, overrule_position: bool = False) -> set[int]:
    """Store each offer that is at least as good as what its bridge has. Gives the bridges that changed."""
    changed = set()
    for keys in batches(offers, risk.BATCH):
        links = HazardLink.objects.filter(bridge_id__in={pk for pk, _ in keys})
        rows = links.values_list("bridge_id", "curve__measure", "pk", *Offer._fields)
        held = {row[:2]: (row[2], Offer._make(row[3:])) for row in rows}
        taken = [key for key in keys if key not in held or _improves(offers[key], held[key][1], overrule_position)]
        HazardLink.objects.filter(pk__in=[held[key][0] for key in taken if key in held]).delete()
        insert_rows(HazardLink, ("bridge_id", *Offer._fields), [(key[0], *offers[key]) for key in taken])
        edits = [(None, f"bridge:{key[0]}", "Hazard curve attached", None, offers[key]._asdict()) for key in taken]
        history.note_many(HazardLink, edits)
        changed |= {pk for pk, _ in taken}
    return changed


def settle(bridge_ids: Iterable[int]) -> None:
    """Mark bridges whose curves have changed in bulk, and rank them again. The caller has them assessed."""
    for ids in batches(sorted(bridge_ids), risk.BATCH):
        merging.mark_changed(set(ids))
        ranking.refresh(ids)


def start(request: AttachRequest, user: Any = None) -> Job:
    title = "Attach the hazard curves to the bridges"
    return jobs.start(JOB, title, request.model_dump(), user=user, next_url=reverse("seismic-risk"))


def run(job: Job) -> jobs.Result:
    """Attach every curve but the examples afresh. What was attached by choice stays."""
    progress = jobs.reporter(job)
    progress(0, 3, "Finding each bridge's curve")
    curves = HazardCurve.objects.filter(is_example=False).order_by("pk").values_list(*Place._fields)
    offers, doubts = offers_for(list(map(Place._make, curves)), job.parameters["within_km"])
    progress(1, 3, "Attaching them")
    with transaction.atomic():
        placed = HazardLink.objects.filter(how=How.POSITION).values_list("pk", "bridge_id", "curve__measure")
        out_of_reach = {row[0]: row[1] for row in placed if row[1:] not in offers}
        for ids in batches(out_of_reach, risk.BATCH):
            HazardLink.objects.filter(pk__in=ids).delete()
        changed = accept(offers, overrule_position=True) | set(out_of_reach.values())
        settle(changed)
        assessing.follow_change(job=job)
    without = Bridge.objects.filter(hazardlink_set=None).count()
    return {"bridges_changed": len(changed), "bridges_without_a_curve": without, "warnings": doubts}


def _improves(offer: Offer, held: Offer, overrule_position: bool) -> bool:
    if offer == held or offer.how < held.how:
        return False
    if offer.how == held.how == How.POSITION and not overrule_position:
        return (offer.distance_km or 0) <= (held.distance_km or 0)
    return True


def _by_name(curves: Sequence[Place], within_km: float) -> tuple[Offers, list[str]]:
    uses = Counter((curve.name, curve.measure) for curve in curves)
    offers: Offers = {}
    shared, distant = set(), set()
    for batch in batches((curve for curve in curves if uses[curve.name, curve.measure] == 1), risk.BATCH):
        bridges = _namesakes({curve.name for curve in batch})
        for curve in batch:
            if len(found := bridges.get(curve.name, [])) > 1:
                shared.add(curve.name)
            elif found:
                pk, *position = found[0]
                known = None not in (*position, curve.latitude)
                distance = _distance_km(np.linalg.norm(_on_sphere(position) - _on_sphere(curve[3:]))) if known else None
                if distance is not None and distance > max(within_km, WITHIN_KM):
                    distant.add(curve.name)
                else:
                    offers[pk, curve.measure] = Offer(curve.pk, How.NAME.value, distance)
    causes = (
        (shared, "several regions have such a bridge, so write it as REGION:IDENTIFIER"),
        (distant, "the curve is for a place far from that bridge"),
    )
    return offers, [
        f'{count(len(names), "name")}, such as "{min(names)}", attached nothing: {cause}.'
        for names, cause in causes
        if names
    ]


def _rivals(curves: Sequence[Place], offers: Offers) -> list[str]:
    """A position cannot choose between curves that share it."""
    sharing = Counter(curve[2:] for curve in curves)
    placed = {offer.curve_id for offer in offers.values() if offer.how == How.POSITION}
    if not (taken := [curve for curve in curves if curve.pk in placed and sharing[curve[2:]] > 1]):
        return []
    return [
        f"At {count(len(taken), 'position')}, several curves are of one measure, and the last was attached, such as "
        f'"{taken[0].name}". To use another, attach it on its page.'
    ]


def _namesakes(names: Collection[str]) -> dict[str, list[tuple[Any, ...]]]:
    """Bridges by their identifier, and by REGION:IDENTIFIER."""
    meant = Bridge.objects.meant_by(names)
    bridges = Bridge.objects.filter(pk__among={pk for ids in meant.values() for pk in ids})
    rows = {row[0]: row for row in bridges.values_list("pk", "latitude", "longitude")}
    return defaultdict(list, {name: [rows[pk] for pk in ids] for name, ids in meant.items() if ids})


def _by_position(curves: Sequence[Place], within_km: float) -> Offers:
    sites: dict[str, dict[tuple[float, float], int]] = defaultdict(dict)
    for curve in curves:
        if curve.latitude is not None and curve.longitude is not None:
            sites[curve.measure][curve.latitude, curve.longitude] = curve.pk
    if not sites:
        return {}
    trees = {
        measure: (scipy.spatial.KDTree(_on_sphere(list(held))), list(held.values())) for measure, held in sites.items()
    }
    latitudes, margin = [latitude for held in sites.values() for latitude, _ in held], within_km / _KM_A_DEGREE + 1e-4
    near = Bridge.objects.filter(latitude__range=(min(latitudes) - margin, max(latitudes) + margin)).order_by()
    offers = {}
    for rows in batches(near.values_list("pk", "latitude", "longitude").iterator(10_000), 10_000):
        points = _on_sphere([row[1:] for row in rows])
        for measure, (tree, ids) in trees.items():
            for row, chord, index in zip(rows, *tree.query(points), strict=True):
                if (distance := _distance_km(chord)) <= within_km:
                    offers[row[0], measure] = Offer(ids[index], How.POSITION.value, distance)
    return offers


def _on_sphere(positions: ArrayLike | Sequence[Any]) -> FloatArray:
    latitude, longitude = np.radians(np.array(positions, dtype=float)).T
    return np.array([np.cos(latitude) * np.cos(longitude), np.cos(latitude) * np.sin(longitude), np.sin(latitude)]).T


def _distance_km(chord: Any) -> float:
    return round(2 * _EARTH_RADIUS_KM * math.asin(min(chord / 2, 1)), 3)
