"""The stock ranked by seismic risk. Each bridge's row is rewritten when the bridge, its curve or the costs change."""

from collections.abc import Callable, Iterable, Sequence
from typing import Any

from django.db import transaction
from django.db.models import BooleanField, Count, ExpressionWrapper, F, Q, QuerySet, Sum
from django.urls import reverse

from core import jobs, results
from core.bulk import batches, insert_rows
from core.exporting import Sheet
from core.models import Job, State
from inventory._selection import WHOLE, Selection
from inventory.models import Bridge
from lcc.seismic.models import BridgeRisk, HazardLink
from lcc.seismic.services import risk
from networks.models import CostBasis
from networks.services.costs import Economics, economics
from reliability.inputs import METHOD_VERSION

JOB = "seismic-risk"
FIGURES = (*BridgeRisk.RATES, "loss_ratio", "replacement_cost", "expected_annual_loss")
_RESULT = ("hazus_class", *FIGURES, "reason", "cautions")
_SIZE_ASSUMED = "Its length or width is not recorded, so its replacement cost rests on an assumed size."


def ranked() -> QuerySet[BridgeRisk]:
    return BridgeRisk.objects.order_by(F("expected_annual_loss").desc(nulls_last=True), "pk")


def cost_stamp() -> str:
    """Changes whenever the cost basis or the method does."""
    return results.stamp(METHOD_VERSION, *CostBasis.objects.values_list())


def stale() -> QuerySet[BridgeRisk]:
    return BridgeRisk.objects.exclude(_current())


def _current() -> Q:
    return Q(revision=F("bridge__revision"), cost_basis=cost_stamp())


def summary(rows: QuerySet[BridgeRisk]) -> dict[str, Any]:
    """Totals over some of the ranking. The loss and the collapses are None where no bridge's risk is known."""
    return rows.aggregate(
        known=Count("pk", filter=Q(loss_ratio__isnull=False)),
        unknown=Count("pk", filter=Q(loss_ratio=None)),
        expected_annual_loss=Sum("expected_annual_loss"),
        collapses_a_year=Sum("collapse_rate"),
    )


def overview(selection: Selection = WHOLE) -> dict[str, Any]:
    totals, basis = summary(BridgeRisk.objects.filter(selection.q("bridge__"))), CostBasis.current()
    return totals | {
        "without_hazard": Bridge.objects.filter(selection.q()).count() - totals["known"] - totals["unknown"],
        "stale": stale().count(),
        "currency": basis.currency,
        "example_costs": basis.is_example,
        "example_hazard": HazardLink.objects.filter(selection.q("bridge__"), curve__is_example=True).exists(),
    }


def cautions(damage: risk.Damage, money: Economics) -> list[str]:
    return damage.cautions + [_SIZE_ASSUMED] * bool({"length_m", "deck_width_m"} & set(money.assumed))


def refresh(bridge_ids: Iterable[int]) -> None:
    for ids in batches(bridge_ids, risk.BATCH):
        _calculate(ids)()


def start(user: Any = None) -> Job:
    return jobs.start(JOB, "Update the seismic ranking", user=user, next_url=reverse("seismic-risk"))


def running() -> Job | None:
    return Job.objects.filter(kind=JOB, state__in=(State.QUEUED, State.RUNNING)).first()


def run(job: Job) -> jobs.Split:
    return jobs.Split(list(stale().order_by("pk").values_list("pk", flat=True)), risk.BATCH, {"updated": 0})


def run_chunk(job: Job, bridge_ids: list[int]) -> Callable[[], jobs.Result]:
    return _calculate(bridge_ids)


def follow_bridges(bridge_ids: Sequence[int], **signal: Any) -> None:
    """The receiver for a changed bridge or record. A few bridges take less time than a job would to start."""
    for ids in batches(bridge_ids, risk.BATCH):
        concerned = Q(seismic_risk__isnull=False) | Q(hazardlink_set__isnull=False)
        refresh(set(Bridge.objects.filter(concerned, pk__among=set(ids)).values_list("pk", flat=True)))


