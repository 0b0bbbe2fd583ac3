"""The notice that example data is loaded, and its removal."""

from typing import Any

from django.contrib import messages
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from django.urls import reverse

from betaspan import demo
from core.formatting import count
from core.roles import Role, require
from inventory.models import Bridge


def examples_notice(request: HttpRequest, summary: Any) -> dict[str, Any] | None:
    examples = Bridge.objects.filter(is_example=True).count()
    return {"examples": examples} if examples else None


@require(Role.ENGINEER)
def remove_examples(request: HttpRequest) -> HttpResponse:
    if request.method == "POST":
        demo.remove()
        messages.success(request, "The examples have been removed.")
        return redirect("overview")
    context = {
        "record": count(Bridge.objects.filter(is_example=True).count(), "example bridge"),
        "back": reverse("overview"),
        "consequence": "All that was recorded or calculated for them goes too. Your own bridges stay.",
    }
    return render(request, "core/delete.html", context)
