"""The page on which a doubtful placing is settled, one bridge after another."""

from typing import Any

from django import forms
from django.contrib import messages
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render

from core.errors import Refused
from core.roles import Role, require
from core.views.base import posted
from networks.charts._settling import settling_map
from networks.forms.roads import NamesField, links_named
from networks.models import Network, Placement
from networks.services import _settling
from networks.views._network import frame


class _ChoiceForm(forms.Form):
    link = forms.Field(required=False, widget=forms.MultipleHiddenInput)
    others = NamesField(required=False, label="Other links, by name", help_text="With semicolons between.")
    nowhere = forms.BooleanField(required=False)

    def __init__(self, network: Network, *args: Any) -> None:
        super().__init__(*args)
        self._network = network

    def clean_link(self) -> set[int]:
        given = self.cleaned_data["link"] or []
        if not all(each.isascii() and each.isdigit() and len(each) < 18 for each in given):
            raise forms.ValidationError("A link is given by its id.")
        return set(map(int, given))

    def clean_others(self) -> set[int]:
        return {link.pk for link in links_named(self._network, self.cleaned_data["others"])}

    def clean(self) -> dict[str, Any]:
        data = self.cleaned_data
        data["links"] = set() if data["nowhere"] else data.get("link", set()) | data.get("others", set())
        if not (self.errors or data["links"] or data["nowhere"]):
            raise forms.ValidationError("Choose the roads that it carries, or say that it is on none.")
        return data


@require(Role.ENGINEER)
def first(request: HttpRequest, network_id: int) -> HttpResponse:
    network = get_object_or_404(Network, pk=network_id)
    return _onward(request, network, _settling.waiting(network).first())


@require(Role.ENGINEER)
def page(request: HttpRequest, network_id: int, pk: int) -> HttpResponse:
    placement = get_object_or_404(Placement.objects.select_related("network", "bridge"), pk=pk, network=network_id)
    network = placement.network
    form = _ChoiceForm(network, posted(request))
    if form.is_valid():
        try:
            _settling.settle(placement, form.cleaned_data["links"])
        except Refused as error:
            form.add_error(None, str(error))
        else:
            roads = dict.fromkeys(link.road or link.name for link in placement.links.all())
            messages.success(request, f"{placement} is on {', '.join(roads) or 'none of these roads'}.")
            return _onward(request, network, _settling.following(placement))
    options = _settling.options(placement)
    context = {
        "placement": placement,
        "form": form,
        "options": options,
        "drawing": settling_map(placement, options),
        "waiting": _settling.waiting(network).count(),
        "following": _settling.following(placement),
    }
    return render(request, "networks/settle.html", frame(network, "placement") | context)


def _onward(request: HttpRequest, network: Network, placement: Placement | None) -> HttpResponse:
    if placement:
        return redirect("placement-settle", network.pk, placement.pk)
    messages.info(request, "No placing is left to settle on the map.")
    return redirect("placement-list", network.pk)
