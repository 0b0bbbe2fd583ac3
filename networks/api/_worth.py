"""A network's ranking of critical bridges, and its rows."""

from dataclasses import asdict
from typing import Any

from django.shortcuts import get_object_or_404
from drf_spectacular.utils import extend_schema
from rest_framework import generics, serializers
from rest_framework.request import Request
from rest_framework.response import Response

from core.api.jobs import JobSerializer, accepted
from core.roles import Role
from networks.forms._worth import SETTINGS
from networks.models import BridgeWorth, Criticality, Network
from networks.services._worth import ranking, studying


def _amount(help_text: str) -> serializers.FloatField:
    return serializers.FloatField(read_only=True, allow_null=True, help_text=help_text)


def _text(help_text: str) -> serializers.CharField:
    return serializers.CharField(read_only=True, allow_null=True, help_text=help_text)


class CriticalBridgeSerializer(serializers.ModelSerializer):
    network = serializers.IntegerField(source="placement.network_id", read_only=True)
    bridge = serializers.IntegerField(source="bridge_id", read_only=True, allow_null=True)
    reference = serializers.CharField(read_only=True)
    name = _text("From the inventory.")
    recorded_detour_km = _amount("From the inventory.")
    counted_km = _amount("The detour that is priced.")
    detour_source = _text("Of the detour that is priced: detour, no_way_round or recorded.")
    traffic = _amount("Vehicles a day.")
    traffic_source = _text("recorded, typical or assumed.")
    closure_per_day = _amount("An upper bound, in the unit costs' currency.")
    consequence = _amount("Of a collapse: the replacement, and the closure.")
    collapse_rate = _amount("A year.")
    risk = _amount("The collapse rate times the consequence.")
    is_doubtful = serializers.BooleanField(read_only=True, help_text="Whether its placing is still to be checked.")
    stale = serializers.SerializerMethodField(help_text="Whether the network or its bridges have changed since.")

    class Meta:
        model = BridgeWorth
        fields = ["placement", "network", "bridge", *ranking.COLUMNS, "links_cut_off", "way_round", "stale"]

    def get_stale(self, row: BridgeWorth) -> bool:
        context: Any = self.context
        if (key := ("stale", row.placement.network_id)) not in context:
            context[key] = studying.is_stale(row.placement.network.criticality)
        return context[key]


class CriticalBridgesView(generics.ListAPIView):
    """What the closure of each bridge on a network does, the costliest first."""

    queryset = BridgeWorth.objects.none()
    serializer_class = CriticalBridgeSerializer
    filterset_class = ranking.WorthFilter

    def get_queryset(self) -> Any:
        if getattr(self, "swagger_fake_view", False):
            return self.queryset
        return ranking.ranked().defer(None).select_related("placement")


class CriticalitySerializer(serializers.ModelSerializer):
    stale = serializers.SerializerMethodField(help_text="Whether the network or its bridges have changed since.")
    warnings = serializers.SerializerMethodField()
    totals = serializers.SerializerMethodField(help_text="How many bridges have each outcome.")
    comparison = serializers.SerializerMethodField(help_text="Of its detours with the recorded ones.")

    class Meta:
        model = Criticality
        fields = ["network", *SETTINGS, "job", "calculated_at", "stale", "warnings", "totals", "comparison"]
        read_only_fields = ["network"]

    def validate(self, attrs: dict[str, Any]) -> dict[str, Any]:
        if unknown := self.initial_data.keys() - self.fields.keys():
            raise serializers.ValidationError({name: ["This is not a known field."] for name in sorted(unknown)})
        return attrs

    def get_stale(self, study: Criticality) -> bool:
        return studying.is_stale(study)

    def get_warnings(self, study: Criticality) -> list[str]:
        return study.result.get("warnings", [])

    def get_totals(self, study: Criticality) -> dict[str, int]:
        return ranking.totals(ranking.ranked().filter(placement__network=study.pk))

    def get_comparison(self, study: Criticality) -> dict[str, Any]:
        return asdict(ranking.compare(ranking.ranked().filter(placement__network=study.pk)))


class CriticalityView(generics.GenericAPIView):
    serializer_class = CriticalitySerializer
    write_role = Role.ENGINEER

    def get(self, request: Request, pk: int) -> Response:
        """The state of the network's ranking of critical bridges. Its rows are under critical-bridges."""
        return Response(CriticalitySerializer(studying.of(get_object_or_404(Network, pk=pk))).data)

    @extend_schema(responses={202: JobSerializer})
    def post(self, request: Request, pk: int) -> Response:
        """Calculate it, as a job. A setting that is left out keeps its value."""
        study = studying.of(get_object_or_404(Network, pk=pk))
        given = CriticalitySerializer(study, data=request.data, partial=True)
        given.is_valid(raise_exception=True)
        for name, value in given.validated_data.items():
            setattr(study, name, value)
        return accepted(studying.start(study, request.user))
