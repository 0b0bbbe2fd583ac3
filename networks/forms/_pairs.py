"""The form for a pair."""

from typing import Any

from networks.forms.roads import _node_name, _PartForm
from networks.models import Pair


class PairForm(_PartForm):
    origin = _node_name("From")
    destination = _node_name("To")
    field_order = ["origin", "destination"]

    class Meta:
        model = Pair
        fields = ["weight", "shortest", "time_limit_s"]

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.saved_already: Pair | None = None
        if self.instance.pk:
            self.initial.update(origin=self.instance.origin.name, destination=self.instance.destination.name)

    def clean(self) -> dict[str, Any]:
        data = self.cleaned_data
        for end in {"origin", "destination"} & data.keys():
            if node := self.network.nodes.filter(name=data[end]).first():
                setattr(self.instance, end, node)
            else:
                self.add_error(end, f'{self.network} has no node "{data[end]}".')
        if self.errors:
            return data
        pair = self.instance
        self.saved_already = self.others().filter(origin=pair.origin, destination=pair.destination).first()
        if pair.origin == pair.destination:
            self.add_error("destination", f'This is the same as the origin, "{pair.origin}".')
        elif self.saved_already:
            self.add_error("destination", f"The pair {pair} is saved already.")
        return data

    def save(self, commit: bool = True) -> Pair:
        if {"origin", "destination"} & set(self.changed_data):
            self.instance.result, self.instance.headline, self.instance.calculated_at = {}, {}, None
        return super().save()
