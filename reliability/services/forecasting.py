"""A bridge's future under planned work. Budgets, strategies, programmes and the what-if all ask here."""

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, field
from functools import cached_property, partial

import numpy as np

from core.bulk import batches
from reliability import _collapse, _condition
from reliability._condition import Outlook, State
from reliability._parts import models_of
from reliability.assumptions import Assumptions
from reliability.engine.effects import Effect
from reliability.engine.probability import FloatArray, pf_from_beta
from reliability.evaluation import NOW, Outcome, evaluate
from reliability.inputs import FORECAST_YEARS
from reliability.modes import mode_of, recorded_effects
from reliability.services.loading import load

_BATCH = 2000


@dataclass(frozen=True)
class Future:
    """One bridge under one plan. `beta` is None where it has no curve, and `reason` says why.

    `beta` ends with the forecast, and is for the check that gives the bridge's verdict with nothing done, so that
    every plan is judged against the same `target_beta`. In a year when that check holds and another is below its own
    line, `beta` is as far below this one.
    """

    outcome: Outcome
    beta: FloatArray | None
    target_beta: float | None
    _outlook: Callable[[], Outlook | None] = field(default=lambda: None, repr=False, compare=False)

    @property
    def condition(self) -> Outlook | None:
        """The chances of its ratings and classes from this year on, with or without a curve. None if it is unknown."""
        return self._outlook()

    @property
    def reason(self) -> str:
        gap = self.outcome.gap
        return (
            f"It is below its line, and no work can be shown to bring it above. {gap}" if gap else self.outcome.reason
        )

    @property
    def annual_pf(self) -> FloatArray | None:
        """The notional Pf, from this year on. None where it is unknown, as it is with a β for one axle only."""
        if not self.outcome.series or "per-axle" in self.outcome.marks:
            return None
        return pf_from_beta(self.outcome.annual[NOW:])

    def collapse_pf(self, leaving_out: str = "") -> FloatArray | None:
        """The chance of collapse in each year from this one on, 1 - exp(-rate), by all causes or all but one."""
        rate = _collapse.total(self.outcome.collapse, leaving_out)
        return None if rate is None else -np.expm1(-rate)


class Forecaster:
    """Up to a few thousand bridges, read once. `inputs`, and `present`, their future with nothing done, are by id."""

    def __init__(self, bridge_ids: Collection[int]) -> None:
        loaded = load(bridge_ids, for_plans=True)
        self.inputs, self._assumptions = loaded.inputs, loaded.assumptions
        self._models = {pk: models_of(given) for pk, given in self.inputs.items()}
        outcomes = evaluate(list(self.inputs.values()), self._assumptions, remember=True)
        self._states = {pk: _condition.state_of(given, self._assumptions) for pk, given in self.inputs.items()}
        outlooks = self._outlooks([(pk, ()) for pk in self.inputs])
        self.present = {
            pk: _future(each, each, outlook)
            for pk, each, outlook in zip(self.inputs, outcomes, outlooks.each(), strict=True)
        }

    def forecast(self, cases: Sequence[tuple[int, Sequence[Effect]]]) -> list[Future]:
        """The future of each (bridge id, planned work). Nothing is stored."""
        futures = []
        for batch in batches(cases, _BATCH):
            bridges, planned = [self.inputs[pk] for pk, _ in batch], [effects for _, effects in batch]
            outcomes = evaluate(bridges, self._assumptions, planned, remember=True)
            for (pk, _), outcome, outlook in zip(batch, outcomes, self._outlooks(batch).each(), strict=True):
                futures.append(_future(self.present[pk].outcome, outcome, outlook))
        return futures

    def condition_state(self, bridge_id: int) -> State | None:
        return self._states[bridge_id]

    def _outlooks(self, cases: Sequence[tuple[int, Sequence[Effect]]]) -> "_Outlooks":
        year = self.inputs[cases[0][0]].year if cases else 0
        return _Outlooks([(self._states[pk], planned) for pk, planned in cases], self._assumptions, year)

    def is_slow(self, bridge_id: int) -> bool:
        """Whether each plan for this bridge takes long enough that a search should try fewer."""
        return any(mode_of(model.kind).slow for model in self._models[bridge_id])

    def responds_to(self, bridge_id: int) -> frozenset[str]:
        """The kinds of work that act on any of the bridge's modes."""
        return frozenset(kind for model in self._models[bridge_id] for kind in mode_of(model.kind).work)

    def has_had(self, bridge_id: int) -> frozenset[str]:
        """The once-only kinds of work that the present structure has had, by any of its records."""
        recorded = [effect.once_only for effect in recorded_effects(self.inputs[bridge_id].since_replacement().works)]
        return frozenset().union(*recorded, *(mode_of(each.kind).done(each.data) for each in self._models[bridge_id]))


class _Outlooks:
    """The condition of a batch of cases. It is calculated for all when the first is asked for, as few plans need it."""

    def __init__(
        self, cases: Sequence[tuple[State | None, Sequence[Effect]]], assumptions: Assumptions, year: int
    ) -> None:
        self._cases, self._assumptions, self._year = cases, assumptions, year

    def each(self) -> list[Callable[[], Outlook | None]]:
        return [partial(self._at, place) for place in range(len(self._cases))]

    def _at(self, place: int) -> Outlook | None:
        return self._all.get(place)

    @cached_property
    def _all(self) -> dict[int, Outlook]:
        known = {place: (state, planned) for place, (state, planned) in enumerate(self._cases) if state}
        outlooks = _condition.outlooks(list(known.values()), self._assumptions, self._year, self._year + FORECAST_YEARS)
        return dict(zip(known, outlooks, strict=True))


def _future(present: Outcome, outcome: Outcome, outlook: Callable[[], Outlook | None]) -> Future:
    checks = {check.key: check for check in outcome.checks}
    if not present.series or present.gap or any(check.key not in checks for check in present.checks):
        return Future(outcome, None, present.target_beta, outlook)
    own = checks.pop(present.checks[0].key)
    beta = own.curve.beta
    for other in checks.values():
        size = min(len(beta), len(other.curve.beta))
        if (short := other.curve.beta[-size:] < other.target).any():
            short &= own.curve.beta[-size:] >= own.target
            restated = np.minimum(beta[-size:], own.target + (other.curve.beta[-size:] - other.target))
            beta = np.concatenate([beta[:-size], np.where(short, restated, beta[-size:])])
    return Future(outcome, beta, own.target, outlook)
