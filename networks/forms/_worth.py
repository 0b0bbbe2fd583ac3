"""The settings of a network's ranking of critical bridges."""

from django import forms

from networks.models import Criticality

SETTINGS = ["is_clipped", "lacks_local_roads", "time_limit_s"]


class CriticalityForm(forms.ModelForm):
    class Meta:
        model = Criticality
        fields = SETTINGS
