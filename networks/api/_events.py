"""Routes for a network's floods and earthquakes, and for entered events."""

from django.shortcuts import get_object_or_404
from rest_framework import generics, serializers

from core.api.base import ModelSerializer, ModelViewSet
from core.roles import Role
from networks.api.base import FormSerializer
from networks.forms._events import EventForm, EventSettingsForm
from networks.models import Event, EventSettings, Network


class EventSettingsSerializer(ModelSerializer):
    class Meta:
        model = EventSettings
        fields = ["network", *EventSettingsForm.Meta.fields]
        read_only_fields = ["network"]


class EventSettingsView(generics.RetrieveUpdateAPIView):
    """Whether a network counts a regional flood and earthquakes, and the flood's assumptions."""

    serializer_class = EventSettingsSerializer
    write_role = Role.ENGINEER

    def get_object(self) -> EventSettings:
        return EventSettings.of(get_object_or_404(Network, pk=self.kwargs["pk"]).pk)


class NetworkEventSerializer(FormSerializer):
    form_class = EventForm
    pf = serializers.DictField(
        child=serializers.FloatField(min_value=0, max_value=1),
        required=False,
        help_text="By a bridge's identifier, the chance that the event closes it.",
    )

    class Meta:
        model = Event
        fields = ["id", "network", *EventForm.Meta.fields]


class EventViewSet(ModelViewSet):
    """Events entered for a network. Each fails bridges on top of their own Pf, and at most one comes in a year."""

    queryset = Event.objects.all()
    serializer_class = NetworkEventSerializer
    filterset_fields = ["network"]
