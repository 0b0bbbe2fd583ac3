"""The forms for a pair, and for the speeds that choose its routes."""

import json
from functools import cached_property
from typing import Any

from django import forms
from django.urls import reverse

from core.errors import Refused
from networks.forms.roads import _PartForm
from networks.models import Network, Node, Pair
from networks.models.roads import NAME_LENGTH
from networks.services import _ends, _speeds

_ENDS = ("origin", "destination")
_LABEL_LENGTH = 2 * NAME_LENGTH


def _end_field(label: str) -> forms.CharField:
    return forms.CharField(label=label, max_length=_LABEL_LENGTH, widget=forms.TextInput({"autocomplete": "off"}))


def picked(end: str, label: str, node: str) -> dict[str, str]:
    """The values that show `label` for an end, and mean the node of that name."""
    return {end: label, f"{end}_picked": json.dumps([label, node])}


class PairForm(_PartForm):
    """An end is any text that `_ends.Finder` reads. One picked on the page comes with its node: see `picked`."""

    origin = _end_field("From")
    destination = _end_field("To")
    origin_picked = forms.CharField(required=False, widget=forms.HiddenInput)
    destination_picked = forms.CharField(required=False, widget=forms.HiddenInput)
    field_order = ["origin", "destination"]

    class Meta:
        model = Pair
        fields = ["name", "weight", "shortest", "longer_pct", "shared_pct", "time_limit_s"]

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.saved_already: Pair | None = None
        self.fields["longer_pct"].required = self.fields["shared_pct"].required = False
        for end in _ENDS:
            self.fields[end].widget.attrs["data-ends"] = reverse("api:network-ends", args=[self.instance.network_id])
        if self.instance.pk:
            self.initial.update(zip(_ENDS, self.instance.end_names, strict=True))
        self._before = [getattr(self.instance, f"{end}_id") for end in _ENDS]

    @cached_property
    def _finder(self) -> _ends.Finder:
        return _ends.Finder(self.network)

    @property
    def more_fields(self) -> list[forms.BoundField]:
        return [self[name] for name in self.Meta.fields]

    @property
    def has_moved(self) -> bool:
        return self._before != [getattr(self.instance, f"{end}_id") for end in _ENDS]

    def clean_name(self) -> str:
        return self.cleaned_data["name"]

    def clean(self) -> dict[str, Any]:
        data, pair = self.cleaned_data, self.instance
        for name in ("longer_pct", "shared_pct"):
            if name in data and data[name] is None:
                data[name] = getattr(pair, name)
        for end in (end for end in _ENDS if end in data):
            try:
                node, label = self._end(end)
            except Refused as error:
                self.add_error(end, str(error))
            else:
                setattr(pair, end, node)
                setattr(pair, f"{end}_label", "" if label == node.name else label[:_LABEL_LENGTH])
        if self.errors:
            return data
        self.saved_already = self.others().filter(origin=pair.origin, destination=pair.destination).first()
        if pair.origin == pair.destination:
            self.add_error("destination", f'This is the same as the origin, "{pair.end_names[0]}".')
        elif self.saved_already:
            self.add_error("destination", f"The pair {self.saved_already} is saved already.")
        return data

    def _end(self, end: str) -> tuple[Node, str]:
        text, pair = self.cleaned_data[end], self.instance
        if node := self._picked(end):
            return node, text
        if pair.pk and text in (self.initial[end], getattr(pair, end).name):
            return getattr(pair, end), self.initial[end]
        found = self._finder.named(text)
        return found.node, found.label

    def _picked(self, end: str) -> Node | None:
        """None once the text has been typed over."""
        try:
            label, name = json.loads(self.cleaned_data.get(f"{end}_picked", ""))
            name.encode()
        except (ValueError, TypeError, AttributeError, RecursionError):
            return None
        is_current = label == self.cleaned_data[end] and "\0" not in name
        return self.network.nodes.filter(name=name).first() if is_current else None

    def save(self, commit: bool = True) -> Pair:
        if self.has_moved:
            self.instance.result, self.instance.headline, self.instance.calculated_at = {}, {}, None
        return super().save()


class SpeedsForm(forms.Form):
    """A box for each road class that the network has."""

    def __init__(self, network: Network, *args: Any) -> None:
        super().__init__(*args)
        self._network, (low, high) = network, _speeds.LIMITS_KMH
        for name, kmh in _speeds.current(network).items():
            label = "No class" if name == _speeds.NO_CLASS else name.replace("_link", " ramp").replace("_", " ")
            self.fields[name] = forms.FloatField(label=f"{label} (km/h)", min_value=low, max_value=high, initial=kmh)

    def save(self) -> Network:
        _speeds.save(self._network, self.cleaned_data)
        return self._network
