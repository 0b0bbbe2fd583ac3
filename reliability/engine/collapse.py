"""From a notional β to how often bridges fall. docs/methods/collapse.md gives the calibration and its limits."""

from dataclasses import dataclass

import scipy
from numpy.typing import ArrayLike

from reliability.engine.probability import FloatArray, as_floats

TRAFFIC, SCOUR, FLOOD, EARTHQUAKE, OTHER = CAUSES = ("traffic", "scour", "flood", "earthquake", "other")


@dataclass(frozen=True)
class Calibration:
    """The line that maps β to a rate; the β lost without redundancy; and the share of a posting that is obeyed."""

    intercept: float = 3.0
    slope: float = 0.25
    redundancy_beta: float = 0.85
    posting_obeyed: float = 0.5

    def traffic_rate(self, beta: ArrayLike, fracture_critical: ArrayLike = False) -> FloatArray:
        """Collapses a year, Φ(-(a + b β)), from β over five years. The arguments broadcast."""
        margin = as_floats(beta) - self.redundancy_beta * as_floats(fracture_critical)
        return scipy.special.ndtr(-(self.intercept + self.slope * margin))

    def posted_load(self, factor: FloatArray) -> FloatArray:
        """The share of the full live load that crosses a posted bridge of rating factor RF < 1: 1 - obeyed (1 - RF)."""
        return 1 - self.posting_obeyed * (1 - factor.clip(max=1))


def level(observed: float, expected: float, prior: float) -> float:
    """The factor on a stock's rates after `observed` collapses where they implied `expected`.

    It is the mean of a Poisson count's gamma posterior, (k + observed) / (k + expected), from a prior of mean 1 that is
    worth k collapses.
    """
    return (prior + observed) / (prior + expected)
