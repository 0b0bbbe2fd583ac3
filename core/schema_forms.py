"""A form drawn from a `Schema`, so that a page asks for quantities and validates them exactly as the API does.

A nested schema becomes a section (with a tick box, if it is optional), and a list of schemas becomes a table whose
rows can be added and removed. Titles are labels, and descriptions are help. A number whose title names a unit is
shown and typed in the user's units, and the schema sees it in SI.
"""

import re
import types
import typing
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Generic, Literal, TypeVar

from django.template.loader import render_to_string
from pydantic import BaseModel, ValidationError
from pydantic.fields import FieldInfo

from core._measures import systems, typed, words
from core.schema import dotted, faults

S = TypeVar("S", bound=BaseModel)
Widget = Literal["number", "text", "select", "checkbox", "section", "table"]


@dataclass
class Node:
    """A field, section or table as the template draws it. A table's `children` are its rows."""

    name: str
    widget: Widget
    label: str = ""
    help: str = ""
    value: Any = ""
    optional: bool = False
    wide: bool = False
    choices: list[tuple[str, str]] = field(default_factory=list)
    children: list["Node"] = field(default_factory=list)
    blank_row: "Node | None" = None
    errors: list[str] = field(default_factory=list)
    unit: str = ""
    companion: tuple[str, str] | None = None

    def walk(self, blank_rows: bool = False) -> list["Node"]:
        children = [*self.children, self.blank_row] if blank_rows and self.blank_row else self.children
        return [self, *(node for child in children for node in child.walk(blank_rows))]


class SchemaForm(Generic[S]):
    """With `data` (a POST), `is_valid` says whether `cleaned` holds the validated parameters.

    `choices` turns the text fields of those names into lists to choose from.
    """

    cleaned: S

    def __init__(
        self,
        schema: type[S],
        data: Mapping[str, Any] | None = None,
        initial: Mapping[str, Any] | None = None,
        prefix: str = "p",
        choices: Mapping[str, Sequence[str]] | None = None,
    ) -> None:
        self._prefix = prefix
        self._valid = False
        values = _read(schema, data, prefix) if data is not None else dict(initial or {})
        self.root = Node(prefix, "section", children=_nodes(schema, values, prefix))
        for node in self.root.walk(blank_rows=True):
            if (offered := (choices or {}).get(node.name.rpartition(".")[2])) is not None:
                node.widget, node.choices = (
                    "select",
                    [(text, text) for text in dict.fromkeys([*offered, node.value]) if text],
                )
        if data is not None:
            try:
                self.cleaned = schema.model_validate(values)
                self._valid = True
            except ValidationError as error:
                for path, cause in faults(error):
                    self.add_error(dotted(path), cause)

    def is_valid(self) -> bool:
        return self._valid

    def add_error(self, path: str, cause: str) -> None:
        """Show `cause` at the dotted `path`, or at the nearest section or table that holds it."""
        self._valid = False
        name = f"{self._prefix}.{path}"
        while name not in self._named:
            name = name.rpartition(".")[0]
        node = self._named[name]
        cause = words.refusal(cause, node.unit)
        node.errors.append(cause[:1].upper() + cause[1:].removesuffix(".") + ".")

    @cached_property
    def _named(self) -> dict[str, Node]:
        return {node.name: node for node in self.root.walk()}

    @property
    def has_errors(self) -> bool:
        return any(node.errors for node in self.root.walk())

    def __html__(self) -> str:
        return render_to_string("core/schema_node.html", {"node": self.root})

    __str__ = __html__


def _shape(info: FieldInfo) -> tuple[Widget, Any, bool]:
    """A field's widget, the schema or choices inside it, and whether it may be None."""
    annotation: Any = info.annotation
    optional = False
    if typing.get_origin(annotation) in (typing.Union, types.UnionType):
        optional = type(None) in typing.get_args(annotation)
        annotation = typing.get_args(annotation)[0]
    if typing.get_origin(annotation) is typing.Annotated:
        annotation = typing.get_args(annotation)[0]
    if typing.get_origin(annotation) is list:
        return "table", typing.get_args(annotation)[0], optional
    if typing.get_origin(annotation) is Literal:
        return "select", typing.get_args(annotation), optional
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        return "section", annotation, optional
    return "checkbox" if annotation is bool else "number" if annotation in (int, float) else "text", None, optional


