"""What an import created and changed, and undoing it."""

from typing import Any

from django.contrib import messages
from django.http import Http404, HttpRequest, HttpResponse, HttpResponseBase
from django.shortcuts import get_object_or_404, redirect, render

from core import _guarding, _ownership
from core._undo import listing, service
from core.errors import Refused
from core.exporting import Sheet
from core.models import Job, Journal, State
from core.roles import check, denial
from core.views.base import exported, list_page, page_of

_KEPT_SHOWN = 20


def panel(request: HttpRequest, job: Job) -> dict[str, Any]:
    """What the page of an import, or of its undo, says about it."""
    is_undo = job.kind == service.JOB and job.state == State.DONE
    imported = Job.objects.get(pk=job.parameters["import"]) if is_undo else job
    if imported.kind != "import" or not imported.finished or imported.result.get("dry_run"):
        return {}
    if (journal := service.journal_of(imported)) is None:
        return {"refusal": service.refusal(imported) if imported.state == State.DONE else ""}
    return _described(journal) | {
        "kept": listing.KeptList(journal)[:_KEPT_SHOWN],
        "refusal": service.refusal(imported)
        or denial(request.user, service.role_for(imported))
        or _ownership.job_denial(request.user, imported),
    }


def change_list(request: HttpRequest, pk: int) -> HttpResponseBase:
    journal = get_object_or_404(Journal.objects.select_related("job"), job_id=pk)
    rows = listing.changes(journal)
    if model := request.GET.get("model"):
        if model not in journal.tables:
            raise Http404("The import wrote no such records.")
        rows = rows.filter(model=model)

    def context(page: Any) -> dict[str, Any]:
        return _described(journal) | {"changes": listing.with_owners(list(page))}

    return list_page(request, "core/import_changes.html", rows, listing.change_sheet, context)


def kept_list(request: HttpRequest, pk: int) -> HttpResponseBase:
    journal = get_object_or_404(Journal.objects.select_related("job"), job_id=pk, undone_at__isnull=False)
    kept = listing.KeptList(journal)
    download = exported(request, lambda: Sheet("kept", listing.Kept._fields[:-1], (row[:-1] for row in kept)))
    return download or render(request, "core/undo_kept.html", {"journal": journal, "page": page_of(request, kept)})


def undo_page(request: HttpRequest, pk: int) -> HttpResponse:
    job = get_object_or_404(Job, pk=pk)
    try:
        if request.method == "POST":
            return redirect(service.start(job, request.user))
        if reason := service.refusal(job):
            raise Refused(reason)
    except Refused as error:
        messages.error(request, str(error))
        return redirect(job)
    check(request.user, service.role_for(job))
    _guarding.refuse(_ownership.job_denial(request.user, job))
    journal = Journal.objects.get(job=job)
    later = Journal.objects.filter(pk__gt=journal.pk, undone_at=None).exclude(tables={}).order_by("-pk")
    return render(request, "core/undo.html", _described(journal) | {"later": later.select_related("job")[:10]})


def _described(journal: Journal) -> dict[str, Any]:
    return {"journal": journal, "summary": listing.summary(journal), "tallies": listing.tallies(journal)}
