"""Which alert is worse. The steps are those of `Urgency`, and the numbers mean nothing but their order."""

from collections.abc import Sequence

from reliability.concerns import CONCERNS, are_grave

GRAVE = 90
_CONCERN = 70
FORECAST_BELOW = 50
OF_KIND = {"summary": 200, "run_failed": 150, "below": 60, "unknown": 45, "drop": 40, "overdue": 30, "due": 25}
OF_KIND |= {"unlisted": 20}


def of_concerns(named: Sequence[str], held: Sequence[str]) -> int:
    """For an alert about the concerns `named`, on a bridge that has all those `held`."""
    gravest = min(map(list(CONCERNS).index, named), default=len(CONCERNS))
    return (GRAVE if are_grave(held) else _CONCERN) + len(CONCERNS) - gravest


def out_of_use(severity: int) -> int:
    """After those of every bridge that carries traffic, and in the same order."""
    return severity // 10


def is_out_of_use(severity: int) -> bool:
    return severity < min(OF_KIND.values())