def follow_assessments(bridge_ids: Sequence[int], **signal: Any) -> None:
    """The receiver for new assessments, which is how the command line's imports of bridges reach the ranking."""
    refresh(list(stale().filter(pk__among=set(bridge_ids)).values_list("pk", flat=True)))


def follow_stock(raw: bool = False, created: bool = False, **signal: Any) -> None:
    """The receiver for an import and for changed costs."""
    if not (raw or created) and stale().exists():
        start()


def sheet(rows: QuerySet[BridgeRisk]) -> Sheet:
    facts = ("identifier", "region", "name", "latitude", "longitude")
    currency = CostBasis.current().currency
    marked = rows.annotate(is_stale=ExpressionWrapper(~_current(), BooleanField()))
    held = marked.values_list(*(f"bridge__{name}" for name in facts), *_RESULT, "is_stale")
    lines = (
        [*(None if value == "" else value for value in values), currency, is_stale]
        for *values, is_stale in held.iterator(5000)
    )
    return Sheet("seismic-risk", (*facts, *_RESULT, "currency", "stale"), lines)


def current_sheet(selection: Selection = WHOLE) -> Sheet:
    """For the command line, where no worker may have heard of the latest changes."""
    refresh(list(stale().values_list("pk", flat=True)))
    return sheet(ranked().filter(selection.q("bridge__")))


def _calculate(bridge_ids: list[int]) -> Callable[[], jobs.Result]:
    stamp = cost_stamp()
    linked = HazardLink.objects.filter(bridge_id__in=bridge_ids).values_list("bridge_id", flat=True)
    exposures = risk.load(set(linked))
    money = economics(Bridge.objects.filter(pk__in=exposures))
    rows = {pk: _row(found, money[pk]) for pk, found in risk.assess(exposures).items() if pk in money}

    @transaction.atomic
    def store() -> jobs.Result:
        locked = Bridge.objects.filter(pk__in=bridge_ids).order_by("pk").select_for_update()
        revisions = dict(locked.values_list("pk", "revision"))
        # A bridge that has changed meanwhile keeps the row of that change.
        current = [pk for pk in revisions if pk not in exposures or exposures[pk].revision == revisions[pk]]
        BridgeRisk.objects.filter(pk__in=current).delete()
        new = [(pk, revisions[pk], stamp, *rows[pk]) for pk in current if pk in rows]
        insert_rows(BridgeRisk, ("bridge_id", "revision", "cost_basis", *_RESULT), new)
        return {"updated": len(new)}

    return store


def _row(found: risk.Damage | risk.Unknown, money: Economics) -> tuple[Any, ...]:
    if isinstance(found, risk.Unknown):
        return *[None] * (1 + len(FIGURES)), str(found), ""
    ratio, cost = float(found.losses.sum()), money.replacement_cost
    figures = (*found.rates.tolist(), ratio, cost, ratio * cost)
    return found.resistance.hazus_class, *figures, "", "\n".join(cautions(found, money))


def describe(bridge: Bridge) -> dict[str, Any]:
    """One bridge, calculated afresh, with all that its figures rest on. `reason` says why any are missing."""
    exposure = risk.load([bridge.pk])[bridge.pk]
    found: dict[str, Any] = {"exposure": exposure, "resistance": None, "damage": None, "reason": ""}
    try:
        found["resistance"] = own = risk.resistance(exposure)
        found["damage"] = damage = risk.damages([(own, risk.link_for(exposure, own.measure))])[0]
    except risk.Unknown as gap:
        return found | {"reason": str(gap)}
    money = economics(Bridge.objects.filter(pk=bridge.pk))[bridge.pk]
    cost = money.replacement_cost
    return found | {
        "states": damage.by_state(cost),
        "replacement_cost": cost,
        "expected_annual_loss": float(damage.losses.sum()) * cost,
        "cautions": cautions(damage, money),
    }
