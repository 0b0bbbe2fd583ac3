"""Kinds of year: an ordinary one, and one for each event. Within any one kind, bridges fail independently."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy

from networks.engine.routes import Route
from reliability.engine.probability import FloatArray

_SHIFT_LIMIT = 40.0  # of a probit: beyond it every chance is 0 or 1
_HALVINGS = 52


@dataclass(frozen=True, eq=False)
class Years:
    """`own` is each bridge's Pf in an ordinary year, with a row a bridge and a column a case, such as a calendar year.

    At most one event comes in a year. Event e has the probability `annual[e]`, and fails each bridge with
    `chances[e]`, on top of its own Pf. Those have `own`'s shape, or one column for all cases. Kind 0 is the ordinary
    year, and kind e + 1 that of event e.
    """

    own: FloatArray
    annual: Sequence[float]
    chances: Sequence[FloatArray]

    @cached_property
    def weights(self) -> FloatArray:
        return np.array([max(1 - float(np.sum(self.annual)), 0.0), *self.annual])

    @property
    def cases(self) -> int:
        return self.own.shape[1]

    def pf(self, kind: int) -> FloatArray:
        """By bridge and case."""
        return either(self.own, self.chances[kind - 1]) if kind else self.own

    def in_case(self, case: int) -> FloatArray:
        """By bridge and kind."""
        own = self.own[:, case]
        return np.column_stack([own, *(either(own, each[:, case % each.shape[1]]) for each in self.chances)])

    def of(self, bridges: Sequence[int]) -> "Years":
        rows = list(bridges)
        return Years(self.own[rows], self.annual, [each[rows] for each in self.chances])

    def overall(self) -> FloatArray:
        """Each bridge's Pf over all kinds of year, by case."""
        by_events = sum(annual * each for annual, each in zip(self.annual, self.chances, strict=True))
        return either(self.own, np.minimum(by_events, 1.0))

    def all_fail(self, bridges: Sequence[int]) -> FloatArray:
        """The probability that these bridges fail in one year, Σ w ∏ Pf, by case."""
        theirs = self.of(bridges)
        return self.weights @ [theirs.pf(kind).prod(axis=0) for kind in range(len(self.weights))]

    def route_bounds(self, route: Route) -> tuple[FloatArray, FloatArray]:
        """`Route.bounds` within each kind of year, added by their weights."""
        theirs, local = self.of(route.bridges), route._replace(bridges=tuple(range(len(route.bridges))))
        each = np.array([local.bounds(theirs.pf(kind)) for kind in range(len(self.weights))])
        lower, upper = np.minimum(np.tensordot(self.weights, each, 1), 1.0)
        return lower, upper


def either(first: FloatArray, second: FloatArray) -> FloatArray:
    """The chance of at least one of two independent failures, which keeps its accuracy for small ones."""
    return first + (1 - first) * second


def left_over(pf: FloatArray, by_events: FloatArray) -> FloatArray:
    """The ordinary Pf o that keeps a bridge's annual one, p = 1 - (1 - o)(1 - m), where events give it m = Σ q c."""
    return np.divide(pf - by_events, 1 - by_events, out=np.ones_like(pf), where=by_events < 1).clip(0, 1)


def fitted(probits: FloatArray, annual: FloatArray, wanted: FloatArray) -> FloatArray:
    """Chances Φ(z + δ) at each level of an event, with δ such that Σ annual × chance is `wanted`, or else its most.

    `probits` (z) has a row for each entry of `wanted` and a column for each level. For a lognormal fragility, a shift
    of z is a factor on the median, which is what a retrofit or a replacement makes.
    """
    low, high = np.full(len(wanted), -_SHIFT_LIMIT), np.full(len(wanted), _SHIFT_LIMIT)
    for _ in range(_HALVINGS):
        middle = (low + high) / 2
        is_short = scipy.special.ndtr(probits + middle[:, None]) @ annual <= wanted
        low, high = np.where(is_short, middle, low), np.where(is_short, high, middle)
    return scipy.special.ndtr(probits + low[:, None]) * (wanted > 0)[:, None]
