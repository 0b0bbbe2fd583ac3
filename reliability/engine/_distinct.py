"""Working a thing out once for all the cases that share it."""

from collections.abc import Callable, Hashable
from typing import Any, Generic, TypeVar

import numpy as np

from reliability.engine.effects import IntArray

_T = TypeVar("_T", bound=Hashable)


class Numbered(Generic[_T]):
    """Gives each distinct value a number, from 0."""

    def __init__(self) -> None:
        self.values: list[_T] = []
        self._numbers: dict[_T, int] = {}

    def __call__(self, value: _T) -> int:
        if (number := self._numbers.setdefault(value, len(self.values))) == len(self.values):
            self.values.append(value)
        return number


def for_pairs(
    first: IntArray, second: IntArray, calculate: Callable[[list[int], list[int]], Any]
) -> tuple[Any, IntArray]:
    """What `calculate` gives for the distinct pairs, and each pair's place in that."""
    base = int(second.max(initial=0)) + 1
    keys, places = np.unique(first * base + second, return_inverse=True)
    return calculate((keys // base).tolist(), (keys % base).tolist()), places.reshape(
        np.broadcast_shapes(first.shape, second.shape)
    )
