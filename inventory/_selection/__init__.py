"""My bridges: the part of the stock that a user works with."""

from dataclasses import dataclass
from typing import Any

from django.db.models import Q


@dataclass(frozen=True)
class Selection:
    label: str = ""

    def __bool__(self) -> bool:
        return False

    def q(self, path: str = "") -> Q:
        """`path` leads to the bridge, such as "bridge__"."""
        return Q()

    def parameters(self) -> list[tuple[str, str]]:
        return []


def current(request: Any) -> Selection:
    return Selection()
