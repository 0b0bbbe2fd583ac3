"""Validation of calculation requests and model parameters, shared by forms, API and command line."""

import json
from collections.abc import Mapping
from typing import Annotated, Any, TypeVar

from pydantic import BaseModel, ConfigDict, Field, ValidationError, model_validator

from core.errors import Refused

MAX_JSON_DEPTH = 40

Positive = Annotated[float, Field(gt=0, le=1e30)]
NonNegative = Annotated[float, Field(ge=0, le=1e30)]
Real = Annotated[float, Field(ge=-1e30, le=1e30)]
Probability = Annotated[float, Field(ge=0, le=1)]
Year = Annotated[int, Field(ge=1, le=3000)]

Path = tuple[int | str, ...]


class Schema(BaseModel):
    """Base of every request. An unknown field is refused, because a misspelt one would otherwise be ignored."""

    model_config = ConfigDict(
        extra="forbid", allow_inf_nan=False, frozen=True, populate_by_name=True, validate_default=True
    )

    @model_validator(mode="before")
    @classmethod
    def _no_truth_values_as_numbers(cls, data: Any) -> Any:
        for key, value in data.items() if isinstance(data, dict) else ():
            if isinstance(value, str) and "\0" in value:
                raise FieldError(key, "must not hold a null character")
            if isinstance(value, bool) or (isinstance(value, list) and any(isinstance(item, bool) for item in value)):
                field = next((info for name, info in cls.model_fields.items() if key in (name, info.alias)), None)
                if field and "bool" not in str(field.annotation):
                    raise FieldError(key, "must not be true or false")
        return data


class FieldError(ValueError):
    """Raised by a validator that looks at several fields, to name the one at fault."""

    def __init__(self, field: str | Path, message: str) -> None:
        super().__init__(message)
        self.path: Path = (field,) if isinstance(field, str) else field


S = TypeVar("S", bound=BaseModel)


def parse(schema: type[S], data: Any) -> S:
    """Validate `data`, or refuse it with the path and cause of each fault."""
    try:
        return schema.model_validate(data)
    except ValidationError as error:
        lines = [f"{dotted(path) or 'request'}: {cause}" for path, cause in faults(error)]
        more = [f"and {len(lines) - 10} more"] if len(lines) > 10 else []
        raise Refused("; ".join(lines[:10] + more)) from None


def faults(error: ValidationError) -> list[tuple[Path, str]]:
    """Each fault's path in the input, with its cause in plain words."""
    found = []
    for fault in error.errors(include_url=False):
        cause = fault.get("ctx", {}).get("error")
        path = tuple(step for step in fault["loc"] if not _names_a_union_branch(step))
        found.append((path + (cause.path if isinstance(cause, FieldError) else ()), _plain(fault)))
    return found


def dotted(path: Path) -> str:
    return ".".join(map(str, path))


def load_json(text: str | bytes, name: str) -> Any:
    """Parse JSON in any Unicode encoding, refusing broken, repeated or absurdly nested content."""

    def no_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        members = dict(pairs)
        if len(members) < len(pairs):
            keys = [key for key, _ in pairs]
            raise Refused(f'{name}: "{next(key for key in members if keys.count(key) > 1)}" is given twice.')
        return members

    too_deep = Refused(f"{name}: JSON is nested more than {MAX_JSON_DEPTH} levels deep.")
    try:
        data = json.loads(text.lstrip("\ufeff") if isinstance(text, str) else text, object_pairs_hook=no_repeats)
    except Refused:
        raise
    except json.JSONDecodeError as error:
        raise Refused(f"{name}, line {error.lineno}, column {error.colno}: not JSON ({error.msg}).") from None
    except UnicodeDecodeError:
        raise Refused(f"{name}: not JSON, because it is not UTF-8 or UTF-16 text.") from None
    except ValueError as error:
        raise Refused(f"{name}: not JSON ({error}).") from None
    except RecursionError:
        raise too_deep from None
    level = [data]
    for _ in range(MAX_JSON_DEPTH + 1):
        level = [
            child
            for node in level
            if isinstance(node, list | dict)
            for child in (node.values() if isinstance(node, dict) else node)
            if isinstance(child, list | dict)
        ]
        if not level:
            return data
    raise too_deep


_WORDING = {
    "missing": "is required",
    "extra_forbidden": "is not a known field",
    "model_type": "must be an object with named fields",
    "float_parsing": "must be a number",
    "float_type": "must be a number",
    "int_parsing": "must be a whole number",
    "int_type": "must be a whole number",
    "int_from_float": "must be a whole number",
    "greater_than": "must be greater than {gt:g}",
    "greater_than_equal": "must be at least {ge:g}",
    "less_than": "must be less than {lt:g}",
    "less_than_equal": "must be at most {le:g}",
    "too_short": "needs at least {min_length}",
    "too_long": "takes at most {max_length}",
    "string_pattern_mismatch": "holds a character that is not allowed",
    "value_error": "{error}",
}


def _plain(fault: Mapping[str, Any]) -> str:
    wording = _WORDING.get(fault["type"])
    cause = wording.format(**fault.get("ctx", {})) if wording else fault["msg"].replace("Input should be", "must be")
    shows_value = fault["type"] not in {"missing", "extra_forbidden", "value_error"}
    if shows_value and (fault["input"] is None or isinstance(fault["input"], str | float | int)):
        return f"{cause}, not {json.dumps(fault['input'], ensure_ascii=False)[:40]}"
    return cause


def _names_a_union_branch(step: int | str) -> bool:
    return isinstance(step, str) and step.startswith(("function-", "constrained-", "tuple[", "list[", "literal["))
