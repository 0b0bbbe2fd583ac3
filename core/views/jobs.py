"""The jobs, and one job's progress and outcome."""

from django.contrib import messages
from django.db.models import F
from django.http import HttpRequest, HttpResponse, HttpResponseBase
from django.shortcuts import get_object_or_404, redirect, render
from django.views.decorators.http import require_POST

from core import _guarding, _ownership, exporting, jobs, uploads
from core._moved import keep_old_names
from core.errors import Refused
from core.models import Job, State
from core.roles import Role, require
from core.views import _undo
from core.views.base import exported, page_of

PROBLEM_COLUMNS = ("file", "line", "column", "cause")
_EXPORTED = ("id", "title", "state", "created_by__username", "created_at", "started_at", "finished_at", "error")


def job_list(request: HttpRequest) -> HttpResponseBase:
    rows = Job.objects.select_related("created_by").defer("parameters", "result", "problems")
    rows = rows.annotate(undone_at=F("journal__undone_at"), upload_kind=F("parameters__upload_kind"))
    if request.GET.get("state") in State.values:
        rows = rows.filter(state=request.GET["state"])
    download = exported(request, lambda: exporting.sheet_of("jobs", rows, *_EXPORTED))
    return download or render(request, "core/job_list.html", {"page": page_of(request, rows), "states": State.choices})


def job_page(request: HttpRequest, pk: int) -> HttpResponseBase:
    job = get_object_or_404(Job, pk=pk)
    upload = uploads.upload_of(job)
    context = {
        "job": job,
        "upload_kind": job.parameters.get("upload_kind"),
        "is_withheld": bool(_ownership.job_denial(request.user, job)),
        "chain": [job, *Job.objects.filter(pk=job.result.get("next_job") or 0)],
        "upload": upload if upload and _ownership.may_open(request.user, upload) else None,
        "page": page_of(request, job.problems),
    } | _undo.panel(request, job)
    download = exported(request, lambda: exporting.Sheet("bad rows", PROBLEM_COLUMNS, job.problems))
    return download or render(request, "core/job.html", context)


@require_POST
@require(Role.INSPECTOR)
def job_control(request: HttpRequest, pk: int) -> HttpResponse:
    job = get_object_or_404(Job, pk=pk)
    _guarding.refuse(_ownership.job_denial(request.user, job))
    try:
        if "retry" in request.POST:
            return redirect(jobs.retry(job, request.user))
        jobs.cancel(job, request.user)
    except Refused as error:
        messages.error(request, str(error))
    return redirect(job)


keep_old_names(__name__)
