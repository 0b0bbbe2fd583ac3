"""The form, delete and list pages that every app's records use."""

from collections.abc import Callable, Sequence
from typing import Any

from django.contrib import messages
from django.core.paginator import Page, Paginator
from django.db import transaction
from django.db.models import Model, ProtectedError
from django.forms import ModelForm
from django.http import HttpRequest, HttpResponse, HttpResponseBase, StreamingHttpResponse
from django.shortcuts import redirect, render
from django.utils.http import url_has_allowed_host_and_scheme, urlencode
from django_filters import FilterSet

from core import _guarding, exporting
from core.errors import Refused

PAGE_SIZE = 50


def posted(request: HttpRequest) -> Any:
    """The data to bind a form to: None until the form has been sent."""
    return request.POST if request.method == "POST" else None


def _back(request: HttpRequest, usual: str) -> str:
    """Where a form leads afterwards: the page of this site that `?next=` names, or else the usual one."""
    asked = request.GET.get("next", "")
    is_ours = asked.startswith("/") and asked.isprintable() and url_has_allowed_host_and_scheme(asked, None)
    return asked if is_ours else usual


def edit_page(
    request: HttpRequest,
    form: "ModelForm[Any]",
    title: str,
    back: str,
    *,
    then: Callable[[Any], str] | None = None,
    **context: Any,
) -> HttpResponse:
    """Show `form`, and save it when it is valid. `back` is where Cancel leads; Save too, unless `then` is given."""
    if form.is_bound and form.is_valid():
        try:
            with transaction.atomic():
                saved = form.save()
        except _guarding.Forbidden as error:
            form.add_error(None, str(error))
            response = form_page(request, [form], title, back, **context)
            response.status_code = 403
            return response
        messages.success(request, f"Saved: {saved}.")
        return redirect(_back(request, then(saved) if then else back))
    return form_page(request, [form], title, back, **context)


def form_page(request: HttpRequest, forms: list[Any], title: str, back: str, **context: Any) -> HttpResponse:
    """Draw Django forms and schema forms as one. `context` may hold `intro`, `delete_url` and `submit`."""
    refused, back = request.method == "POST", _back(request, back)
    if context.get("delete_url") and _back(request, ""):
        context["delete_url"] += f"{'&' if '?' in context['delete_url'] else '?'}{urlencode({'next': back})}"
    return render(
        request, "core/form.html", {"forms": forms, "title": title, "back": back, "refused": refused} | context
    )


def delete_page(
    request: HttpRequest, record: Model, back: str, then: str = "", consequence: str = "", **context: Any
) -> HttpResponse:
    """Ask first, then delete `record`. `context` may hold `fates`, from `core._dependents`, and `merge_url`."""
    back = _back(request, back)
    if request.method != "POST":
        context |= {"record": record, "back": back, "consequence": consequence}
        return render(request, "core/delete.html", context)
    name = str(record)
    try:
        with transaction.atomic():
            record.delete()
    except (ProtectedError, Refused) as error:
        messages.error(
            request, str(error) if isinstance(error, Refused) else f"{name} is in use, so it was not deleted."
        )
        return redirect(back)
    messages.success(request, f"Deleted: {name}.")
    return redirect(then or back)


def exported(
    request: HttpRequest, sheet: Callable[[], exporting.Sheet | Sequence[exporting.Sheet]]
) -> StreamingHttpResponse | None:
    """The page's table, or a workbook's several, as a file, if `?export=` asks for one."""
    if not (file_format := request.GET.get("export")):
        return None
    sheets = sheet()
    return exporting.download(file_format, *([sheets] if isinstance(sheets, exporting.Sheet) else sheets))


def narrowed(chosen: FilterSet) -> Any:
    """The rows that a filter set leaves: none, where it was given a value that it cannot use."""
    return chosen.qs if chosen.is_valid() else chosen.queryset.none()


def list_page(
    request: HttpRequest,
    template: str,
    rows: Any,
    sheet: Callable[[Any], exporting.Sheet],
    context: Callable[[Any], dict[str, Any]] = lambda page: {},
    shown: Sequence[str] = (),
) -> HttpResponseBase:
    """A page of `rows`, or all of them as a file. `context` gets the page, and gives what else the template needs.

    `rows` may be a filter set. The template then gets its `form`, the `fields` that are `shown`, and `filtered`.
    """
    listing: dict[str, Any] = {}
    if isinstance(rows, FilterSet):
        chosen, rows = rows, narrowed(rows)
        listing["form"], listing["fields"] = chosen.form, [chosen.form[name] for name in shown]
        listing["filtered"] = any(request.GET.get(name) for name in chosen.filters if name != "ordering")
    if download := exported(request, lambda: sheet(rows)):
        return download
    page = page_of(request, rows)
    return render(request, template, {"page": page} | listing | context(page))


def page_of(request: HttpRequest, rows: Any) -> "Page[Any]":
    return Paginator(rows, PAGE_SIZE).get_page(request.GET.get("page"))
