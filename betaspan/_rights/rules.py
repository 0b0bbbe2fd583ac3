"""The rule for each model. A model that is not here, and is no record of a bridge, is refused to a limited user."""

from collections.abc import Iterator, Sequence
from functools import cache
from typing import Any

from django.contrib.auth.models import User
from django.db.models import Model, QuerySet

from core import _guarding
from inventory._limits import keeping
from inventory._limits.rules import Free, Limit, OfBridge, Refitted, Rule, Serving
from inventory._selection import reading
from inventory.models import Bridge, BridgeRecord

_FREE_APPS = ("auth", "authtoken", "axes", "sessions")  # only an administrator has routes to another's
_FREE = (
    *("core.Change", "core.JobChunk", "core.Journal", "core.JournalPart", "core.Upload", "inventory.SavedSelection"),
    *("reliability.Assessment", "reliability.Standing", "reliability.Snapshot", "reliability.ConditionSnapshot"),
    *("reliability.BridgeHealth", "reliability.GroupHealth", "networks.BridgeWorth", "networks.PlanItem"),
    *("lcc.BridgeRisk", "lcc.Shortfall"),
)
_RESULT = ("job_id", "stamp", "calculated_at", "result")
_SHARED_JOBS = {
    **dict.fromkeys(["deterioration", "element-fit"], "fits"),
    **dict.fromkeys(["routes", "place", "critical"], "networks"),
    "attach-hazard": "hazard curves",
    "yield-spectra": "spectra",
}
_SHARED_IMPORTS = {
    "network": "networks",
    "treatments": "catalogue of treatments",
    "ground-motion": "ground motions",
    "shakemap": "earthquakes",
}


class _Jobs(Rule):
    """A job's own writes are held to the limit as it runs. This refuses at once those that could only fail."""

    def is_free(self, names: Sequence[str] | None) -> bool:
        return names is not None or not _guarding.in_request()

    def denial(self, limit: Limit, rows: QuerySet[Any], names: Sequence[str] | None) -> str:
        kind = rows.filter(kind__in=_SHARED_JOBS).values_list("kind", flat=True).first()
        return limit.shared(_SHARED_JOBS[kind]) if kind else ""


class _Alerts(OfBridge):
    """They are raised and cleared by calculation, but acknowledged by people. A summary follows its findings."""

    def is_free(self, names: Sequence[str] | None) -> bool:
        return not {"acknowledged_at", "acknowledged_by"}.intersection(names or ())

    def denial(self, limit: Limit, rows: QuerySet[Any], names: Sequence[str] | None) -> str:
        denial = super().denial(limit, rows.exclude(bridge=None), None)
        return denial and f"{denial} Choose those as your selection, to acknowledge only their alerts."


class _Projects(OfBridge):
    """They come and go with their programme's calculation, but are marked as committed or done by people."""

    def is_free(self, names: Sequence[str] | None) -> bool:
        return names is None


def _through(path: str) -> Serving:
    return Serving(lambda rows: [Bridge.objects.filter(**{f"{path}__in": rows})])


def _using_stress(records: QuerySet[Any]) -> list[QuerySet[Bridge]]:
    from reliability.services import _undoing

    return [_undoing._users(set(records.values_list("pk", flat=True)))]


def _programmed(programmes: QuerySet[Any]) -> Iterator[QuerySet[Bridge]]:
    from lcc.planning.services.programme.calculating import in_scope

    return (in_scope(parameters.get("scope") or {}) for parameters in programmes.values_list("parameters", flat=True))


class _Budgets(Serving):
    def denial(self, limit: Limit, rows: QuerySet[Any], names: Sequence[str] | None) -> str:
        path = "" if rows.model._meta.model_name == "plan" else "plan__"
        if rows.filter(**{f"{path}network__isnull": False}).exists():
            return limit.shared("networks and their budgets")
        return super().denial(limit, rows, names)


def _budgets(path: str) -> Rule:
    def bridges(rows: QuerySet[Any]) -> Iterator[QuerySet[Bridge]]:
        return (Bridge.objects.filter(reading.kept(query).q()) for query in set(rows.values_list(path, flat=True)))

    return _Budgets(bridges, "covers")


_RULES: dict[str, Rule] = {
    **dict.fromkeys(_FREE, Free()),
    "core.Job": _Jobs(),
    "inventory.Bridge": OfBridge(("pk",)),
    "inventory.Alias": OfBridge(),
    "inventory.Attachment": OfBridge(("inspection__bridge",)),
    "inventory.Site": _through("site"),
    "inventory.AxleSurvey": _through("site__surveys"),
    "inventory.StressRecord": Serving(_using_stress),
    "reliability.Alert": _Alerts(),
    "reliability.Policy": Refitted(),
    "reliability.SignOff": OfBridge(("assessment__bridge",)),
    "networks.Network": Rule(derived=("revision",)),
    "networks.Placement": OfBridge(),
    "networks.Placement_links": OfBridge(("placement__bridge",)),
    "networks.Action": OfBridge(("bridge", "placement__bridge")),
    "networks.Plan": _budgets("selection"),
    "networks.Plan_treatments": _budgets("plan__selection"),
    "lcc.StrategyComparison": OfBridge(),
    "lcc.Programme": Serving(_programmed, "covers"),
    "lcc.Project": _Projects(),
    "lcc.Commitment": OfBridge(),
    "lcc.Earthquake": Rule(derived=_RESULT),
    "lcc.Finding": OfBridge(),
    "lcc.HazardCurve": _through("hazardlink_set__curve"),
}


@cache
def rule_of(model: type[Model]) -> Rule:
    meta = model._meta
    if meta.label in _RULES:
        return _RULES[meta.label]
    if issubclass(model, BridgeRecord):
        return OfBridge()
    is_personal = meta.app_label == "core" and any(f.name == "user" and f.related_model is User for f in meta.fields)
    return Free() if is_personal or meta.app_label in _FREE_APPS else Rule()


def limit_of(username: str) -> Limit | None:
    selection = keeping.in_force(username)
    return None if selection is None else Limit(selection, rule_of, _SHARED_IMPORTS)
