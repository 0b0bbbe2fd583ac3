"""Which record each of a bridge's values came from, so that files can arrive in any order.

A rank orders records by the date that they describe, then by the year of their file. A bridge keeps one rank for all
its values, under "*", and a rank of its own for each value that came from elsewhere.
"""

from collections.abc import Iterable, Sequence
from datetime import date
from typing import Any

from django.utils import timezone

_VINTAGES = 10_000


def rank(described: date | None, vintage: int) -> int:
    return (described.toordinal() if described else 0) * _VINTAGES + vintage


def rank_of_today() -> int:
    """The rank of what a user types or lists: only a file that describes a later day replaces it."""
    return rank(timezone.localdate(), _VINTAGES - 1)


def mark_edited(ranks: dict[str, int], names: Iterable[str]) -> dict[str, int]:
    return ranks | dict.fromkeys(names, rank_of_today())


def is_latest(ranks: dict[str, int], name: str, day: date | None) -> bool:
    """Whether what a user found on `day` is no older than the value held."""
    return rank(day, _VINTAGES - 1) >= ranks.get(name, ranks.get("*", 0))


def mark_found(ranks: dict[str, int], name: str, day: date | None) -> dict[str, int]:
    return ranks | {name: rank(day, _VINTAGES - 1)}


def merge(
    names: Sequence[str], held: Sequence[Any], ranks: dict[str, int], given: Sequence[Any], given_rank: int
) -> tuple[tuple[Any, ...], dict[str, int]]:
    """Each field from the later of the two records that has it. A value that a user has cleared stays cleared."""
    base = ranks.get("*", 0)
    if (
        given_rank == base
        and len(ranks) == 1
        and all(new is None or new == old for old, new in zip(held, given, strict=True))
    ):
        return tuple(held), ranks
    latest = max(base, given_rank)
    values, merged = [], {"*": latest}
    for name, old, new in zip(names, held, given, strict=True):
        old_rank = ranks.get(name, -1 if old is None or old == "" else base)
        value, value_rank = (new, given_rank) if new is not None and given_rank >= old_rank else (old, old_rank)
        values.append(value)
        if value_rank not in (-1, latest):
            merged[name] = value_rank
    return tuple(values), merged
