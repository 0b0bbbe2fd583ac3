"""Which kinds of data are loaded, and what each would add. Only the site knows every app, so it is here."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import timedelta
from functools import partial
from typing import Any, NamedTuple

from django.db.models import F, QuerySet
from django.http import HttpRequest, HttpResponse
from django.shortcuts import render
from django.urls import reverse
from django.utils import timezone
from drf_spectacular.utils import extend_schema
from rest_framework import serializers, views
from rest_framework.request import Request
from rest_framework.response import Response

from core import importing
from core.formatting import count
from core.models import Job, State
from core.roles import Role, role_of
from inventory._selection.memory import Memory
from inventory.models import AxleSurvey, Bridge, ElementInspection, Inspection, LoadRating
from lcc.seismic.models import HazardCurve, HazardLink
from networks.models import CostBasis, Network, Placement, Treatment

_NEW_FOR = timedelta(days=7)


class Held(NamedTuple):
    """`state` is missing, examples, partial or loaded."""

    state: str
    words: str


@dataclass(frozen=True)
class Kind:
    """`importer` is the kind of import that brings it, and `result` the route that then shows what it adds."""

    key: str
    label: str
    adds: str
    source: str
    importer: str
    result: str
    held: Callable[[int], Held]


def _covering(records: QuerySet[Any], total: int, bridge: str = "bridge", besides: str = "") -> Held:
    """`besides` is said where something is loaded that reaches no bridge."""
    covered = records.order_by().values(bridge).distinct().count()
    if not covered:
        return Held("partial", besides) if besides else Held("missing", "None")
    examples = Bridge.objects.filter(is_example=True).order_by().values("pk")
    if records.filter(**{f"{bridge}__in": examples}).order_by().values(bridge).distinct().count() == covered:
        return Held("examples", f"Only for {count(covered, 'example bridge')}")
    if covered == total:
        return Held("loaded", "For every bridge")
    return Held("partial", f"For {covered:,} of {count(total, 'bridge')}")


def _bridges(total: int) -> Held:
    examples = Bridge.objects.filter(is_example=True).count()
    if total == examples:
        return Held("examples", f"Only {count(total, 'example')}") if total else Held("missing", "None")
    return Held("loaded", count(total - examples, "bridge") + f", and {count(examples, 'example')}" * bool(examples))


def _ratings(total: int) -> Held:
    return _covering(LoadRating.objects.filter(withdrawn="", operating_factor__gt=0), total)


def _inspections(total: int) -> Held:
    return _covering(Bridge.objects.exclude(condition=""), total, "pk")


def _earlier(total: int) -> Held:
    rated = Inspection.objects.filter(withdrawn="").exclude(condition="")
    return _covering(rated.filter(date__lt=F("bridge__inspected_on")), total)


def _elements(total: int) -> Held:
    return _covering(ElementInspection.objects.filter(withdrawn=""), total)


def _axle_loads(total: int) -> Held:
    surveyed = Bridge.objects.filter(site__in=AxleSurvey.objects.order_by().values("site"))
    return _covering(surveyed, total, "pk", "Surveyed, but no bridge is given the site" * AxleSurvey.objects.exists())


def _network(total: int) -> Held:
    unused = "Loaded, but none of your bridges is on it" * Network.objects.exists()
    return _covering(Placement.objects.exclude(bridge=None), total, besides=unused)


def _hazard(total: int) -> Held:
    unused = "Loaded, but attached to no bridge" * HazardCurve.objects.exists()
    return _covering(HazardLink.objects.all(), total, besides=unused)


def _costs(total: int) -> Held:
    has_own, treatments = not CostBasis.current().is_example, Treatment.objects.count()
    own = Treatment.objects.filter(is_example=False).count()
    if not has_own and not own:
        return Held("examples", "Only examples")
    words = f"{'Your own' if has_own else 'Example'} unit costs; {own:,} of {count(treatments, 'treatment')} your own"
    return Held("loaded" if has_own and own == treatments > 0 else "partial", words)


# These read only a bridge's own records, and so cannot change unless a bridge does.
_OF_RECORDS = (_ratings, _inspections, _earlier)
KINDS = (
    Kind(
        "bridges",
        "Bridges",
        "The list, the map and a page for each bridge. Everything else is joined to these by their numbers.",
        "An NBI or SNBI file, an InfoBridge export, a GIS layer or your own table.",
        "bridges",
        "bridge-list",
        _bridges,
    ),
    Kind(
        "inspections",
        "Condition",
        "Concerns, the shares in good, fair and poor condition with their forecast, and the inspections that are due.",
        "Most inventories hold it. Otherwise, a table of inspections.",
        "inspections",
        "condition",
        _inspections,
    ),
    Kind(
        "ratings",
        "Load ratings",
        "A verdict for each bridge, and the year in which it falls below its line. Without one, only an estimate.",
        "NBI files hold them. Otherwise, a table of rating factors.",
        "ratings",
        "overview",
        _ratings,
    ),
    Kind(
        "earlier-years",
        "Earlier years",
        "A past for each curve, and rates of deterioration that are fitted to your own stock and tested against it.",
        "The same inventory from other years.",
        "bridges",
        "deterioration",
        _earlier,
    ),
    Kind(
        "elements",
        "Elements",
        "A health index with its forecast, and a concern for any severe girder or pier that a rating hides.",
        "FHWA's element XML, an InfoBridge element export, an SNBI file or a table.",
        "elements",
        "element-health",
        _elements,
    ),
    Kind(
        "axle-loads",
        "Axle loads",
        "Measured traffic for the detailed model of a masonry arch. Screening does not use it.",
        "Weigh-in-motion records, or a classified count.",
        "axle-loads",
        "site-list",
        _axle_loads,
    ),
    Kind(
        "network",
        "A road network",
        "The chance that two places are cut off, the bridges that matter most, and budgets that protect routes.",
        "GIS lines, GMNS, TNTP, GraphML or a table of links.",
        "network",
        "network-list",
        _network,
    ),
    Kind(
        "hazard",
        "Hazard curves",
        "Damage and loss from earthquakes, and retrofits in plans. Until then, no rate includes earthquakes.",
        "USGS or OpenQuake files, or a table.",
        "hazard",
        "seismic-risk",
        _hazard,
    ),
    Kind(
        "costs",
        "Your own costs",
        "Losses, budgets and programmes at your prices. Until then, every sum of money is only an illustration.",
        "Unit costs are entered, and treatments entered or imported.",
        "treatments",
        "programme-list",
        _costs,
    ),
)


def _survey() -> list[tuple[Kind, Held]]:
    memory = Memory()

    def held(kind: Kind) -> Held:
        count_up = partial(kind.held, memory.size)
        return memory.get(("held", kind.key), count_up) if kind.held in _OF_RECORDS else count_up()

    return [(kind, held(kind)) for kind in KINDS]


def _headline(found: list[tuple[Kind, Held]]) -> str:
    first = found[0][1]
    if first.state != "loaded":
        return f"{'Only examples are' if first.state == 'examples' else 'Nothing is'} loaded. Begin with your bridges."
    lacking = sum(held.state in ("missing", "examples") for _, held in found)
    if not lacking:
        return "Your bridges are loaded, and so is some of every other kind of data."
    return f"Your bridges are loaded, and {count(lacking, 'more kind')} of data would add to what is known."


def page(request: HttpRequest) -> HttpResponse:
    found = _survey()
    rows = [
        {"kind": kind, "held": held, "result": reverse(kind.result), "role": importing.IMPORTERS[kind.importer].role}
        for kind, held in found
    ]
    context = {"headline": _headline(found), "rows": rows, "held_role": role_of(request.user)}
    return render(request, "loaded/page.html", context)


def notice(request: HttpRequest, summary: Any) -> dict[str, Any] | None:
    """On the overview, in the first week after the first import, for those who can bring in more."""
    if role_of(request.user) < Role.ENGINEER:
        return None
    first = Job.objects.filter(kind="import", state=State.DONE).order_by("pk").values_list("created_at").first()
    return {} if first and timezone.now() - first[0] < _NEW_FOR else None


class LoadedKindSerializer(serializers.Serializer):
    kind = serializers.CharField()
    name = serializers.CharField()
    state = serializers.CharField(help_text="missing, examples, partial or loaded.")
    held = serializers.CharField()
    adds = serializers.CharField()
    importer = serializers.CharField(help_text="The kind of import that brings it.")


class LoadedView(views.APIView):
    """Each kind of data: how much of it is loaded, and what it adds."""

    @extend_schema(responses=LoadedKindSerializer(many=True))
    def get(self, request: Request) -> Response:
        return Response(
            [
                {"kind": kind.key, "name": kind.label, "state": held.state, "held": held.words}
                | {"adds": kind.adds, "importer": kind.importer}
                for kind, held in _survey()
            ]
        )
