"""Forms for a network's floods and earthquakes, and for an event of the engineer's own."""

import re
from typing import Any

from django import forms
from django.core.exceptions import ValidationError

from core.errors import Refused
from networks.forms.roads import refusal
from networks.models import Event, EventSettings
from networks.models._events import MAX_EVENTS
from networks.services import _events

_LINE = re.compile(r"(.*?[^\s,;])[\s,;]+([^\s,;]+?)\s*(%?)")


class ChancesField(forms.CharField):
    """Bridges' chances: an object from the API, and a line for each bridge from a page."""

    widget = forms.Textarea({"rows": 8, "placeholder": "B12, 0.4\nB13, 25%"})

    def to_python(self, value: Any) -> Any:
        given = list(value.items()) if isinstance(value, dict) else self._lines(value or "")
        found: dict[str, float] = {}
        for name, chance in given:
            if "\0" in name:
                raise ValidationError("Null characters are not allowed.")
            if not 0 <= chance <= 1:
                raise ValidationError(f'The chance for "{name}" must be from 0 to 1, not {chance:g}.')
            if name in found:
                raise ValidationError(f'"{name}" is given twice.')
            found[name] = chance
        return found

    def prepare_value(self, value: Any) -> Any:
        if isinstance(value, dict):
            return "\n".join(f"{name}, {chance:.15g}" for name, chance in sorted(value.items()))
        return value

    @staticmethod
    def _lines(text: str) -> list[tuple[str, float]]:
        found = []
        for number, line in enumerate(map(str.strip, text.splitlines()), 1):
            if not line:
                continue
            parts = _LINE.fullmatch(line[:400])
            try:
                found.append((parts[1], float(parts[2]) / (100 if parts[3] else 1)))  # type: ignore[index]
            except (TypeError, ValueError):
                raise ValidationError(
                    f'Line {number}, "{line[:60]}": give a bridge\'s identifier and its chance, such as "B12, 0.4".'
                ) from None
        return found


class EventSettingsForm(forms.ModelForm):
    class Meta:
        model = EventSettings
        fields = ["floods", "flood_years", "flood_share", "earthquakes"]


class EventForm(forms.ModelForm):
    """Its instance, saved or not, already has its network."""

    pf = ChancesField(
        required=False,
        label="Chance that it closes each bridge",
        help_text="A line for each: its identifier, and a chance from 0 to 1. Two columns can be pasted in.",
    )

    cause = forms.ChoiceField(
        label="It acts by",
        choices=[("other", "Something else"), ("water", "Water"), ("earthquake", "An earthquake")],
        initial=Event.Cause.OTHER.value,
        help_text="In a budget, work against water or earthquakes lowers the chances. No work lowers anything else.",
    )

    class Meta:
        model = Event
        fields = ["name", "annual_probability", "pf", "others_pf", "cause"]

    def clean_name(self) -> str:
        if self._others().filter(name=(name := self.cleaned_data["name"])).exists():
            raise ValidationError(f'{self.instance.network} already has an event "{name}".')
        return name

    def clean_pf(self) -> dict[str, float]:
        try:
            _events.placed(self.instance.network, self.cleaned_data["pf"])
        except Refused as error:
            raise refusal(error) from None
        return self.cleaned_data["pf"]

    def clean(self) -> dict[str, Any]:
        data, others = self.cleaned_data, list(self._others())
        if self.errors:
            return data
        if len(others) >= MAX_EVENTS:
            raise ValidationError(f"A network takes at most {MAX_EVENTS} entered events.")
        if not (any(data["pf"].values()) or data["others_pf"]):
            self.add_error("pf", "Give at least one bridge a chance above 0.")
        trial = Event(name=data["name"], annual_probability=data["annual_probability"])
        if 0 < trial.annual_probability <= 1 and (
            fault := EventSettings.of(self.instance.network_id).excess([*others, trial])
        ):
            self.add_error("annual_probability", fault)
        return data

    def _others(self) -> Any:
        return Event.of(self.instance.network_id).exclude(pk=self.instance.pk)
