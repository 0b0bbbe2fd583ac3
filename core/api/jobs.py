"""Routes for jobs and for uploading files to import."""

from typing import Any

import django_filters as filters
from drf_spectacular.utils import OpenApiParameter, extend_schema
from rest_framework import exceptions, parsers, serializers, views, viewsets
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from core import _guarding, _ownership, jobs, uploads
from core._undo import listing, service
from core.forms import ImportForm
from core.models import Change, Job, Journal
from core.roles import Role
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


class _ImportedChangeSerializer(serializers.ModelSerializer):
    belongs_to = serializers.CharField(allow_blank=True, help_text='Such as "bridge 24-117".')

    class Meta:
        model = Change
        ref_name = "ImportedChange"
        fields = ["model", "record_id", "subject", "belongs_to", "record", "action", "before", "after"]


class _TallySerializer(serializers.Serializer):
    model = serializers.CharField()
    records = serializers.CharField()
    created = serializers.IntegerField()
    changed = serializers.IntegerField()
    deleted = serializers.IntegerField()

    class Meta:
        ref_name = "ImportTally"


class _EffectsSerializer(serializers.Serializer):
    counts = _TallySerializer(many=True)
    undone_at = serializers.DateTimeField(allow_null=True)
    undo_job = serializers.IntegerField(allow_null=True)
    refusal = serializers.CharField(allow_blank=True, help_text="Why it cannot be undone; empty if it can.")

    class Meta:
        ref_name = "ImportEffects"


class _KeptSerializer(serializers.Serializer):
    kind = serializers.CharField()
    id = serializers.IntegerField(allow_null=True)
    belongs_to = serializers.CharField(allow_blank=True)
    name = serializers.CharField(allow_blank=True)
    reason = serializers.CharField()

    class Meta:
        ref_name = "KeptRecord"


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
        jobs.cancel(self._controlled(), request.user)
        return Response(JobSerializer(self.get_object()).data)

    @extend_schema(request=None, responses={202: JobSerializer})
    @action(detail=True, methods=["post"])
    def retry(self, request: Request, pk: str) -> Response:
        """Start a failed or cancelled job again, as a new one."""
        return accepted(jobs.retry(self._controlled(), request.user))

    @extend_schema(responses=ProblemSerializer(many=True), filters=False)
    @action(detail=True)
    def problems(self, request: Request, pk: str) -> Response:
        """Every bad row of an import."""
        rows: Any = self.paginate_queryset(self.get_object().problems)
        return self.get_paginated_response([dict(zip(PROBLEM_COLUMNS, row, strict=True)) for row in rows])

    @extend_schema(request=None, responses={202: JobSerializer})
    @action(detail=True, methods=["post"])
    def undo(self, request: Request, pk: str) -> Response:
        """Take an import back, as a new job. A small one is already `done` in the answer.

        Its result counts the records `removed`, `restored` and `kept`. What has been edited or built on since is kept:
        the result's `warnings` name the first hundred, and the import's `kept` route lists them all.
        """
        return accepted(service.start(self.get_object(), request.user))

    @extend_schema(responses=_EffectsSerializer)
    @action(detail=True)
    def effects(self, request: Request, pk: str) -> Response:
        """How many records of each kind an import created, changed and deleted, and whether it can be undone."""
        journal = self._journal()
        found = {"counts": listing.tallies(journal), "undone_at": journal.undone_at, "undo_job": journal.undo_job_id}
        return Response(_EffectsSerializer(found | {"refusal": service.refusal(journal.job)}).data)

    @extend_schema(
        responses=_ImportedChangeSerializer(many=True),
        parameters=[OpenApiParameter("model", description="Only one kind of record, such as inventory.bridge.")],
        filters=False,
    )
    @action(detail=True)
    def changes(self, request: Request, pk: str) -> Response:
        """Each record that an import created, changed or deleted, with its values before and after."""
        journal = self._journal()
        rows = listing.changes(journal)
        if model := request.query_params.get("model"):
            rows = rows.filter(model=model) if model in journal.tables else rows.none()
        page = listing.with_owners(self.paginate_queryset(rows) or [])
        return self.get_paginated_response(_ImportedChangeSerializer(page, many=True).data)

    @extend_schema(responses=_KeptSerializer(many=True), filters=False)
    @action(detail=True)
    def kept(self, request: Request, pk: str) -> Response:
        """Each record that was left as it was when this import was undone, and why."""
        rows: Any = listing.KeptList(self._journal())
        return self.get_paginated_response(_KeptSerializer(self.paginate_queryset(rows), many=True).data)

    def _controlled(self) -> Job:
        _guarding.refuse(_ownership.job_denial(self.request.user, job := self.get_object()))
        return job

    def _journal(self) -> Journal:
        if (journal := service.journal_of(job := self.get_object())) is None:
            raise exceptions.NotFound(service.refusal(job))
        return journal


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
        _ownership.check_import(request.user, importer)
        form = ImportForm(importer, request.data, request.FILES)
        if not form.is_valid():
            errors: Any = form.errors
            raise serializers.ValidationError(errors)
        upload = _ownership.keep(request.user, kind, form.cleaned_data["file"], form.arguments())
        return accepted(uploads.start_job(upload, request.user))
