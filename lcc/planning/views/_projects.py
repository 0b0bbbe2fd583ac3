"""One project: why it was chosen, how it is paid for, and pinning, moving or striking it out."""

from django.contrib import messages
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.views.decorators.http import require_POST

from core.errors import Refused
from core.roles import Role, check, require
from lcc.planning.models import Programme, Project
from lcc.planning.services.programme import _decisions

_DONE: dict[_decisions.Action, str] = {"pin": "Pinned in {year}", "strike": "Struck out", "release": "Released"}


def page(request: HttpRequest, pk: int) -> HttpResponse:
    project = get_object_or_404(Project.objects.select_related("programme", "bridge", "work"), pk=pk)
    programme = project.programme
    if request.method == "POST":
        check(request.user, Role.ENGINEER)
        action, text = (
            next((each for each in _DONE if each == request.POST.get("action")), None),
            request.POST.get("year", ""),
        )
        year = int(text) if text.isdecimal() and len(text) == 4 else project.year
        try:
            if action is None:
                raise Refused("Choose to pin, strike out or release the project.")
            _decisions.decide(project, action, year)
        except Refused as error:
            messages.error(request, str(error).replace("year: ", "The year ", 1))
        else:
            messages.success(request, f"{_DONE[action].format(year=year)}: {project.name}, {project.bridge}.")
            return redirect("programme-projects", programme.pk)
    context = {"project": project, "programme": programme, "result": programme.result}
    return render(
        request, "lcc/planning/project.html", context | {"decided": _decisions.concerning(programme, project)}
    )


@require_POST
@require(Role.ENGINEER)
def withdraw(request: HttpRequest, pk: int) -> HttpResponse:
    try:
        _decisions.withdraw(get_object_or_404(Programme, pk=pk), request.POST.get("bridge", ""))
    except Refused as error:
        messages.error(request, str(error))
    return redirect("programme-projects", pk)
