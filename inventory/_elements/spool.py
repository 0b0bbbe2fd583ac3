"""Rows kept on disk by key, so that a nation's elements can be grouped by bridge in whatever order they come."""

import pickle
import tempfile
import weakref
from array import array
from collections.abc import Hashable, Iterator, KeysView
from typing import Generic, TypeVar

K = TypeVar("K", bound=Hashable)
T = TypeVar("T")
_RUN = 1000


class Spool(Generic[K, T]):
    """Memory holds each key, and where its runs of rows begin. The file has no name, and goes with this object."""

    def __init__(self) -> None:
        self._file = tempfile.TemporaryFile()  # noqa: SIM115
        weakref.finalize(self, self._file.close)
        self._starts: dict[K, array[int]] = {}
        self._key: K
        self._run: list[T] = []

    def add(self, key: K, row: T) -> None:
        if self._run and (key != self._key or len(self._run) >= _RUN):
            self._flush()
        self._key = key
        self._run.append(row)

    def keys(self) -> KeysView[K]:
        self._flush()
        return self._starts.keys()

    def rows(self, key: K) -> Iterator[T]:
        self._flush()
        for start in self._starts[key]:
            self._file.seek(start)
            yield from pickle.load(self._file)

    def _flush(self) -> None:
        if self._run:
            self._starts.setdefault(self._key, array("q")).append(self._file.seek(0, 2))
            self._file.write(pickle.dumps(self._run))
            self._run = []
