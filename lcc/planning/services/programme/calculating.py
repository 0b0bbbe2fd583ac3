"""Working out a programme, as a job."""

from collections.abc import Callable
from typing import Any

from django.db import transaction
from django.db.models import QuerySet
from django.utils import timezone

from core import jobs
from core.errors import Refused
from core.formatting import jsonable
from core.models import Job
from core.results import owner, storing
from core.schema import parse
from inventory._selection import reading
from inventory.models import Bridge
from lcc.planning.models import Commitment, Programme, Project, Shortfall
from lcc.planning.services import runs
from lcc.planning.services.programme import _owed
from lcc.planning.services.programme._working import Report, Working
from lcc.planning.services.requests import ProgrammeRequest
from networks.models import Treatment
from reliability.models import ConditionTarget

JOB = "programme"
MAX_BRIDGES = 30_000


def in_scope(scope: dict[str, Any]) -> QuerySet[Bridge]:
    plain = {name: value for name, value in scope.items() if value and name != "selection"}
    return Bridge.objects.filter(reading.kept(scope.get("selection")).q(), **plain)


def _settled(request: ProgrammeRequest, user: Any = None) -> ProgrammeRequest:
    """With its selection spelt out, as `in_scope` takes it."""
    if request.scope.selection is None:
        return request
    try:
        query = reading.settled(str(request.scope.selection), user)
    except reading.Unreadable as error:
        raise Refused(f"scope.selection: {error.cause if error.parameter == 'selection' else error}") from None
    return request.model_copy(update={"scope": request.scope.model_copy(update={"selection": query or None})})


def check(request: ProgrammeRequest) -> None:
    """Refuse, as `field: cause`, a request that the stock or the commitments make impossible."""
    bridges, year = in_scope(_settled(request).scope.model_dump()), timezone.localdate().year
    if not (count := bridges.count()):
        raise Refused("scope: no bridge matches" if Bridge.objects.exists() else "scope: there are no bridges yet")
    if count > MAX_BRIDGES:
        raise Refused(
            f"scope: a programme takes at most {MAX_BRIDGES:,} bridges, not {count:,}; choose a region or a selection"
        )
    if not bridges.filter(unlisted=False).exists():
        raise Refused("scope: none of these bridges is in its state's latest file")
    if request.aim == "targets" and not ConditionTarget.objects.exists():
        raise Refused("aim: there is no condition target yet; set one on the Condition page")
    _owed.check_it_fits(request, _owed.read(request, bridges, list(Treatment.objects.all()), year), year)


def start(programme: Programme, request: ProgrammeRequest, user: Any = None) -> Programme:
    check(request := _settled(request, user))
    programme.name, programme.draft = request.name, None
    with transaction.atomic():
        runs.queue(programme, request, JOB, f"Work out the programme {request.name}", user)
        programme.projects.all().delete()
        programme.shortfalls.all().delete()
    return programme


def current_parameters(programme: Programme) -> dict[str, Any]:
    """The stored request, without the budgets and the pins of years that have since passed."""
    year, given = timezone.localdate().year, programme.parameters
    lists = {
        name: [row for row in given.get(name, ()) if (row["year"] or year) >= year] for name in ("budgets", "decisions")
    }
    return given | lists


def is_stale(programme: Programme) -> bool:
    if programme.result is None:
        return False
    return has_new_decisions(programme) or programme.stamp != stamp(programme.parameters["scope"])


def has_new_decisions(programme: Programme) -> bool:
    """Whether projects have been pinned, moved or struck out since it was worked out."""
    planned_with = (programme.result or {}).get("decisions", [])
    return programme.result is not None and planned_with != programme.parameters.get("decisions", [])


def stamp(scope: dict[str, Any]) -> str:
    bridges = in_scope(scope)
    owed = Commitment.objects.filter(bridge__in=bridges.values("pk")).values_list("bridge", "treatment", "year", "cost")
    return runs.stamp(bridges, list(owed), list(ConditionTarget.objects.values_list()))


def run(job: Job) -> jobs.Result:
    programme = owner(Programme.objects.defer("result"), job)
    request, stamped = parse(ProgrammeRequest, current_parameters(programme)), stamp(programme.parameters["scope"])
    report = jobs.reporter(job)

    def report_while_wanted(done: int, total: int, stage: str) -> None:
        owner(Programme.objects.only("pk"), job)
        report(done, total, stage)

    def keep(draft: dict[str, Any]) -> None:
        Programme.objects.filter(job=job).update(draft=jsonable(draft))

    result, projects, shortfalls = calculate(request, report_while_wanted, keep)
    result["decisions"] = programme.parameters.get("decisions", [])
    with storing(Programme.objects.all(), job, result, stamped) as programme:
        Programme.objects.filter(pk=programme.pk).update(draft=None)
        present = set(in_scope(programme.parameters["scope"]).values_list("pk", flat=True))
        rows: Any
        for model, rows in ((Project, projects), (Shortfall, shortfalls)):
            model.objects.filter(programme=programme).delete()
            for row in rows:
                row.programme = programme
            model.objects.bulk_create([row for row in rows if row.bridge_id in present], 1000)
    return {"bridges": result["bridges"], "projects": len(projects), "left_below_the_line": result["left"]["count"]}


def calculate(
    request: ProgrammeRequest,
    report: Report = lambda *progress: None,
    show_draft: Callable[[dict[str, Any]], None] = lambda draft: None,
) -> tuple[dict[str, Any], list[Project], list[Shortfall]]:
    """The programme's figures, and its rows, unsaved. `show_draft` gets a first programme once there is one."""
    check(request := _settled(request))
    working = Working(request, in_scope(request.scope.model_dump()), report)
    show_draft(working.draft())
    return working.finish()
