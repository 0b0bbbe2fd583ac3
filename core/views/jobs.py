"""The jobs, and one job's progress and outcome."""

from django.contrib.auth.decorators import login_not_required
from django.db import DatabaseError
from django.http import HttpRequest, HttpResponse, JsonResponse
from django.shortcuts import get_object_or_404, render

from core.models import Job
from core.views.base import page_of


def job_list(request: HttpRequest) -> HttpResponse:
    jobs = Job.objects.select_related("created_by").defer("parameters", "result")
    return render(request, "core/job_list.html", {"page": page_of(request, jobs)})


def job_page(request: HttpRequest, pk: int) -> HttpResponse:
    job = get_object_or_404(Job, pk=pk)
    chain = [job, *Job.objects.filter(pk=job.result.get("next_job"))]
    return render(request, "core/job.html", {"job": job, "chain": chain})


@login_not_required
def health(request: HttpRequest) -> HttpResponse:
    try:
        Job.objects.exists()
    except DatabaseError:
        return JsonResponse({"status": "the database is not ready"}, status=503)
    return JsonResponse({"status": "ok"})
