"""Planned work, which an app above this one knows."""

from typing import Any, NamedTuple, Protocol


class Planned(NamedTuple):
    """Arrays with an entry for each piece of work. The year of one that has been done is 0."""

    bridge: Any
    year: Any
    committed: Any


class Planner(Protocol):
    """Each answer holds the committed work, and that of the programme if one is named."""

    def programmes(self) -> list[tuple[int, str]]: ...

    def planned(self, programme: int | None) -> Planned: ...

    def described(self, bridge: int, programme: int | None) -> list[str]: ...


_planner: list[Planner] = []


def plan_by(planner: Planner) -> None:
    _planner[:] = [planner]


def planner() -> Planner:
    return _planner[0]
