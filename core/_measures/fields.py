"""Every Django form's quantities in the user's units. The form itself, and its model, see only SI."""

from typing import Any

from django import forms
from django.forms.utils import ErrorList
from django.utils.html import format_html
from django.utils.safestring import SafeData, SafeString

from core._measures import typed, words
from core._measures.systems import converts


class NumberText(forms.CharField):
    """A quantity that is handed on as text, such as an import's option."""


class MeasuredField(forms.BoundField):
    """A number's unit is the one that its label names."""

    def __init__(self, form: forms.BaseForm, field: forms.Field, name: str) -> None:
        super().__init__(form, field, name)
        is_number = isinstance(field, forms.FloatField | forms.DecimalField | NumberText)
        self._unit = words.unit_in(self.label) if is_number else ""
        if self._unit:
            self.label = words.labelled(str(self.label))
        if self.help_text and not isinstance(self.help_text, SafeData):
            self.help_text = words.told(str(self.help_text))

    @property
    def data(self) -> Any:
        return typed.read(self.form.data, self.html_name, self._unit) if self._unit else super().data

    @property
    def errors(self) -> ErrorList:
        errors = super().errors
        if not errors or not converts(self._unit):
            return errors
        return self.form.error_class(
            [words.refusal(str(each), self._unit) for each in errors], renderer=errors.renderer
        )

    def value(self) -> Any:
        return typed.shown(super().value(), self._unit) if converts(self._unit) else super().value()

    def as_widget(self, widget: Any = None, attrs: Any = None, only_initial: bool = False) -> SafeString:
        if not converts(self._unit):
            return super().as_widget(widget, attrs, only_initial)
        held = (widget or self.field.widget).attrs
        limits = {name: typed.shown(held[name], self._unit) for name in ("min", "max") if name in held}
        return format_html(
            '{}<input type="hidden" name="{}" value="{}">',
            super().as_widget(widget, limits | (attrs or {}), only_initial),
            self.html_name + typed.COMPANION,
            typed.companion(super().value()),
        )
