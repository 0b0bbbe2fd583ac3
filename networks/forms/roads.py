"""Forms for a network and its parts. Nodes, links and bridges are given by name."""

from typing import Any

from django import forms
from django.core.exceptions import ValidationError

from core._moved import keep_old_names
from core.errors import Refused
from core.forms import form_field
from inventory.models import Bridge
from networks.models import Link, Network, Node, Placement
from networks.models.roads import NAME_LENGTH
from networks.readers.draft import unused_name
from networks.services import _settling, naming, placing


class NamesField(forms.CharField):
    """Several names: a list from the API, and text with semicolons from a page."""

    def to_python(self, value: Any) -> Any:
        given = value if isinstance(value, list) else (value or "").split(";")
        names = list(dict.fromkeys(filter(None, map(str.strip, given))))
        if any("\0" in name for name in names):
            raise ValidationError("Null characters are not allowed.")
        return names

    def prepare_value(self, value: Any) -> Any:
        return "; ".join(value) if isinstance(value, list) else value


def refusal(error: Refused) -> ValidationError:
    text = str(error)
    return ValidationError(f"{text[0].upper()}{text[1:]}.")


def links_named(network: Network, names: list[str]) -> list[Link]:
    found = network.links.filter(name__in=names[:5000])
    if missing := sorted(set(names) - {link.name for link in found}):
        raise ValidationError(f'{network} has no link "{missing[0]}".')
    return list(found)


def _node_name(label: str, **options: Any) -> forms.CharField:
    widget = forms.TextInput({"list": "nodes", "autocomplete": "off"})
    return forms.CharField(label=label, max_length=NAME_LENGTH, widget=widget, **options)


class NetworkForm(forms.ModelForm):
    class Meta:
        model = Network
        fields = ["name", "kind", "pf_basis", "takes_typical", "unassessed_pf", "geographic", "notes"]
        formfield_callback = form_field


class _PartForm(forms.ModelForm):
    """Its instance, saved or not, already has its network."""

    @property
    def network(self) -> Network:
        return self.instance.network

    def others(self) -> Any:
        return type(self.instance).objects.filter(network=self.network).exclude(pk=self.instance.pk)

    def clean_name(self) -> str:
        if self.others().filter(name=(name := self.cleaned_data["name"])).exists():
            raise ValidationError(f'{self.network} already has a {self.instance._meta.verbose_name} "{name}".')
        return name


class NodeForm(_PartForm):
    class Meta:
        model = Node
        fields = ["name", "x", "y"]

    def save(self, commit: bool = True) -> Node:
        self.instance.is_renamed |= self.instance.osm_id is not None and "name" in self.changed_data
        return super().save()


class LinkForm(_PartForm):
    start = _node_name("From", help_text="A new name makes a new node.")
    end = _node_name("To")
    bridges = NamesField(required=False, help_text="Their identifiers, with semicolons between.")
    field_order = ["start", "end", "bridges", "length_km", "road", "name", "one_way"]

    class Meta:
        model = Link
        fields = ["name", "road", "length_km", "one_way"]

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        if (link := self.instance).pk:
            bridges = [each.reference for each in link.placements.all()]
            self.initial.update(start=link.start.name, end=link.end.name, bridges=bridges)

    def clean_bridges(self) -> list[Placement]:
        try:
            found = [naming.placement_named(self.network, name) for name in self.cleaned_data["bridges"]]
        except Refused as error:
            hint = "Add it to the inventory, or to this network's bridges with a stated Pf"
            raise refusal(Refused(f"{error}. {hint}")) from None
        return list({each.key: each for each in found}.values())

    def clean_end(self) -> str:
        if (end := self.cleaned_data["end"]) == self.cleaned_data.get("start") and "end" in self.changed_data:
            raise ValidationError(f'The link would begin and end at "{end}".')
        return end

    def save(self, commit: bool = True) -> Link:
        link, data = self.instance, self.cleaned_data
        link.start, link.end = (self.network.nodes.get_or_create(name=data[end])[0] for end in ("start", "end"))
        if {"start", "end"} & set(self.changed_data):
            link.shape, link.decks = [], []
        if not link.name:
            usual = f"{link.start}–{link.end}"
            link.name = unused_name(
                usual, set(self.others().filter(name__startswith=usual).values_list("name", flat=True))
            )
        super().save()
        for placement in data["bridges"]:
            if not placement.pk:
                placement.save()
        before = {each.pk for each in link.placements.all()}
        link.placements.set(data["bridges"])
        moved = Placement.objects.filter(pk__in=before ^ {each.pk for each in data["bridges"]})
        moved.filter(source=Placement.Source.NEAREST).update(source=Placement.Source.NAMED, doubt="")
        return link


class PlacementForm(_PartForm):
    """Saving a placement confirms it."""

    links = NamesField(required=False, label="On the links", help_text="Their names, with semicolons between.")

    class Meta:
        model = Placement
        fields = ["reference", "stated_pf"]

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        if self.instance.pk:
            self.initial["links"] = [link.name for link in self.instance.links.all()]

    def clean_links(self) -> list[Link]:
        return links_named(self.network, self.cleaned_data["links"])

    def clean(self) -> dict[str, Any]:
        data, placement = self.cleaned_data, self.instance
        if self.errors:
            return data
        is_same = placement.pk and "reference" not in self.changed_data
        if not (is_same and (placement.bridge_id or data["stated_pf"] is not None)):
            try:
                placement.bridge = Bridge.objects.named(data["reference"])
            except Refused as error:
                placement.bridge = None
                if data["stated_pf"] is None and not is_same:
                    self.add_error("reference", refusal(Refused(f"{error}. For one of this network's own, state a Pf")))
                    return data
        if placement.bridge_id and data["stated_pf"] is not None:
            self.add_error("stated_pf", "This bridge is in the inventory, so its Pf comes from its assessment.")
        twins = self.others().filter(reference=data["reference"])
        if twins.exists() or (placement.bridge_id and self.others().filter(bridge=placement.bridge_id).exists()):
            self.add_error("reference", f'"{data["reference"]}" is already on {self.network}.')
        return data

    def save(self, commit: bool = True) -> Placement:
        if self.instance.source != Placement.Source.SETTLED:
            self.instance.source = Placement.Source.NAMED
        self.instance.doubt = self.instance.reason = ""
        placement = super().save()
        before = set(placement.links.values_list("pk", flat=True))
        placement.links.set(self.cleaned_data["links"])
        _settling.follow_form(placement, before)
        return placement


class PlacingForm(forms.Form):
    within_m = forms.FloatField(label="Within (m)", min_value=1, max_value=5000, initial=placing.WITHIN_M)


keep_old_names(__name__)
