"""Routes and registrations on their way to each app's urls.py and apps.py."""

import pkgutil
from importlib import import_module
from typing import Any


def parts() -> list[Any]:
    return [import_module(f"{__name__}.{each.name}") for each in pkgutil.iter_modules(__path__)]
