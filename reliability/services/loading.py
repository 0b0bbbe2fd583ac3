"""Reading many bridges' inputs with a fixed number of queries."""

from collections import defaultdict
from collections.abc import Collection
from dataclasses import dataclass
from datetime import timedelta
from typing import Any

from django.db import connection
from django.db.models import F, Q, TextField
from django.db.models.functions import Cast
from django.utils import timezone

from inventory import models as inventory
from inventory.models.records import DatedRecord
from reliability import inputs, lines
from reliability.assumptions import Assumptions
from reliability.models import AcceptanceLine, BridgeLine, FailureModel, Policy
from reliability.modes import AUTOMATIC, MODES, Mode, screening
from reliability.modes._ratings import needs_estimate
from reliability.services import _rows, _severe, _tidying

_AUTOMATIC = inputs.Inputs._fields.index("automatic")  # `_replace` would take several times as long


@dataclass(frozen=True)
class Loaded:
    """`inputs` and `revisions` are by bridge id. A revision is read before the records, so it is never too new."""

    inputs: dict[int, inputs.Inputs]
    revisions: dict[int, int]
    assumptions: Assumptions
    epoch: str


def load(bridge_ids: Collection[int], *, for_plans: bool = False) -> Loaded:
    """The inputs of up to a few thousand bridges. An id that no longer exists is left out.

    `for_plans` adds what the modes need to answer for planned work, which no assessment stores.
    """
    policy, bridge_ids = Policy.current(), set(bridge_ids)
    epoch, year = policy.epoch, timezone.localdate().year
    rows = inventory.Bridge.objects.filter(_rows.of("pk", bridge_ids)).order_by("pk")
    bridges = list(
        _rows.plain(rows.values_list("pk", "revision", "site_id", "inspection_months", *inputs.Facts._fields))
    )
    stored = list(AcceptanceLine.objects.all())
    by_id, by_key = {line.pk: line.as_input() for line in stored}, {line.key: line.as_input() for line in stored}
    own = dict(BridgeLine.objects.filter(_rows.of("bridge_id", bridge_ids)).values_list("bridge_id", "line_id"))
    inspections = _grouped(inventory.Inspection, inputs.Inspection, bridge_ids)
    ratings = _grouped(inventory.LoadRating, inputs.Rating, bridge_ids)
    works = _grouped(inventory.Work, inputs.Work, bridge_ids)
    _tidying.date_against_work(inventory.Inspection, inspections, works)
    _tidying.date_against_work(inventory.LoadRating, ratings, works)
    severe = _severe.load(bridge_ids, works)
    spans = _grouped(inventory.Span, inputs.Span, bridge_ids)
    traffic = _grouped(inventory.TrafficPeriod, inputs.Traffic, bridge_ids)
    surveys = _grouped(inventory.AxleSurvey, inputs.Survey, {row[2] for row in bridges} - {None}, "site_id")
    models = _models(bridge_ids, by_key, for_plans)
    horizon, assumptions_id, default_line = policy.horizon_years, policy.assumptions_id, policy.default_line_id or 0
    loaded = {
        pk: inputs.Inputs(
            year,
            horizon,
            assumptions_id,
            by_id.get(own.get(pk, default_line)),
            by_key[lines.SCREENING],
            inputs.Facts._make(facts),
            _tidying.worst_of_each_day(inspections.get(pk, ())),
            ratings.get(pk, ()),
            works.get(pk, ()),
            spans.get(pk, ()),
            traffic.get(pk, ()),
            surveys.get(site_id, ()),
            models.get(pk, ()),
            months or policy.inspection_months,
            collapse_level=policy.collapse_level,
            severe=severe.get(pk, ()),
        )
        for pk, _, site_id, months, *facts in bridges
    }
    _add_automatic(loaded, by_key, for_plans)
    if fitted := tuple(policy.estimator.get("coefficients", ())):
        loaded |= {pk: given._replace(estimator=fitted) for pk, given in loaded.items() if needs_estimate(given)}
    return Loaded(loaded, {row[0]: row[1] for row in bridges}, policy.assumptions.parsed(), epoch)


