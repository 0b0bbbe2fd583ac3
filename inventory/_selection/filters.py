"""The selection's parameters, for any list of bridges or of their records."""

from typing import Any

import django_filters as filters
from django import forms
from drf_spectacular.utils import OpenApiParameter, extend_schema_field
from rest_framework import exceptions

from inventory._selection import reading
from inventory._selection.selection import Selection
from inventory._selection.terms import Division

_TEXTS: dict[str, Any] = {"type": "array", "items": {"type": "string"}}
SCHEMA = [
    OpenApiParameter(name, int if name == "selection" else _TEXTS, description=text)
    for name, text in reading.PARAMETERS.items()
]
"""For a route that has no filter set, and calls `asked`."""


def asked(request: Any) -> Selection:
    """What an API request says, and never what its user has chosen for pages."""
    try:
        return reading.read(request.query_params, request.user)
    except reading.Unreadable as error:
        raise exceptions.ValidationError({error.parameter: [error.cause]}) from None


def division_asked(request: Any) -> Division:
    try:
        return reading.division(request.query_params.get("by") or "district")
    except reading.Unreadable as error:
        raise exceptions.ValidationError({error.parameter: [error.cause]}) from None


class _Values(filters.Filter):
    """The set applies these all together."""

    def __init__(self, name: str) -> None:
        super().__init__(label=name, widget=forms.MultipleHiddenInput)
        kind = {"type": "integer"} if name == "selection" else _TEXTS
        extend_schema_field(kind | {"description": reading.PARAMETERS[name]})(self)

    def filter(self, rows: Any, value: Any) -> Any:
        return rows


class SelectionFilter(filters.FilterSet):
    """`bridge_path` leads from the model to the bridge. Give the `request`, or a private selection can be named."""

    bridge_path = "bridge__"
    chosen = Selection()

    selection = _Values("selection")
    region = _Values("region")
    district = _Values("district")
    county = _Values("county")
    owner = _Values("owner")
    highway_system = _Values("highway_system")
    road_class = _Values("road_class")
    region_district = _Values("region_district")
    region_county = _Values("region_county")
    attribute = _Values("attribute")
    unstated = _Values("unstated")

    def get_form_class(self) -> Any:
        def clean(form: forms.Form) -> None:
            try:
                self.chosen = reading.read(self.data, getattr(self.request, "user", None))
            except reading.Unreadable as error:
                self.chosen = Selection(fault=str(error))
                # django-filter formats a message with %, so a user's text must be its parameter.
                form.add_error(error.parameter, forms.ValidationError("%(cause)s", params={"cause": error.cause}))

        return type("SelectionForm", (super().get_form_class(),), {"clean": clean})

    def filter_queryset(self, rows: Any) -> Any:
        return super().filter_queryset(rows.filter(self.chosen.q(self.bridge_path)) if self.chosen else rows)
