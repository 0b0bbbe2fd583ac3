"""Importing in the browser: upload, match the columns, a dry run, and the import."""

import re
import uuid
from itertools import islice, repeat
from typing import Annotated, Any, Literal

from django import forms
from django.core.exceptions import PermissionDenied
from django.http import Http404, HttpRequest, HttpResponse, HttpResponseBase
from django.shortcuts import get_object_or_404, redirect, render
from django.urls import reverse
from pydantic import Field

from core import _faults, _ownership, _previewing, exporting, importing, pages, uploads
from core.errors import Refused
from core.forms import ImportForm
from core.models import SavedMatch, Upload
from core.schema import Schema
from core.schema_forms import SchemaForm
from core.tables.columns import fold
from core.tables.records import Glimpse
from core.tables.scales import MEANINGS, SCALE, Scale, Step
from core.views.base import posted

_ROWS_SHOWN = 6
_FIELDS_SHOWN = 12
_LABELS = {
    "latitude": "latitude, or northing",
    "longitude": "longitude, or easting",
    "service": "open or closed",
    "kind": "road or rail",
    **{"cs1": "CS1, good", "cs2": "CS2, fair", "cs3": "CS3, poor", "cs4": "CS4, severe"},
}
_KEPT_OPTIONS = (
    *(SCALE, "unit", "history", "repeats", "crs", "length_unit", "area_unit", "rating_unit", "states"),
    *(option.name for option in importing.READING_OPTIONS),
)


class _Step(Schema):
    value: Annotated[str, Field(max_length=40, pattern="^[^=;,]*$")] = Field(title="Value, or from")
    to: Annotated[float, Field(ge=0, le=1e6)] | None = Field(None, title="to")
    means: Literal[MEANINGS] = Field(title="means", json_schema_extra={"unchosen": True})  # type: ignore[valid-type]


class _Scale(Schema):
    steps: list[_Step] = Field(
        [],
        max_length=100,
        title="Your condition scale",
        description="Only for a scale other than NBI's 0 to 9 or good, fair and poor. Add a row for each value (A, B…) "
        "or band (60 to 70). A number on the edge of two bands belongs to the higher.",
    )


def importer_or_404(kind: str) -> importing.Importer:
    if kind not in importing.IMPORTERS:
        raise Http404(f'"{kind}" is not a kind of import. The kinds are {", ".join(importing.IMPORTERS)}.')
    return importing.IMPORTERS[kind]


def import_page(request: HttpRequest, kind: str = "bridges") -> HttpResponseBase:
    importer = importer_or_404(kind)
    if (file_format := request.GET.get("template")) and importer.template:
        cells = [value if isinstance(value, list) else repeat(value) for value in importer.template.values()]
        size = max((len(value) for value in cells if isinstance(value, list)), default=1)
        example = exporting.Sheet(f"{kind} template", list(importer.template), islice(zip(*cells, strict=False), size))
        return exporting.download(file_format, example)
    form = ImportForm(importer, posted(request), request.FILES or None, initial=request.GET.dict())
    if form.is_bound:
        _ownership.check_import(request.user, importer)
        if form.is_valid():
            upload = _ownership.keep(request.user, kind, form.cleaned_data["file"], form.arguments())
            return redirect(upload if "preview" in request.POST else uploads.start_job(upload, request.user))
    addresses = {each.label: reverse("import", args=[each.kind]) for each in importing.IMPORTERS.values()}
    denial = _ownership.import_denial(request.user, importer)
    context = {"tabs": pages.tabs(addresses, addresses[importer.label]), "denial": denial}
    return render(request, "core/import.html", {"importer": importer, "form": form} | context)


