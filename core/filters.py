"""Filters that every app's lists share."""

from datetime import datetime
from typing import Any

import django_filters as filters
from django.core.exceptions import ValidationError


def _in_range(moment: datetime) -> None:
    if not 1000 <= moment.year <= 9000:
        raise ValidationError("The year must be from 1000 to 9000.")


def since(field: str) -> Any:
    return filters.IsoDateTimeFilter(field, "gte", validators=[_in_range], help_text="An ISO 8601 date or time.")


def changed_filter(model: Any, *fields: str) -> Any:
    """A filter set on `fields`, with `changed_since`."""
    meta = type("Meta", (), {"model": model, "fields": list(fields)})
    return type(f"{model.__name__}Filter", (filters.FilterSet,), {"Meta": meta, "changed_since": since("updated_at")})
