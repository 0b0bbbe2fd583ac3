"""Temporary: settings, routes and commands that are yet to be folded into their files."""

from importlib import import_module
from typing import Any

NAMES = ("limits", "faults", "signin", "rights")


def call(hook: str, *arguments: Any) -> list[Any]:
    found = [getattr(import_module(f"{__name__}.{name}"), hook, None) for name in NAMES]
    return [item for function in found if function for item in function(*arguments) or ()]
