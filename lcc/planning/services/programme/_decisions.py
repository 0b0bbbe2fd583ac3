"""Pinning, moving and striking out a programme's projects. Each is kept in its request, for its next calculation."""

from typing import Any, Literal

from django.db import transaction

from core.errors import Refused
from core.schema import parse
from lcc.planning.models import Programme, Project
from lcc.planning.services.programme import calculating
from lcc.planning.services.programme.work import _open_treatments
from lcc.planning.services.requests import ProgrammeRequest

Action = Literal["pin", "strike", "release"]


def concerning(programme: Programme, project: Project) -> list[dict[str, Any]]:
    """The decisions about its treatments on its bridge."""
    names, bridges = (
        {item["name"].casefold() for item in project.items},
        (project.bridge._reference, project.bridge.identifier),
    )
    held = programme.parameters.get("decisions", ())
    return [each for each in held if each["bridge"] in bridges and each["treatment"].casefold() in names]


@transaction.atomic
def decide(project: Project, action: Action, year: int | None = None) -> Programme:
    """A pin in another `year` moves it, and a release takes either back. What the funds cannot pay for is refused."""
    treatments = _open_treatments(project)
    if project.committed and action != "release":
        raise Refused("This project is committed. Change or delete its commitment under Committed work.")
    programme = Programme.objects.select_for_update().get(pk=project.programme_id)
    given, old = calculating.current_parameters(programme), concerning(programme, project)
    when = (year or project.year) if action == "pin" else None
    new = [
        {"action": action, "bridge": project.bridge._reference, "treatment": each.name, "year": when}
        for each in treatments
    ]
    decisions = [each for each in given["decisions"] if each not in old] + new * (action != "release")
    _keep(programme, given | {"decisions": decisions}, is_checked=action == "pin")
    return programme


@transaction.atomic
def withdraw(programme: Programme, bridge: str) -> None:
    """Take back every decision about one bridge."""
    programme = Programme.objects.select_for_update().get(pk=programme.pk)
    given = calculating.current_parameters(programme)
    _keep(programme, given | {"decisions": [each for each in given["decisions"] if each["bridge"] != bridge]})


def _keep(programme: Programme, parameters: dict[str, Any], *, is_checked: bool = False) -> None:
    if programme.result is None:
        raise Refused("The programme is being worked out. Wait until it is done.")
    try:
        request = parse(ProgrammeRequest, parameters)
        if is_checked:
            calculating.check(request)
    except Refused as error:
        field, _, cause = str(error).partition(": ")
        raise Refused(f"year: {cause}" if field.endswith(".year") else f"It cannot be pinned: {cause}.") from None
    programme.parameters = programme.parameters | {"decisions": request.model_dump(mode="json")["decisions"]}
    programme.save(update_fields=["parameters"])
