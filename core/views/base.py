"""The form, delete and list pages that every app's records use."""

from collections.abc import Callable
from typing import Any

from django.contrib import messages
from django.core.paginator import Page, Paginator
from django.db import transaction
from django.db.models import Model, ProtectedError
from django.forms import ModelForm
from django.http import HttpRequest, HttpResponse, StreamingHttpResponse
from django.shortcuts import redirect, render

from core import exporting
from core.errors import Refused

PAGE_SIZE = 50


def posted(request: HttpRequest) -> Any:
    """The data to bind a form to: None until the form has been sent."""
    return request.POST if request.method == "POST" else None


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
        with transaction.atomic():
            saved = form.save()
        messages.success(request, f"Saved: {saved}.")
        return redirect(then(saved) if then else back)
    return form_page(request, [form], title, back, **context)


def form_page(request: HttpRequest, forms: list[Any], title: str, back: str, **context: Any) -> HttpResponse:
    """Draw Django forms and schema forms as one. `context` may hold `intro`, `delete_url` and `submit`."""
    refused = request.method == "POST"
    return render(
        request, "core/form.html", {"forms": forms, "title": title, "back": back, "refused": refused} | context
    )


def delete_page(request: HttpRequest, record: Model, back: str, then: str = "", consequence: str = "") -> HttpResponse:
    """Ask first, then delete `record`."""
    if request.method != "POST":
        return render(request, "core/delete.html", {"record": record, "back": back, "consequence": consequence})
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


def exported(request: HttpRequest, sheet: Callable[[], exporting.Sheet]) -> StreamingHttpResponse | None:
    """The list as a file, if `?export=` asks for one."""
    return exporting.download(request.GET["export"], sheet()) if request.GET.get("export") else None


def page_of(request: HttpRequest, rows: Any) -> "Page[Any]":
    return Paginator(rows, PAGE_SIZE).get_page(request.GET.get("page"))
