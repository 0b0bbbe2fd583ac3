"""Routes for jobs and for uploading files to import."""

from typing import Any

import django_filters as filters
from drf_spectacular.utils import extend_schema
from rest_framework import parsers, serializers, views, viewsets
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from core import jobs, uploads
from core.forms import ImportForm
from core.models import Job
from core.roles import Role, check
from core.views.imports import importer_or_404
from core.views.jobs import PROBLEM_COLUMNS


class JobSerializer(serializers.ModelSerializer):
    percent = serializers.IntegerField(read_only=True)

    class Meta:
        model = Job
        fields = [
            *["id", "kind", "title", "state", "stage", "done", "total", "percent", "result", "error"],
            *["scheduled", "created_at", "started_at", "finished_at"],
        ]


class ProblemSerializer(serializers.Serializer):
    file = serializers.CharField()
    line = serializers.IntegerField()
    column = serializers.CharField(allow_blank=True)
    cause = serializers.CharField()


class JobFilter(filters.FilterSet):
    finished = filters.BooleanFilter(
        "finished_at", "isnull", exclude=True, help_text="False lists the jobs that are queued or running."
    )

    class Meta:
        model = Job
        fields = ["kind", "state"]


def accepted(job: Job) -> Response:
    """The answer to a request that started `job`."""
    job.refresh_from_db()
    return Response(JobSerializer(job).data, status=202, headers={"Location": f"/api/v1/jobs/{job.pk}/"})


class JobViewSet(viewsets.ReadOnlyModelViewSet):
    """Imports, assessments and searches. Poll one until its `state` is `done`, `failed` or `cancelled`."""

    queryset = Job.objects.defer("parameters", "problems")
    serializer_class = JobSerializer
    filterset_class = JobFilter
    write_role = Role.INSPECTOR

    @extend_schema(request=None)
    @action(detail=True, methods=["post"])
    def cancel(self, request: Request, pk: str) -> Response:
        """Stop the job at its next step."""
        jobs.cancel(self.get_object(), request.user)
        return Response(JobSerializer(self.get_object()).data)

    @extend_schema(request=None, responses={202: JobSerializer})
    @action(detail=True, methods=["post"])
    def retry(self, request: Request, pk: str) -> Response:
        """Start a failed or cancelled job again, as a new one."""
        return accepted(jobs.retry(self.get_object(), request.user))

    @extend_schema(responses=ProblemSerializer(many=True), filters=False)
    @action(detail=True)
    def problems(self, request: Request, pk: str) -> Response:
        """Every bad row of an import."""
        rows: Any = self.paginate_queryset(self.get_object().problems)
        return self.get_paginated_response([dict(zip(PROBLEM_COLUMNS, row, strict=True)) for row in rows])


class UploadSerializer(serializers.Serializer):
    file = serializers.FileField()
    dry_run = serializers.BooleanField(required=False)
    skip_bad_rows = serializers.BooleanField(required=False)
    map = serializers.CharField(required=False, help_text="FIELD=COLUMN, one on each line.")
    match = serializers.CharField(required=False, help_text="The name of a saved match.")


class ImportView(views.APIView):
    """Import files as a job. The options of `betaspan import KIND` are further form fields."""

    parser_classes = [parsers.MultiPartParser]
    write_role = Role.INSPECTOR

    @extend_schema(request=UploadSerializer, responses={202: JobSerializer})
    def post(self, request: Request, kind: str) -> Response:
        importer = importer_or_404(kind)
        check(request.user, importer.role)
        form = ImportForm(importer, request.data, request.FILES)
        if not form.is_valid():
            errors: Any = form.errors
            raise serializers.ValidationError(errors)
        return accepted(
            uploads.start_job(uploads.keep(kind, form.cleaned_data["file"], form.arguments()), request.user)
        )
