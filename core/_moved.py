"""Keeping released import paths working, with a deprecation warning, from the table in `core._old_locations`."""

import sys
import warnings
from collections.abc import Sequence
from functools import partial
from importlib import import_module
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

from core._old_locations import MODULES, NAMES


class _OldModule(ModuleType):
    """Stands at an old path. Reading or setting one of its names reaches the module that holds it now."""

    def __getattr__(self, name: str) -> Any:
        if name == "__all__":
            return [each for each in dir(self) if not each.startswith("_")]
        if name.startswith("__") or not MODULES[self.__name__] or f"{self.__name__}.{name}" in NAMES:
            return _old_name(self.__name__, name)
        return getattr(import_module(MODULES[self.__name__]), name)

    def __setattr__(self, name: str, value: Any) -> None:
        if name.startswith("__") or isinstance(value, _OldModule) or not MODULES[self.__name__]:
            super().__setattr__(name, value)
        else:
            module, _, new_name = NAMES.get(f"{self.__name__}.{name}", f"{MODULES[self.__name__]}.{name}").rpartition(
                "."
            )
            setattr(import_module(module), new_name, value)

    def __delattr__(self, name: str) -> None:
        delattr(import_module(MODULES[self.__name__]), name)

    def __dir__(self) -> list[str]:
        held = dir(import_module(MODULES[self.__name__])) if MODULES[self.__name__] else []
        return held + [old.rpartition(".")[2] for old in NAMES if old.rpartition(".")[0] == self.__name__]


class _Finder(MetaPathFinder, Loader):
    def find_spec(
        self, fullname: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        if fullname not in MODULES:
            return None
        return ModuleSpec(fullname, self, is_package=any(old.startswith(f"{fullname}.") for old in MODULES))

    def create_module(self, spec: ModuleSpec) -> ModuleType:
        return _OldModule(spec.name)

    def exec_module(self, module: ModuleType) -> None:
        if new := MODULES[module.__name__]:
            _warn(module.__name__, new)


_FINDER = _Finder()


def keep_old_modules() -> None:
    if _FINDER not in sys.meta_path:
        sys.meta_path.insert(0, _FINDER)  # first, or an upgraded checkout's leftover folder would hide an old package


def keep_old_names(module: str) -> None:
    vars(sys.modules[module])["__getattr__"] = partial(_old_name, module)


def _old_name(module: str, name: str) -> Any:
    if (new := NAMES.get(f"{module}.{name}")) is None:
        raise AttributeError(f"module {module!r} has no attribute {name!r}")
    _warn(f"{module}.{name}", new)
    place, _, new_name = new.rpartition(".")
    return getattr(import_module(place), new_name)


def _warn(old: str, new: str) -> None:
    """The warning names the caller's line, because by default Python shows only those of the main script."""
    frame, level = sys._getframe(), 1
    while frame.f_back and (frame.f_globals is globals() or "importlib" in frame.f_code.co_filename):
        # `warnings` passes over the import system's own frames without counting them.
        level += "importlib._bootstrap" not in frame.f_code.co_filename
        frame = frame.f_back
    advice = "is no longer used by Betaspan" if "._retired." in new else f"has moved to {new}"
    warnings.warn(f"{old} {advice}.", DeprecationWarning, stacklevel=level)
