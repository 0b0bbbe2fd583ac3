"""How hazard curves, ground motions and their results follow an undone import, or a merge of two bridges."""

from collections.abc import Collection

from django.db.models import QuerySet

from core._dependents import NOUNS
from core._undo import traits
from core._undo.traits import Undone
from core.models import Journal
from inventory import _twins
from inventory.models import Bridge
from lcc.planning.models import Project, Shortfall
from lcc.seismic.models import (
    BridgeRisk,
    Earthquake,
    Finding,
    GroundMotion,
    HazardCurve,
    HazardLink,
    ShakeMap,
    SpectrumStudy,
)
from lcc.seismic.services import ranking
from lcc.seismic.services._shaking import findings


def register() -> None:
    traits.describe(BridgeRisk, Project, Shortfall, is_result=True)
    traits.describe(HazardCurve, bears_on=_exposed)
    traits.describe(HazardLink, slot="bridge_id")
    traits.describe(Earthquake, copies=("result", "stamp", "calculated_at", "job_id"), keeps_parts=True)
    traits.describe(ShakeMap, hidden=("content", "digest"))
    _twins.RULES[Finding] = findings.TWINS
    traits.follow(_refresh_results, order=30)
    _twins.RULES[HazardLink] = _twins.Rule(lambda link: link.curve.measure, _closeness, _one_curve)
    NOUNS["lcc.hazardlink"] = ("attachment of a hazard curve", "attachments of hazard curves")
    NOUNS["lcc.spectrumstudy_motions"] = ("place in a set of spectra", "places in sets of spectra")
    NOUNS["lcc.project"] = ("project of a programme", "projects of programmes")
    NOUNS["lcc.shortfall"] = ("shortfall of a programme", "shortfalls of programmes")


def _exposed(curve_ids: Collection[int]) -> QuerySet[Bridge]:
    return Bridge.objects.filter(hazardlink_set__curve_id__among=curve_ids)


def _closeness(link: HazardLink) -> tuple[int, float]:
    return link.how, -(link.distance_km or 0)


def _one_curve(first: HazardLink, second: HazardLink) -> _twins.Settlement:
    dropped = f', and not "{second.curve}"' * (first.curve_id != second.curve_id)
    note = f'Hazard curve: "{first.curve}" stays attached, {first.get_how_display()}{dropped}.'
    return _twins.Settlement(first, note, goes=[second])


def _refresh_results(undone: Undone) -> None:
    """Spectra get their old result back only if no other import can have changed their records meanwhile."""
    ranking.follow_bridges(sorted(undone.affected[Bridge]))
    later = Journal.objects.filter(pk__gt=undone.journal.pk, undone_at=None)
    is_overtaken = later.filter(tables__has_key=GroundMotion._meta.label_lower).exists()
    studies = SpectrumStudy.objects.filter(motions__id__among=undone.restored[GroundMotion])
    studies.exclude(pk__in=() if is_overtaken else undone.restored[SpectrumStudy]).update(result=None, job=None)