def _unit(info: FieldInfo) -> str:
    return words.unit_in(info.title) if _shape(info)[0] == "number" else ""


def _nodes(schema: type[BaseModel], values: Mapping[str, Any], prefix: str) -> list[Node]:
    nodes = []
    for name, info in schema.model_fields.items():
        widget, inner, optional = _shape(info)
        default = None if info.is_required() else info.get_default(call_default_factory=True, validated_data={})
        value = _plain(values.get(info.alias or name, values.get(name, default)))
        extra: Any = info.json_schema_extra or {}
        label = info.title or name.replace("_", " ").capitalize()
        help_text = words.told(info.description or "")
        node = Node(f"{prefix}.{info.alias or name}", widget, label, help_text, optional=optional)
        node.wide = extra.get("wide", False)
        if widget == "section":
            node.value = value is not None
            node.children = _nodes(inner, value or {}, node.name)
        elif widget == "table":
            rows = [_plain(row) for row in value or ([{}] if info.is_required() else [])]
            node.children = [_row(inner, row, f"{node.name}.{index}") for index, row in enumerate(rows)]
            node.blank_row = _row(inner, {}, f"{node.name}.__row__")
        elif systems.converts(unit := _unit(info)):
            node.unit, node.label = unit, words.labelled(label)
            node.value = _text(typed.shown(value, unit))
            node.companion = node.name + typed.COMPANION, typed.companion(value)
        else:
            node.value = value if widget == "checkbox" else _text(value)
            if isinstance(value, float) and float(node.value) != value:
                node.companion = node.name + typed.COMPANION, typed.companion(value, systems.METRIC)
            if widget == "select":
                labels = extra.get("labels", {})
                node.choices = [(str(key), labels.get(key, str(key).replace("_", " ").capitalize())) for key in inner]
                node.choices[:0] = [("", "Choose…")] * extra.get("unchosen", False)
        nodes.append(node)
    return nodes


def _row(schema: type[BaseModel], values: Mapping[str, Any], name: str) -> Node:
    return Node(name, "section", children=_nodes(schema, values, name))


def _plain(value: Any) -> Any:
    return value.model_dump(by_alias=True) if isinstance(value, BaseModel) else value


def _text(value: Any) -> str:
    return "" if value is None else typed.plain(value) if isinstance(value, float) else str(value)


def _read(schema: type[BaseModel], data: Mapping[str, Any], prefix: str) -> dict[str, Any]:
    """The posted text, nested as the schema is. An empty box is None where that is allowed, and else left out."""
    values: dict[str, Any] = {}
    for name, info in schema.model_fields.items():
        widget, inner, optional = _shape(info)
        name = info.alias or name
        key = f"{prefix}.{name}"
        if widget == "checkbox":
            values[name] = key in data
        elif widget == "section":
            values[name] = _read(inner, data, key) if key in data or not optional else None
        elif widget == "table":
            pattern = re.compile(rf"{re.escape(key)}\.(\d{{1,6}})\.")
            rows: dict[int, dict[str, Any]] = defaultdict(dict)
            for posted in data:
                if row := pattern.match(posted):
                    rows[int(row[1])][posted] = data[posted]
            # One row too many is enough to be refused, and the form that says so draws every row again.
            most = next((rule.max_length + 1 for rule in info.metadata if hasattr(rule, "max_length")), None)
            values[name] = [_read(inner, rows[row], f"{key}.{row}") for row in sorted(rows)[:most]]
        elif text := str(data.get(key, "")).strip():
            text = str(typed.read(data, key, _unit(info))).strip() if widget == "number" else text
            values[name] = next((c for c in inner if str(c) == text), text) if widget == "select" else text
        elif optional:
            values[name] = None
    return values
