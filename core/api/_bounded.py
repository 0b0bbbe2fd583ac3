"""The framework's lists and mappings, made to stop at `MOST_FAULTS` faults and to look up many records at once.

Its own classes are changed, since it also makes such fields by itself, for a model's relations and for `many=True`.
"""

from collections.abc import Callable, Iterable, Iterator
from typing import Any

from django.core.exceptions import ValidationError as ModelValidationError
from rest_framework import fields, relations
from rest_framework.exceptions import ValidationError

from core.bulk import batches

MOST_FAULTS = 100


def install() -> None:
    fields.ListField.run_child_validation = _list  # type: ignore[method-assign]
    fields.DictField.run_child_validation = _mapping  # type: ignore[method-assign]
    relations.ManyRelatedField.to_internal_value = _related  # type: ignore[method-assign]


def _list(self: Any, data: Any) -> list[Any]:
    return [value for _, value in _validated(self.child.run_validation, enumerate(data))]


def _mapping(self: Any, data: Any) -> dict[str, Any]:
    return dict(_validated(self.child.run_validation, ((str(key), value) for key, value in data.items())))


def _validated(validate: Callable[[Any], Any], items: Iterable[tuple[Any, Any]]) -> Iterator[tuple[Any, Any]]:
    faults: dict[Any, Any] = {}
    for key, item in items:
        try:
            yield key, validate(item)
        except ValidationError as error:
            faults[key] = error.detail
        except ModelValidationError as error:
            faults[key] = fields.get_error_detail(error)
        if len(faults) == MOST_FAULTS:
            break
    if faults:
        raise ValidationError(faults)


def _related(self: Any, data: Any) -> list[Any]:
    if isinstance(data, str) or not hasattr(data, "__iter__"):
        self.fail("not_a_list", input_type=type(data).__name__)
    if not self.allow_empty and len(data) == 0:
        self.fail("empty")
    child, known, records = self.child_relation, dict[str, Any](), []
    by_key = type(child) is relations.PrimaryKeyRelatedField and child.pk_field is None
    for batch in batches(data, 500):
        keys = {int(text) for text in map(str, batch) if text not in known and text.isdecimal() and len(text) < 19}
        if by_key and keys:
            known |= {str(key): record for key, record in child.get_queryset().in_bulk(keys).items()}
        for item in batch:
            if str(item) not in known:
                known[str(item)] = child.to_internal_value(item)
            records.append(known[str(item)])
    return records
