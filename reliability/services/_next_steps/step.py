"""A step, its place among the others, and what an adviser is told."""

from dataclasses import dataclass
from datetime import date
from enum import Enum, IntEnum, auto
from typing import Any

from django.urls import reverse

from core.roles import Role
from inventory.models import Bridge
from reliability.models import Standing


class Rank(IntEnum):
    """The rule: the most pressing first."""

    NO_RESULT = auto()
    MAY_BE_GONE = auto()
    AT_ONCE = auto()
    CONCERN = auto()
    CLOSED = auto()
    BELOW = auto()
    INSPECTION_OVERDUE = auto()
    WORK_DUE = auto()
    UNRATED = auto()
    INSPECTION_SOON = auto()
    WORK_TO_PLAN = auto()
    MISSING_DATA = auto()
    LATER = auto()


class Need(Enum):
    """What work is called for."""

    STRUCTURE = auto()
    SCOUR = auto()


RATE = "Rate it, or enter its load rating."


@dataclass(frozen=True)
class Step:
    """`action` names the link to `url`, which needs `role`. A form `returns` to the page that led to it.

    A step that calls for work has a `need`. Committed work is named in `work`, with the needs that it `meets`.
    """

    rank: Rank
    what: str
    why: str
    action: str = ""
    url: str = ""
    role: Role = Role.ENGINEER
    returns: bool = True
    due: date | None = None
    need: Need | None = None
    work: str = ""
    meets: frozenset[Need] = frozenset()


@dataclass(frozen=True)
class Case:
    bridge: Bridge
    standing: Standing | None
    today: date
    horizon_years: int

    @property
    def is_closed(self) -> bool:
        return self.bridge.service == Bridge.Service.CLOSED

    @property
    def is_unrated(self) -> bool:
        """A rating of 0 on an open bridge is a concern, which has a step of its own."""
        return bool(self.standing and self.standing.chance_below is not None) and "unposted" not in self.concerns

    @property
    def marks(self) -> list[str]:
        return self.standing.mark_codes if self.standing else []

    @property
    def concerns(self) -> list[str]:
        return self.standing.concern_codes if self.standing else []

    def link(self, kind: str) -> dict[str, Any]:
        """The fields of a step that lead to one of the bridge's pages. With no curve, no strategies can be compared."""
        if kind == "plan" and (self.standing is None or self.standing.target_beta is None):
            kind = "commit"
        action, route, *rest = _LINKS[kind]
        return {
            "action": action,
            "url": reverse(route, args=[self.bridge.pk, *rest]),
            "role": Role.INSPECTOR if kind in ("inspect", "special") else Role.ENGINEER,
            "returns": kind not in ("plan", "records", "merge"),
        }


_LINKS = {
    "inspect": ("Record the inspection", "record-add", "inspections"),
    "special": ("Record the inspection", "record-add", "special"),
    "rate": ("Add a load rating", "record-add", "ratings"),
    "restrict": ("Record the limit as work", "record-add", "works"),
    "service": ("Record a closure or a restriction", "bridge-edit"),
    "edit": ("Complete its details", "bridge-edit"),
    "survey": ("Add a survey with the count", "bridge-survey-add"),
    "plan": ("Compare strategies", "strategies"),
    "commit": ("Commit work", "commitment-add"),
    "records": ("Open its records", "bridge-records"),
    "merge": ("Look for its new number", "bridge-merge"),
}
