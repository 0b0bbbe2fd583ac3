"""How every form is drawn, and the form for an upload."""

from typing import Any

from django import forms
from django.db import models
from django.forms.renderers import TemplatesSetting

from core import importing
from core._measures import typed, words
from core._measures.fields import MeasuredField, NumberText
from core.errors import Refused
from core.tables.scales import SCALE


class Renderer(TemplatesSetting):
    form_template_name = "core/form_fields.html"
    field_template_name = "core/field.html"
    bound_field_class = MeasuredField


class DateInput(forms.DateInput):
    input_type = "date"

    def __init__(self) -> None:
        super().__init__(format="%Y-%m-%d")


def form_field(field: "models.Field[Any, Any]", **options: Any) -> forms.Field | None:
    """A model field's form field, with the browser's date picker and a modest text box."""
    if isinstance(field, models.DateField):
        options.setdefault("widget", DateInput())
    elif isinstance(field, models.TextField):
        options.setdefault("widget", forms.Textarea({"rows": 3}))
    return field.formfield(**options)


class FilesInput(forms.FileInput):
    allow_multiple_selected = True


class FilesField(forms.FileField):
    widget = FilesInput

    def clean(self, data: Any, initial: Any = None) -> list[Any]:
        clean_one = super().clean
        return [clean_one(upload, initial) for upload in data or [None]]


class ImportForm(forms.Form):
    file = FilesField(label="Files")
    dry_run = forms.BooleanField(required=False, label="Dry run: count what would change, and change nothing")
    skip_bad_rows = forms.BooleanField(required=False, label="Skip bad rows instead of refusing the file")
    map = forms.CharField(
        required=False,
        label="Columns to use, if the dry run asks",
        help_text="One on each line, as FIELD=COLUMN, such as acceleration=NS (g).",
        widget=forms.Textarea({"rows": 2}),
    )
    match = forms.CharField(required=False, widget=forms.HiddenInput)

    def __init__(self, importer: importing.Importer, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self._importer = importer
        for option in (*importer.options, *importing.READING_OPTIONS):
            shared: dict[str, Any] = {"required": False, "label": option.label, "help_text": option.help}
            choices = [("", "Not stated"), *((choice, choice) for choice in option.choices)]
            box = NumberText if words.unit_in(option.label) else forms.CharField
            self.fields[option.name] = forms.ChoiceField(choices=choices, **shared) if option.choices else box(**shared)

    def main_fields(self) -> list[forms.BoundField]:
        names = ["file", *(option.name for option in self._importer.options if option.name != SCALE)]
        return [self[name] for name in names]

    def reading_fields(self) -> list[forms.BoundField]:
        return [self[name] for name in (option.name for option in importing.READING_OPTIONS)]

    def clean_map(self) -> dict[str, str]:
        try:
            return importing.parse_mapping([line for line in self.cleaned_data["map"].splitlines() if line.strip()])
        except Refused as error:
            raise forms.ValidationError(str(error)) from None

    def clean(self) -> dict[str, Any]:
        """The importer reads more ways of writing a number than are converted, and would take one for SI."""
        for name, text in list(self.cleaned_data.items()):
            if text and typed.was_customary(self.data, name) and typed.number_in(text) is None:
                self.add_error(name, "Enter a number.")
        return self.cleaned_data

    def arguments(self) -> dict[str, Any]:
        """The arguments of `importing.run`."""
        data = self.cleaned_data
        names = [option.name for option in (*self._importer.options, *importing.READING_OPTIONS)]
        return {
            "options": {name: data[name] for name in names if data[name]},
            "mapping": data["map"],
            "match": data["match"],
            "dry_run": data["dry_run"],
            "skip_bad_rows": data["skip_bad_rows"],
        }
