"""Filters and tags that every template has."""

import uuid
from typing import Any

from django import template
from django.forms import BaseForm, BoundField
from django.http import HttpRequest
from django.utils.html import format_html, json_script
from django.utils.safestring import SafeString

from core import _field_words, _measures, formatting
from core._measures import words
from core.charts import Figure
from core.middleware import SEEN

register = template.Library()


@register.filter
def beta(value: Any) -> str:
    return formatting.beta(None if value == "" else value)


@register.filter
def probability(value: Any) -> str:
    return formatting.probability(None if value == "" else value)


@register.filter
def number(value: Any, decimals: int | None = None) -> str:
    return formatting.number(None if value == "" else value, decimals)


register.filter(formatting.money)


@register.filter
def one_in(value: Any) -> str:
    return formatting.one_in(None if value == "" else value)


@register.filter
def chance(value: Any) -> str:
    return formatting.chance(None if value == "" else value)


@register.filter
def unit(value: Any, name: str) -> str:
    return _measures.written(None if value == "" else value, name)


@register.filter("amount")
def _amount(value: Any, name: str) -> float | None:
    return _measures.amount(None if value == "" else value, name)


register.filter("unit_name", _measures.name)
register.filter("unit_label", _measures.labelled)


@register.filter("figure")
def _figure(value: Any, name_and_decimals: str) -> str:
    """The number alone, as in `|figure:"kN"`, or `|figure:"kN,0"` for whole kN and as fine a figure in kip."""
    name, _, decimals = name_and_decimals.partition(",")
    return _measures.figure(None if value == "" else value, name, int(decimals) if decimals else None)


@register.filter("as_recorded")
def _as_recorded(value: Any, name: str) -> str:
    """A quantity in a unit that a user has typed, whose "t" or "gal" may mean anything. It is never converted."""
    with _measures.using(_measures.METRIC):
        return unit(value, name)


@register.filter("measured")
def _measured(text: Any, how: str = "") -> str:
    """A sentence of Betaspan's own in the user's units. `|measured:"beside"` keeps the metric figures too."""
    return _measures.told(str(text), beside=how == "beside")


@register.filter("for_page")
def _for_page(text: Any, kind: str | None) -> str:
    """A message of that kind of import, naming the page's fields in place of the command line's options."""
    return _field_words.reworded(str(text), kind)


@register.filter("measured_values")
def _measured_values(rows: Any) -> list[tuple[Any, ...]]:
    """Rows of a label and stored values, such as a change's before and after."""
    return [words.stored(label, [_yes_or_no(value) for value in values]) for label, *values in rows]


def _yes_or_no(value: Any) -> Any:
    return ("yes" if value else "no") if isinstance(value, bool) else value


@register.filter
def sentence(text: str) -> str:
    """`text` with a capital, unless it starts with a Greek symbol."""
    return text[:1].upper() + text[1:] if text[:1].isascii() else "β" + text[1:] if text[:1] == "Β" else text


@register.filter
def sections(form: BaseForm) -> list[tuple[str, list[BoundField]]]:
    """A form's visible fields under the legends of its `sections`, if it has any."""
    named: dict[str, list[str]] = getattr(form, "sections", {})
    rest = [field for field in form.visible_fields() if not any(field.name in names for names in named.values())]
    return [(legend, [form[name] for name in names]) for legend, names in named.items()] + [("", rest)] * bool(rest)


@register.filter
def percent(value: Any, decimals: int = 0) -> str:
    return formatting.MISSING if value in (None, "") else f"{100 * value:.{decimals}f}%"


@register.filter
def counted(value: int, noun: str) -> str:
    return formatting.count(value, *noun.split(","))


@register.filter
def dash(value: Any) -> Any:
    return formatting.MISSING if value in (None, "") else value


@register.simple_tag(takes_context=True)
def edit_guard(context: template.Context) -> SafeString:
    """In a form that edits a record: when it was drawn, so that it cannot save over a later change unawares."""
    request = context["request"]
    drawn = request.POST.get(SEEN) if "changes" not in context else None
    return format_html('<input type="hidden" name="{}" value="{}">', SEEN, drawn or request.began_at.timestamp())


@register.simple_tag
def chart(figure: Figure, description: str, name: str = "") -> SafeString:
    """Draw a figure. `description` is what a screen reader says of it."""
    key = f"figure-{uuid.uuid4().hex[:8]}"
    return format_html(
        '<div class="chart" id="{}" data-figure="{}" role="figure" aria-label="{}"></div>{}',
        name or f"{key}-chart",
        key,
        description,
        json_script(formatting.jsonable(figure), key),
    )


@register.simple_tag
def sort_heading(request: HttpRequest, key: str, text: str, numeric: bool = False) -> SafeString:
    """A column heading that sorts the list, and keeps its filters."""
    query = request.GET.copy()
    direction = {key: "ascending", f"-{key}": "descending"}.get(query.get("ordering", ""), "none")
    query["ordering"] = f"-{key}" if direction == "ascending" else key
    query.pop("page", None)
    markup = '<th scope="col" class="{}" aria-sort="{}"><a href="?{}">{}</a></th>'
    return format_html(markup, "num" if numeric else "", direction, query.urlencode(), text)
