"""Model fields for quantities, with their limits."""

import math
from datetime import date
from typing import Any

from django.core.exceptions import ValidationError
from django.core.validators import MaxValueValidator, MinValueValidator
from django.db import models
from django.utils import timezone

EARLIEST_RECORD = 1800


def finite(value: float) -> None:
    if not math.isfinite(value):
        raise ValidationError("Enter a finite number.")


def not_in_future(value: date) -> None:
    if value > timezone.localdate():
        raise ValidationError("This date is in the future.")
    if value.year < EARLIEST_RECORD:
        raise ValidationError(f"This date is before {EARLIEST_RECORD}; check its year.")


def quantity(label: str, low: float, high: float, *, required: bool = False, **options: Any) -> Any:
    validators: list[Any] = [finite, MinValueValidator(low), MaxValueValidator(high)]
    return models.FloatField(label, null=not required, blank=not required, validators=validators, **options)


def whole(label: str, low: int, high: int, *, required: bool = False, **options: Any) -> Any:
    validators = [MinValueValidator(low), MaxValueValidator(high)]
    return models.IntegerField(label, null=not required, blank=not required, validators=validators, **options)


def year(label: str, *, required: bool = False, **options: Any) -> Any:
    return whole(label, 1, 2200, required=required, **options)


def limits(model: type[models.Model], name: str) -> tuple[float, float]:
    """The least and greatest value of a field made here, so that readers of files keep to the same ones."""
    field: Any = model._meta.get_field(name)
    low, high = (validator.limit_value for validator in field._validators if hasattr(validator, "limit_value"))
    return low, high
