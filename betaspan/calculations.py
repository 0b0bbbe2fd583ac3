"""Every kind of `calc` request. A kind's module is imported when it is asked for, so the command starts quickly."""

from collections.abc import Callable
from importlib import import_module
from typing import Any

from pydantic import BaseModel

import lcc.seismic.calc
import networks.calc
import reliability.calc
from core.errors import Refused
from core.formatting import jsonable
from core.schema import parse

KINDS = {**reliability.calc.KINDS, **networks.calc.KINDS, **lcc.seismic.calc.KINDS}


def load(kind: str) -> tuple[type[BaseModel], Callable[[Any], dict[str, Any]]]:
    if kind not in KINDS:
        raise Refused(f'"{kind}" is not a calculation. The kinds are {", ".join(KINDS)}.')
    name, schema, function = KINDS[kind]
    module = import_module(name)
    return getattr(module, schema), getattr(module, function)


def calculate(kind: str, data: Any) -> dict[str, Any]:
    """Validate one request and answer it. Raises `Refused`, naming the field."""
    schema, function = load(kind)
    return jsonable(function(parse(schema, data)))
