"""What the pages of this app share."""

from collections.abc import Callable
from typing import Any

from django.db import transaction
from django.forms import ModelForm
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect

from core.models import Job
from networks.models import Calculated
from networks.services import freshness


def save_and_start(request: HttpRequest, form: "ModelForm[Any]", start: Callable[[Any, Any], Job]) -> HttpResponse:
    with transaction.atomic():
        start(record := form.save(), request.user)
    return redirect(record)


def state_of(record: Calculated, stamps: dict[int, str]) -> dict[str, Any]:
    """The context of networks/state.html."""
    job = Job.objects.filter(pk=record.job_id or 0).defer("result", "parameters").first()
    return {"job": job, "stale": freshness.is_stale(record, stamps), "record": record}


def stale_among(records: Any, stamps: dict[int, str]) -> set[int]:
    return {record.pk for record in records if freshness.is_stale(record, stamps)}


def whole_number(request: HttpRequest, name: str) -> int | None:
    text = request.GET.get(name, "")
    return int(text) if text.isascii() and text.isdigit() and len(text) < 10 else None
