"""What a restriction or work in a chosen year would do to a bridge's curve. Nothing is stored."""

from typing import Annotated, Any, Self

from pydantic import Field, model_validator

from core._apart.site import CALCULATIONS
from core.errors import Refused
from core.schema import FieldError, Schema, Year
from inventory.models import Bridge
from reliability import _collapse
from reliability.engine.effects import Effect
from reliability.evaluation import NOW, year_due
from reliability.models import FailureModel
from reliability.services.forecasting import Forecaster, Future

_YEARS = ("restriction_year", "repair_year", "strengthening_year", "retrofit_year", "countermeasure_year")


class WhatIf(Schema):
    restriction_year: Year | None = Field(None, title="Restrict loads from (year)")
    load_percent: Annotated[float, Field(ge=10, le=200)] = Field(75, title="to this share of today's (%)")
    repair_year: Year | None = Field(None, title="Repair in (year)")
    repair_to: Annotated[int, Field(ge=1, le=9)] = Field(
        8, title="to this condition (1 to 9)", description="A detailed model counts only a repair to 7 or better."
    )
    strengthening_year: Year | None = Field(None, title="Strengthen in (year)")
    capacity_percent: Annotated[float, Field(ge=1, le=500)] = Field(20, title="by this much (%)")
    retrofit_year: Year | None = Field(None, title="Retrofit for earthquakes in (year)")
    seismic_percent: Annotated[float, Field(ge=1, le=900)] = Field(50, title="to withstand this much more shaking (%)")
    countermeasure_year: Year | None = Field(None, title="Protect against scour in (year)")

    @model_validator(mode="after")
    def _changes_something(self) -> Self:
        if all(getattr(self, name) is None for name in _YEARS):
            raise FieldError(
                "restriction_year", "give the year of a restriction, a repair, a strengthening or other work"
            )
        return self

    def effects(self) -> list[Effect]:
        candidates = [
            Effect(self.restriction_year or 0, load_factor=self.load_percent / 100),
            Effect(self.repair_year or 0, repair_to=self.repair_to),
            Effect(self.strengthening_year or 0, capacity_factor=1 + self.capacity_percent / 100),
            Effect(self.retrofit_year or 0, seismic_factor=1 + self.seismic_percent / 100),
            Effect(self.countermeasure_year or 0, scour_protection=True),
        ]
        return [effect for effect in candidates if effect.year]


def calculate(bridge: Bridge, change: WhatIf) -> dict[str, Any]:
    """The curves with the change. `years_below` counts the years, from this one on, that β spends under the line."""
    if FailureModel.objects.filter(bridge=bridge).exists():  # a detailed model may sample for many seconds
        return CALCULATIONS.run_with_records(_calculate, bridge, change)
    return _calculate(bridge, change)


def _calculate(bridge: Bridge, change: WhatIf) -> dict[str, Any]:
    forecaster = Forecaster([bridge.pk])
    given, before = forecaster.inputs[bridge.pk], forecaster.present[bridge.pk]
    [after] = forecaster.forecast([(bridge.pk, change.effects())])
    beta, target = after.beta, after.target_beta
    if before.beta is None or beta is None or target is None:
        raise Refused(f"This bridge has no curve to change. {before.reason or after.reason}")
    first_year = given.last_year + 1 - len(beta)
    for name in _YEARS:
        if (year := getattr(change, name)) and not first_year <= year <= given.last_year:
            raise Refused(f"{name}: must be from {first_year} to {given.last_year}, the years of this bridge's curve")
    last_change = max(given.year, *(effect.year for effect in change.effects()))
    later = (beta[last_change - first_year :] < target).nonzero()[0]
    return {
        "years": list(range(first_year, given.last_year + 1)),
        "beta": beta,
        "others": {
            name: values for name, values in after.outcome.series.items() if name not in ("beta", "lower", "upper")
        },
        "basis": before.outcome.basis,
        "target_beta": target,
        "year_due": year_due(beta, target, given.year),
        "year_due_before": before.outcome.year_due,
        "last_change": last_change,
        "beta_after_change": beta[last_change - first_year],
        "year_due_after_change": last_change + int(later[0]) if len(later) else None,
        "years_below": int((beta[NOW:] < target).sum()),
        "collapse_rate_after_change": _rate(after, last_change - given.year),
        "collapse_rate_before": _rate(before, last_change - given.year),
        "years_below_before": int((before.beta[NOW:] < target).sum()),
    }


def _rate(future: Future, years_ahead: int) -> float | None:
    rates = _collapse.total(future.outcome.collapse)
    return None if rates is None else float(rates[years_ahead])
