"""The Markov chain of a condition rating. β, the collapse rate and the forecast of condition all step this one."""

from collections.abc import Iterator, Sequence

import numpy as np
import scipy

from reliability.engine.effects import IntArray
from reliability.engine.probability import FloatArray

RATINGS = 10


def transition_matrix(sojourn_years: FloatArray, years: float) -> FloatArray:
    """P[i, j] of going from rating i to rating j in `years`, dropping one rating at a time. Rating 0 is final."""
    rates = np.concatenate([[0.0], 1 / sojourn_years[1:]])
    return np.maximum(scipy.linalg.expm((np.diag(rates[1:], -1) - np.diag(rates)) * years), 0)


class Chain:
    """`chances[pace, subject, rating]`, where subject i has the mean stays `sojourn_years[rows[i]]`."""

    def __init__(self, sojourn_years: FloatArray, rows: IntArray, paces: Sequence[float]) -> None:
        used, row_of = np.unique(rows, return_inverse=True)
        self._sojourns, kind = np.unique(sojourn_years[used], axis=0, return_inverse=True)
        self._members = [np.flatnonzero(kind.reshape(-1)[row_of] == each) for each in range(len(self._sojourns))]
        self._paces = paces
        self._matrices: dict[tuple[int, float], FloatArray] = {}
        self.chances = np.zeros((len(paces), len(rows), RATINGS))

    def observe(self, subjects: list[int], ratings: list[int]) -> None:
        self.chances[:, subjects] = np.eye(RATINGS)[ratings]

    def repair(self, subjects: int | list[int], rating: int, worst: int = 0) -> None:
        """Raise the condition to `rating` wherever it is worse than that, and no worse than `worst`."""
        self.chances[:, subjects, rating] += self.chances[:, subjects, worst:rating].sum(axis=-1)
        self.chances[:, subjects, worst:rating] = 0

    def advance(self, upkeep: FloatArray) -> None:
        """Age every subject by one year, at its own pace."""
        paces = [1.0] if upkeep.min() == 1 else np.unique(upkeep).tolist()
        if len(self._sojourns) == len(paces) == 1:
            self.chances = self.chances @ self._matrix(0, paces[0])
            return
        for kind, members in enumerate(self._members):
            for pace in paces:
                if len(rows := members if len(paces) == 1 else members[upkeep[members] == pace]):
                    self.chances[:, rows] = self.chances.take(rows, axis=1) @ self._matrix(kind, pace)

    def by_kind(self) -> IntArray:
        """The subjects, with those of the same stays together."""
        return np.concatenate(self._members)

    def years_ahead(self, years: int) -> Iterator[FloatArray]:
        """The chances in each of the next `years` with no upkeep, in the order `by_kind`, which needs no copying.

        Each array is written over two years later.
        """
        chances, ends = self.chances.take(self.by_kind(), axis=1), np.cumsum([0, *map(len, self._members)]).tolist()
        steps = [(slice(*ends[kind : kind + 2]), self._matrix(kind, 1.0)) for kind in range(len(self._members))]
        later = np.empty_like(chances)
        for _ in range(years):
            for rows, matrix in steps:
                np.matmul(chances[:, rows], matrix, out=later[:, rows])
            chances, later = later, chances
            yield chances

    def _matrix(self, kind: int, upkeep: float) -> FloatArray:
        if (kind, upkeep) not in self._matrices:
            steps = [transition_matrix(self._sojourns[kind], upkeep * pace) for pace in self._paces]
            self._matrices[kind, upkeep] = np.stack(steps)
        return self._matrices[kind, upkeep]
