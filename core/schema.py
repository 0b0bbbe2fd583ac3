"""Validation of calculation requests and model parameters, shared by forms, API and command line."""

import json
from collections import Counter
from collections.abc import Mapping
from functools import cache
from typing import Annotated, Any, Self, TypeVar

from pydantic import BaseModel, ConfigDict, Field, ValidationError, model_validator
from pydantic_core import SchemaValidator

from core.errors import Refused

MAX_JSON_DEPTH = 40
_FEW_VALUES = 20_000
"""A fault takes far more memory than its value. Past this many values, each list and mapping stops at its first."""
_MOST_UNKNOWN = 100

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

    @classmethod
    def model_validate(cls, obj: Any, **options: Any) -> Self:
        if _has_few_values(obj):
            return super().model_validate(obj, **options)
        return _hasty_validator(cls).validate_python(obj, **options)

    @model_validator(mode="before")
    @classmethod
    def _no_truth_values_as_numbers(cls, data: Any) -> Any:
        if isinstance(data, dict) and len(data) > _MOST_UNKNOWN and cls.model_config["extra"] == "forbid":
            known = {each for name, info in cls.model_fields.items() for each in (name, info.alias)}
            if len(unknown := [key for key in data if key not in known]) > _MOST_UNKNOWN:
                raise FieldError(str(unknown[0]), f"is not a known field, nor are {len(unknown) - 1:,} more")
        for key, value in data.items() if isinstance(data, dict) else ():
            if isinstance(value, str) and "\0" in value:
                raise FieldError(key, "must not hold a null character")
            if isinstance(value, bool) or (isinstance(value, list) and any(isinstance(item, bool) for item in value)):
                field = next((info for name, info in cls.model_fields.items() if key in (name, info.alias)), None)
                if field and "bool" not in str(field.annotation):
                    raise FieldError(key, "must not be true or false")
        return data


def _has_few_values(data: Any) -> bool:
    room, waiting = _FEW_VALUES, [data]
    while waiting:
        if isinstance(node := waiting.pop(), list | tuple | dict):
            if (room := room - len(node)) < 0:
                return False
            waiting += node.values() if isinstance(node, dict) else node
    return True


@cache
def _hasty_validator(schema: type[BaseModel]) -> SchemaValidator:
    def hasty(node: Any) -> Any:
        if type(node) in (list, tuple):
            return type(node)(map(hasty, node))
        if not isinstance(node, dict):
            return node
        is_default = node.get("type") == "default"
        copy = {key: each if is_default and key == "default" else hasty(each) for key, each in node.items()}
        return copy | {"fail_fast": True} if node.get("type") in ("list", "dict", "tuple", "set", "frozenset") else copy

    schema.model_rebuild()
    # The validators that the classes already have would otherwise be used in place of this one's parts.
    return SchemaValidator(hasty(schema.__pydantic_core_schema__), _use_prebuilt=False)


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
    return ".".join(str(step)[:200] for step in path)


def load_json(text: str | bytes, name: str) -> Any:
    """Parse JSON in any Unicode encoding, refusing broken, repeated or absurdly nested content."""

    def no_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        members = dict(pairs)
        if len(members) < len(pairs):
            counts = Counter(key for key, _ in pairs)
            raise Refused(f'{name}: "{next(key for key in members if counts[key] > 1)[:200]}" is given twice.')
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
