"""Every kind of `calc` request. A kind's module is imported when it is asked for, so the command starts quickly."""

import json
from collections.abc import Callable
from importlib import import_module
from typing import Any

from pydantic import BaseModel

import lcc.seismic.calc
import networks.calc
import reliability.calc
from core.errors import Refused
from core.formatting import jsonable
from core.schema import load_json, parse
from networks.engine import _clock

KINDS = {**reliability.calc.KINDS, **networks.calc.KINDS, **lcc.seismic.calc.KINDS}


def load(kind: str) -> tuple[type[BaseModel], Callable[[Any], dict[str, Any]]]:
    if kind not in KINDS:
        raise Refused(f'"{kind}" is not a calculation. The kinds are {", ".join(KINDS)}.')
    name, schema, function = KINDS[kind]
    module = import_module(name)
    return getattr(module, schema), getattr(module, function)


def calculate(kind: str, data: Any) -> dict[str, Any]:
    """Validate one request and answer it. Raises `Refused`, naming the field."""
    return _calculate(kind, lambda: data)


def _calculate(kind: str, read: Callable[[], Any]) -> dict[str, Any]:
    """A request's `time_limit_s` runs from before it is read."""
    schema, function = load(kind)
    began = _clock.now()
    request = parse(schema, read())
    with _clock.allowing(getattr(request, "time_limit_s", float("inf")), began):
        return jsonable(function(request))


def _answer(kind: str, body: bytes) -> bytes:
    """From the body of a POST to that of its answer."""
    result = _calculate(kind, lambda: load_json(body, "request"))
    text = json.dumps(result, ensure_ascii=False, allow_nan=False, separators=(",", ":"))
    return text.encode(errors="backslashreplace")