def upload_page(request: HttpRequest, pk: uuid.UUID) -> HttpResponse:
    upload = get_object_or_404(Upload, pk=pk)
    importer = importing.IMPORTERS[upload.kind]
    _ownership.check_import(request.user, importer)
    if not _ownership.may_open(request.user, upload):
        raise PermissionDenied("This is another's upload. Only they, or an engineer for all the bridges, can open it.")
    if (match_denial := _ownership.match_denial(request.user)) and request.POST.get("column-save_as", "").strip():
        raise PermissionDenied(match_denial)
    if "import" in request.POST:
        skip = request.POST["import"] == "skipping"
        return redirect(uploads.start_job(upload, request.user, dry_run=False, skip_bad_rows=skip))
    context: dict[str, Any] = {"upload": upload, "importer": importer, "may_save_match": not match_denial}
    try:
        seen = _previewing.glimpse(upload)
        if seen and not upload.arguments["mapping"] and (saved := _saved_match(upload.kind, seen)):
            upload.arguments |= {"mapping": saved.mapping, "options": saved.options | upload.arguments["options"]}
            seen, context["saved"] = _previewing.glimpse(upload), saved
        context["rows"] = [] if seen else _previewing.first_rows(upload, _ROWS_SHOWN)
    except Refused as error:
        if _faults.diagnose(error):
            raise
        seen, context["fault"] = None, str(error)
    options = upload.arguments["options"]
    pairs = [f"{name}={heading}" for name, heading in upload.arguments["mapping"].items()]
    form = ImportForm(importer, posted(request), initial=options | {"map": "\n".join(pairs)})
    form.fields["file"] = forms.Field(required=False, widget=forms.HiddenInput)
    columns, scale = _ColumnsForm(seen, posted(request)), SchemaForm(_Scale, posted(request), _steps(options), "scale")
    if form.is_valid() and columns.is_valid() and scale.is_valid():
        arguments = form.arguments() | {"mapping": columns.mapping() | form.arguments()["mapping"]}
        try:
            steps = [Step(row.value, "" if row.to is None else f"{row.to:g}", row.means) for row in scale.cleaned.steps]
            if Scale.parse(text := "; ".join(map(str, steps))).steps:
                arguments["options"][SCALE] = text
        except Refused as error:
            scale.add_error("steps", str(error).partition(": ")[2])
        else:
            upload.arguments = arguments
            upload.save()
            if name := columns.cleaned_data["save_as"]:
                kept = {key: value for key, value in arguments["options"].items() if key in _KEPT_OPTIONS}
                SavedMatch.objects.update_or_create(
                    {"mapping": arguments["mapping"], "options": kept}, kind=upload.kind, name=name
                )
            return redirect(uploads.start_job(upload, request.user, dry_run=True, skip_bad_rows=True))
    if seen:
        used = {part: name for name, heading in seen.matched.items() for part in seen.parts.get(name) or [heading]}
        context |= {
            "headings": [(h, used.get(h)) for h in seen.headings],
            "rows": seen.rows[:_ROWS_SHOWN],
            "seen": seen,
        }
    has_scale = seen and any(option.name == SCALE for option in importer.options)
    return render(
        request, "core/upload.html", context | {"form": form, "columns": columns, "scale": has_scale and scale}
    )


class _ColumnsForm(forms.Form):
    """A list of the file's headings for each field."""

    save_as = forms.CharField(required=False, max_length=100, label="Save this match for next time, as")

    def __init__(self, seen: Glimpse | None, data: Any) -> None:
        super().__init__(data, prefix="column")
        self._found: list[str] = []
        self._others: list[str] = []
        self._names = [column.name for column in seen.columns] if seen else []
        for column in seen.columns if seen else ():
            assert seen is not None
            choices = [(heading, heading) for heading in seen.headings if heading]
            first, *later = seen.parts.get(column.name) or [seen.matched.get(column.name, "")]
            label = _LABELS.get(column.name) or re.sub(r" (m|m2|km|kn|deg)$", "", column.name.replace("_", " "))
            self.fields[column.name] = forms.ChoiceField(
                label=label,
                required=column.required,
                choices=[("", "Not in the file"), *choices],
                initial=first or None,
            )
            is_shown = first or column.required or len(seen.columns) <= _FIELDS_SHOWN
            (self._found if is_shown else self._others).append(column.name)
            if column.key:
                self.fields[f"{column.name}_2"] = forms.ChoiceField(
                    label=f"{label}: second part",
                    help_text="Where it takes two columns to tell the rows apart.",
                    required=False,
                    choices=[("", "None"), *choices],
                    initial=next(iter(later), ""),
                )
                (self._found if is_shown else self._others).append(f"{column.name}_2")

    def column_fields(self) -> list[forms.BoundField]:
        return [self[name] for name in self._found]

    def other_fields(self) -> list[forms.BoundField]:
        return [self[name] for name in self._others]

    def mapping(self) -> dict[str, str]:
        chosen = self.cleaned_data
        return {
            name: "+".join(filter(None, (chosen[name], chosen[name] and chosen.get(f"{name}_2"))))
            for name in self._names
        }


def _saved_match(kind: str, seen: Glimpse) -> SavedMatch | None:
    """The latest saved match whose headings are all in the file."""
    present = {"", *map(fold, seen.headings)}

    def is_present(heading: str) -> bool:
        return fold(heading) in present or all(fold(part) in present for part in heading.split("+"))

    return next((m for m in SavedMatch.objects.filter(kind=kind) if all(map(is_present, m.mapping.values()))), None)


def _steps(options: dict[str, str]) -> dict[str, Any]:
    try:
        return {"steps": [vars(step) for step in Scale.parse(options.get(SCALE, "")).steps]}
    except Refused:
        return {}
