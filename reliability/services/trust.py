"""The stock's implied collapse rates beside observed ones, and the owner's own record, which sets their level."""

from dataclasses import dataclass
from typing import Any

from django.db.models import Count, F, Q, QuerySet, Sum

from core.models import Job, State
from inventory.codes import Scour
from reliability.engine import collapse
from reliability.models import DeteriorationFit, Policy, Standing
from reliability.services import assessing

_STABLE = (Scour.WITHIN_FOOTING, Scour.PROTECTED, Scour.STABLE, Scour.DRY)
_COOK_2017, _NEW_YORK = "Cook and Barr", "New York State DOT"


@dataclass(frozen=True)
class Comparison:
    """A rate a bridge and year, or a share of collapses. `implied` is None where the stock has no such bridge."""

    key: str
    label: str
    bridges: int
    implied: float | None
    observed: float
    source: str
    observed_range: tuple[float, float] | None = None

    @property
    def ratio(self) -> float | None:
        return self.implied and self.implied / self.observed


def open_bridges() -> QuerySet[Standing]:
    return Standing.objects.filter(collapse_rate__isnull=False).exclude(bridge__service="closed")


def report() -> dict[str, Any]:
    """Earthquakes are left out of the rates, because the observed ones come from a state that has few."""
    everyday = F("collapse_traffic") + F("collapse_scour") + F("collapse_flood") + F("collapse_other")
    water, evaluated = F("collapse_scour") + F("collapse_flood"), ~Q(bridge__scour__in=("", Scour.NO_WATER))
    poor, posted = Q(bridge__condition="poor"), Q(bridge__service="posted")
    sums = open_bridges().aggregate(
        bridges=Count("pk"),
        poor_bridges=Count("pk", filter=poor),
        posted_bridges=Count("pk", filter=posted),
        coded_bridges=Count("pk", filter=evaluated),
        estimated=Count("chance_below"),
        with_hazard=Count("collapse_earthquake"),
        water_unknown=Count("pk", filter=Q(marks__contains="water-unknown")),
        everyday=Sum(everyday, default=0.0),
        poor=Sum(everyday, filter=poor, default=0.0),
        posted=Sum("collapse_traffic", filter=posted, default=0.0),
        coded=Sum(water, filter=evaluated, default=0.0),
        stable=Sum(water, filter=Q(bridge__scour__in=_STABLE), default=0.0),
        **{cause: Sum(f"collapse_{cause}", default=0.0) for cause in collapse.CAUSES},
    )
    bridges, whole = sums["bridges"], sums["everyday"]

    def rate(key: str, label: str, count: str, *observed: Any) -> Comparison:
        return Comparison(key, label, sums[count], sums[key] / sums[count] if sums[count] else None, *observed)

    def share(key: str, label: str, part: float, observed: float) -> Comparison:
        return Comparison(key, label, bridges, part / whole if whole else None, observed, _NEW_YORK)

    stable = sums["stable"] / sums["coded"] if sums["coded"] else None
    policy, fit = Policy.current(), DeteriorationFit.objects.first()
    return {
        **{name: sums[name] for name in ("bridges", "estimated", "with_hazard", "water_unknown")},
        "collapses_a_year": {cause: sums[cause] for cause in collapse.CAUSES},
        "rates": [
            rate("everyday", "All bridges", "bridges", 1 / 4700, "Cook et al.", (1 / 6900, 1 / 2700)),
            rate("poor", "Poor bridges", "poor_bridges", 1 / 1200, _COOK_2017),
            rate("posted", "Posted bridges, by overload", "posted_bridges", 1 / 3500, _COOK_2017),
        ],
        "shares": [
            share("water", "Scour and floods", sums["scour"] + sums["flood"], 0.58),
            share("traffic", "Overload and decay", sums["traffic"], 0.12 + 0.04),
            share("other", "Collision, fire and the rest", sums["other"], 1 - 0.58 - 0.16 - 0.01),
            Comparison("stable", "Of those by water, rated stable", sums["coded_bridges"], stable, 0.57, _COOK_2017),
        ],
        "own_record": {
            "collapses": policy.collapses_seen,
            "years": policy.collapse_years,
            "expected": policy.collapse_years and whole / policy.collapse_level * policy.collapse_years,
            "level": policy.collapse_level,
        },
        "deterioration": fit and fit.back_test,
        "estimate": {name: value for name, value in policy.estimator.items() if name != "stamp"},
    }


def follow_level(job: Job, **signal: Any) -> None:
    """The receiver for a finished job. Once the stock is assessed, the owner's record is set against its rates."""
    if job.kind != "assess" or job.state != State.DONE:
        return
    policy, level = Policy.current(), 1.0
    if policy.collapses_seen is not None and policy.collapse_years:
        if assessing.stale().exists():
            return
        sums = open_bridges().aggregate(
            all=Sum("collapse_rate", default=0), quakes=Sum("collapse_earthquake", default=0)
        )
        expected = (sums["all"] - sums["quakes"]) / policy.collapse_level * policy.collapse_years
        prior = policy.assumptions.parsed().collapse.prior_collapses
        # Two figures are all that a count can support, and keep a small change from reassessing the whole stock.
        level = float(f"{collapse.level(policy.collapses_seen, expected, prior):.2g}") if expected else 1.0
    if level != policy.collapse_level:
        policy.collapse_level = level
        policy.save()
