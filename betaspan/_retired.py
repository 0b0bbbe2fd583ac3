"""Released functions that Betaspan itself no longer calls. They are reached only by their old locations."""

from collections.abc import Callable, Collection, Sequence
from typing import Any

import numpy as np
from django.db.models import QuerySet
from django.http import HttpRequest, HttpResponseBase

from core import results
from core.exporting import Sheet
from core.models import Job
from core.views import base
from lcc.seismic.engine import hazus
from lcc.seismic.engine.retrofit import SeismicState
from lcc.seismic.services import retrofits as current
from lcc.seismic.services.risk import COLLAPSE_MODE
from networks.models import Treatment
from reliability.engine.probability import BETA_LIMIT, FloatArray, change_period, series_beta
from reliability.evaluation import NOW, STRUCTURE, Outcome
from reliability.inputs import Inputs
from reliability.modes import recorded_effects

Retrofit = Callable[[Outcome, bool, float, int], float | None]


class Quakes(current.Quakes):
    def retrofitted(self, outcome: Outcome, states: Sequence[SeismicState]) -> FloatArray:
        """The structure's annual β with the rate of its seismic mode lowered by retrofit."""
        structure = next(check.curve for check in outcome.checks if check.key == STRUCTURE)
        curves = []
        for number, (kind, name, details) in enumerate(outcome.details["modes"], 1):
            curve = structure.others.get(f"{number}. {name}", structure.annual if number == 1 else None)
            if curve is None:
                continue
            curve = curve[NOW:][: len(states)]
            if kind == COLLAPSE_MODE:
                level = hazus.STATES.index(details["state"])
                pairs = [
                    [self.damage[key].rates[level] for key in (each, each._replace(factor=1.0))] for each in states
                ]
                after, before = np.array(pairs).T.clip(1e-300)
                curve = change_period(curve, after / before)
            curves.append(curve)
        return series_beta(np.clip(curves, -BETA_LIMIT, BETA_LIMIT), axis=0).round(4)

    def beta_after(self, outcome: Outcome, renewed: bool, factor: float, years_ahead: int) -> float | None:
        state = SeismicState(renewed, factor)
        if self.damage[state].resistance == self.damage[SeismicState(renewed)].resistance:
            return None
        return float(self.retrofitted(outcome, [state] * (years_ahead + 1))[-1])


def quakes(bridges: dict[int, Inputs], factors: Collection[float]) -> dict[int, Quakes]:
    def failing(given: Inputs) -> int | None:
        states = [model.parameters.get("state", "complete") for model in given.models if model.kind == COLLAPSE_MODE]
        return min(map(hazus.STATES.index, states), default=None)

    return {pk: Quakes(each.damage, failing(bridges[pk])) for pk, each in current.quakes(bridges, factors).items()}


def retrofits(bridges: dict[int, Inputs], factors: Collection[float]) -> dict[int, Retrofit]:
    return {pk: each.beta_after for pk, each in quakes(bridges, factors).items() if each.failing is not None}


RETROFITS = [retrofits]


def still_open(given: Inputs, treatments: Sequence[Treatment]) -> list[Treatment]:
    had = frozenset().union(*(effect.once_only for effect in recorded_effects(given.since_replacement().works)))
    return [each for each in treatments if not had & each.effect(0).once_only]


def subject_of(job: Job, records: QuerySet[Any]) -> Any:
    return results.owner(records, job)


def list_page(
    request: HttpRequest,
    template: str,
    rows: QuerySet[Any],
    sheet: Callable[[Any], Sheet],
    context: Callable[[Any], dict[str, Any]] = lambda page: {},
) -> HttpResponseBase:
    return base.list_page(request, f"lcc/seismic/{template}.html", rows, sheet, context)


def filtered_page(
    request: HttpRequest, template: str, chosen: Any, shown: tuple[str, ...], sheet: Any, context: dict[str, Any]
) -> HttpResponseBase:
    return base.list_page(request, template, chosen, sheet, lambda page: context, shown)
