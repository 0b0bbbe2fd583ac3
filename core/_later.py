"""Naming code without importing it, so that a command loads only what it uses."""

from collections import UserDict
from collections.abc import Callable
from threading import RLock
from typing import Any, TypeVar

from django.utils.module_loading import import_string

T = TypeVar("T")
_named: list[str] = []


def later(dotted_name: str) -> Callable[..., Any]:
    """The function of that name, which is imported when it is first called."""
    _named.append(dotted_name)
    return lambda *arguments, **keywords: import_string(dotted_name)(*arguments, **keywords)


def load_all() -> None:
    for dotted_name in _named:
        import_string(dotted_name)


class Table(UserDict[str, T]):
    """A registry whose entries may be promised, and are then put in before it is first used."""

    def __init__(self, *entries: Any) -> None:
        self._promised: list[Callable[[], None]] = []
        self._lock, self._is_filling = RLock(), False
        super().__init__(*entries)

    def promise(self, put_in: Callable[[], None]) -> None:
        self._promised.append(put_in)

    @property
    def data(self) -> dict[str, T]:
        with self._lock:
            if self._promised and not self._is_filling:
                self._is_filling = True
                try:
                    while self._promised:
                        self._promised[0]()
                        del self._promised[0]
                finally:
                    self._is_filling = False
        return self._data

    @data.setter
    def data(self, entries: dict[str, T]) -> None:
        self._data = entries
