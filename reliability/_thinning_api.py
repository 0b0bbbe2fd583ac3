"""Routes for the thinning of old assessments."""

from django.db import transaction
from drf_spectacular.utils import extend_schema
from rest_framework import generics, serializers, views
from rest_framework.request import Request
from rest_framework.response import Response

from core.api.base import ModelSerializer
from core.api.jobs import JobSerializer, accepted
from core.roles import Role
from reliability.models import ThinningSettings
from reliability.services import _thinning


class ThinningSerializer(ModelSerializer):
    class Meta:
        model = ThinningSettings
        fields = ["keep_months", "keep_yearly", "thinned_before"]


class ThinningRunSerializer(serializers.Serializer):
    dry_run = serializers.BooleanField(help_text="True counts what would be removed, and removes nothing.")


class SettingsView(generics.RetrieveUpdateAPIView):
    """How many old assessments are kept. With no `keep_months`, all are. A change here removes nothing by itself."""

    serializer_class = ThinningSerializer
    read_role = write_role = Role.ADMINISTRATOR

    def get_object(self) -> ThinningSettings:
        return ThinningSettings.current()

    @transaction.atomic
    def perform_update(self, serializer: serializers.BaseSerializer) -> None:
        serializer.save()


class RunView(views.APIView):
    """Thin old assessments, as a job. One that is current, is signed or raised an alert is always kept."""

    read_role = write_role = Role.ADMINISTRATOR

    @extend_schema(request=ThinningRunSerializer, responses={202: JobSerializer})
    def post(self, request: Request) -> Response:
        (asked := ThinningRunSerializer(data=request.data)).is_valid(raise_exception=True)
        return accepted(_thinning.start(dry_run=asked.validated_data["dry_run"], user=request.user))
