"""Routes for jobs and for uploading files to import."""

from typing import Any

from drf_spectacular.utils import extend_schema
from rest_framework import parsers, serializers, views, viewsets
from rest_framework.request import Request
from rest_framework.response import Response

from core import importing
from core.forms import ImportForm
from core.models import Job
from core.roles import Role, check
from core.views.imports import importer_or_404


class JobSerializer(serializers.ModelSerializer):
    percent = serializers.IntegerField(read_only=True)

    class Meta:
        model = Job
        fields = [
            *["id", "kind", "title", "state", "stage", "done", "total", "percent", "result", "error"],
            *["created_at", "started_at", "finished_at"],
        ]


def accepted(job: Job) -> Response:
    """The answer to a request that started `job`."""
    job.refresh_from_db()
    return Response(JobSerializer(job).data, status=202, headers={"Location": f"/api/v1/jobs/{job.pk}/"})


class JobViewSet(viewsets.ReadOnlyModelViewSet):
    """Imports, assessments and searches. Poll one until its `state` is `done` or `failed`."""

    queryset = Job.objects.defer("parameters")
    serializer_class = JobSerializer
    filterset_fields = ["kind", "state"]


class UploadSerializer(serializers.Serializer):
    file = serializers.FileField()
    dry_run = serializers.BooleanField(required=False)
    skip_bad_rows = serializers.BooleanField(required=False)
    map = serializers.CharField(required=False, help_text="FIELD=COLUMN, one on each line.")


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
        return accepted(importing.start_job(kind, form.cleaned_data["file"], request.user, **form.arguments()))
