"""What a β refers to, and how an acceptance line is put on the same footing."""

from dataclasses import dataclass
from typing import Literal

from reliability.engine.probability import change_period

Kind = Literal["event", "period", "cumulative"]


@dataclass(frozen=True)
class Basis:
    """Per load event, over a reference period of `years`, or cumulative since opening (over a life of `years`)."""

    kind: Kind
    years: float = 1.0

    def __str__(self) -> str:
        if self.kind == "period":
            return "annual" if self.years == 1 else f"{self.years:g} years"
        return "per axle" if self.kind == "event" else "cumulative"


PER_AXLE = Basis("event")
ANNUAL = Basis("period")
CUMULATIVE = Basis("cumulative")


def target_on(basis: Basis, line_beta: float, line_basis: Basis) -> float:
    """An acceptance line's β, restated for a curve on `basis`.

    A line for a longer period is spread over independent periods, Φ(β₁)ⁿ = Φ(βₙ), which errs on the safe side. A
    line for a shorter period is left as it is, which does too. No period can be made of a single axle, so there the
    line's annual value is used, as Ohga et al. do, and the result is marked.
    """
    if basis.kind == line_basis.kind != "period" or line_basis.kind == "event":
        return line_beta
    years = basis.years if basis.kind == "period" else 1.0
    return float(change_period(line_beta, years / line_basis.years)) if years < line_basis.years else line_beta
