"""Routes for networks, their parts and their saved pairs."""

from typing import Any

from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from core._moved import keep_old_names
from core.api.base import ModelSerializer, ModelViewSet
from core.api.jobs import JobSerializer, accepted
from core.errors import Refused
from networks import filters
from networks.api.base import FormSerializer, NamesField
from networks.forms import roads as forms
from networks.models import Link, Network, Node, Placement
from networks.services import _settling, placing


class NetworkSerializer(ModelSerializer):
    class Meta:
        model = Network
        fields = ["id", *forms.NetworkForm.Meta.fields, "credit", "road_classes", "is_example"]


class PlacingSerializer(serializers.Serializer):
    within_m = serializers.FloatField(default=placing.WITHIN_M, help_text="How far from a link a bridge may lie.")


class NetworkViewSet(ModelViewSet):
    """Networks. `POST /api/v1/import/network/` makes one from files."""

    queryset = Network.objects.all()
    serializer_class = NetworkSerializer
    filterset_fields = ["name"]

    @extend_schema(request=PlacingSerializer, responses={202: JobSerializer})
    @action(detail=True, methods=["post"], url_path="place-bridges")
    def place_bridges(self, request: Request, pk: str) -> Response:
        """Place the inventory's bridges by identifier, and by the links near them, as a job."""
        given = PlacingSerializer(data=request.data)
        given.is_valid(raise_exception=True)
        if not (form := forms.PlacingForm(given.validated_data)).is_valid():
            errors: Any = form.errors
            raise serializers.ValidationError(errors)
        return accepted(placing.start(self.get_object(), form.cleaned_data["within_m"], request.user))


class NetworkNodeSerializer(FormSerializer):
    form_class = forms.NodeForm

    class Meta:
        model = Node
        fields = ["id", "network", "name", "x", "y"]


class NodeViewSet(ModelViewSet):
    """Nodes. Deleting one deletes its links."""

    queryset = Node.objects.all()
    serializer_class = NetworkNodeSerializer
    filterset_class = filters.PartFilter


class NetworkLinkSerializer(FormSerializer):
    form_class = forms.LinkForm
    start = serializers.CharField(help_text="A node's name. A new name makes a new node.")
    end = serializers.CharField()
    bridges = NamesField(source="placements", required=False, help_text="Their identifiers.")

    class Meta:
        model = Link
        fields = ["id", "network", "name", "start", "end", "one_way", "length_km", "bridges", "road", "road_class"]
        read_only_fields = ["road_class"]

    def validate(self, attrs: dict[str, Any]) -> dict[str, Any]:
        return super().validate({name.replace("placements", "bridges"): value for name, value in attrs.items()})


class LinkViewSet(ModelViewSet):
    """Links, with their ends and bridges by name."""

    queryset = Link.objects.select_related("start", "end").prefetch_related("placements")
    serializer_class = NetworkLinkSerializer
    filterset_class = filters.LinkFilter


class PlacementSerializer(FormSerializer):
    form_class = forms.PlacementForm
    links = NamesField(required=False, help_text="Their names.")

    class Meta:
        model = Placement
        fields = [
            "id",
            "network",
            "reference",
            "bridge",
            "stated_pf",
            "links",
            "source",
            "doubt",
            "reason",
            "longitude",
            "latitude",
        ]
        read_only_fields = ["bridge"]


class CandidateLinkSerializer(serializers.Serializer):
    link = serializers.IntegerField(help_text="Its id.")
    name = serializers.CharField()
    road = serializers.CharField()
    evidence = serializers.CharField()
    is_chosen = serializers.BooleanField(help_text="Whether the bridge is on it now.")


class SettlingSerializer(serializers.Serializer):
    links = serializers.ListField(
        child=serializers.IntegerField(min_value=0, max_value=2**62),
        max_length=5000,
        help_text="The ids of the links that it carries. An empty list says that it is on none.",
    )


class PlacementViewSet(ModelViewSet):
    """The bridges on each network. Saving one confirms its placing."""

    queryset = Placement.objects.prefetch_related("links")
    serializer_class = PlacementSerializer
    filterset_class = filters.PlacementFilter

    @extend_schema(responses=CandidateLinkSerializer(many=True))
    @action(detail=True, pagination_class=None, filter_backends=[])
    def candidates(self, request: Request, pk: str) -> Response:
        """Its present links, and then the likeliest others, each with the evidence."""
        return Response(CandidateLinkSerializer(_settling.options(self.get_object()), many=True).data)

    @extend_schema(request=SettlingSerializer, responses=PlacementSerializer)
    @action(detail=True, methods=["post"])
    def settle(self, request: Request, pk: str) -> Response:
        """Put it on these links, or on none. No later import or placing moves it."""
        placement, given = self.get_object(), SettlingSerializer(data=request.data)
        given.is_valid(raise_exception=True)
        try:
            _settling.settle(placement, given.validated_data["links"])
        except Refused as error:
            raise serializers.ValidationError({"links": [str(error)]}) from None
        return Response(self.get_serializer(self.get_object()).data)


keep_old_names(__name__)