def _grouped(model: Any, record: Any, ids: Collection[int], owner: str = "bridge_id") -> dict[int, tuple[Any, ...]]:
    """Each owner's rows as `record`s, in the order of their first field."""
    first, *others = record._fields
    rows = model.objects.filter(_rows.of(owner, ids)).order_by(owner, F(first).asc(nulls_first=True), "pk")
    rows = rows.filter(withdrawn="") if issubclass(model, DatedRecord) else rows
    rows = rows.annotate(is_return=Q(vintage__isnull=False)) if record is inputs.Inspection else rows
    # SQLite holds a date as ISO text already.
    is_parsed = first == "date" and connection.vendor != "sqlite"
    rows = rows.values_list(owner, Cast(first, TextField()) if first == "date" and not is_parsed else first, *others)
    groups: dict[int, list[Any]] = defaultdict(list)
    for pk, *values in rows if record is inputs.Survey else _rows.plain(rows):  # a survey holds JSON
        if is_parsed and values[0]:
            values[0] = values[0].isoformat()
        if record is inputs.Inspection:
            values[-1] = bool(values[-1])
        groups[pk].append(record._make(values))
    return {pk: tuple(group) for pk, group in groups.items()}


def _data(mode: Mode, bridge_ids: list[int], for_plans: bool) -> dict[int, Any]:
    read = (for_plans and mode.load_for_plans) or mode.load
    return read(bridge_ids) if read and bridge_ids else {}


def _add_automatic(loaded: dict[int, inputs.Inputs], usual: dict[Any, inputs.Line], for_plans: bool) -> None:
    """Name in each bridge's inputs the modes that apply to it, so that they count in its fingerprint."""
    for kind, mode in AUTOMATIC.items():
        if mode is screening.MODE or mode.applies is None:
            continue
        ids = [pk for pk, given in loaded.items() if mode.applies(given)]
        data = _data(mode, ids, for_plans)
        bare = (inputs.Model(kind, mode.label, {}, False, usual[mode.usual_line]),)
        for pk in data if mode.load else ids:
            given, added = loaded[pk], (bare[0]._replace(data=data[pk]),) if pk in data else bare
            loaded[pk] = inputs.Inputs._make((*given[:_AUTOMATIC], given.automatic + added, *given[_AUTOMATIC + 1 :]))


def _models(
    bridge_ids: Collection[int], usual: dict[Any, inputs.Line], for_plans: bool
) -> dict[int, tuple[inputs.Model, ...]]:
    stored = list(FailureModel.objects.filter(_rows.of("bridge_id", bridge_ids)))
    data = {
        kind: _data(mode, sorted({model.bridge_id for model in stored if model.kind == kind}), for_plans)
        for kind, mode in MODES.items()
    }
    works = list(inventory.Work.objects.filter(bridge_id__among={model.bridge_id for model in stored}))
    worked = defaultdict(list)
    for work in works:
        worked[work.bridge_id].append(work)
    renewed = {work.bridge_id: (work.date, work.created_at) for work in works if work.renew}
    groups: dict[int, tuple[inputs.Model, ...]] = defaultdict(tuple)
    for model in stored:
        line, extra = usual[MODES[model.kind].usual_line], data[model.kind].get(model.bridge_id)
        if resolve := MODES[model.kind].resolve:
            extra = resolve(model.bridge_id, model.parameters)
        saved = (timezone.localdate(model.updated_at), model.updated_at)
        superseded = model.replaces_screening and model.bridge_id in renewed and saved < renewed[model.bridge_id]
        groups[model.bridge_id] += (
            inputs.Model(
                *(model.kind, model.name, model.parameters, model.replaces_screening, line, extra, superseded),
                cause=model.cause,
                best_estimate=model.best_estimate,
                dated=_dated(model, worked[model.bridge_id]) if model.bridge_id in worked else None,
                partial=model.replaces_screening and not model.covers_strength,
            ),
        )
    return groups


def _dated(model: FailureModel, works: list[inventory.Work]) -> str:
    """The first day whose work the model does not include. On its own day, that depends on which was entered first."""
    day = model.dated or timezone.localdate(model.updated_at)
    includes_that_day = any(work.date == day and work.created_at < model.updated_at for work in works)
    return (day + timedelta(days=includes_that_day)).isoformat()
