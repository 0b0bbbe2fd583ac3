"""What an inspector has found at a bridge after an earthquake."""

from django import forms
from django.contrib import messages
from django.db import IntegrityError, transaction
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.urls import reverse

from core.forms import form_field
from core.models import Change
from core.roles import Role, check, require
from core.views.base import _back, delete_page, posted
from inventory.models import Bridge
from lcc.seismic.models import Finding
from lcc.seismic.models._earthquakes import Damage
from lcc.seismic.services._shaking import pairs
from lcc.seismic.views._earthquakes import held

_MEANINGS = {
    Damage.NONE: "Nothing new is seen.",
    Damage.SLIGHT: "Minor cracks or spalls, which need only cosmetic repair.",
    Damage.MODERATE: "Columns cracked or spalled but sound; abutments, keys or bearings moved or damaged.",
    Damage.EXTENSIVE: "A column is unsafe; large movement at joints or abutments; major settlement.",
    Damage.COMPLETE: "Collapsed, or about to: a column has failed, or a span has lost its support.",
}


class _FindingForm(forms.ModelForm):
    damage = forms.ChoiceField(choices=Damage, error_messages={"required": "Choose the damage that was found."})
    traffic = forms.ChoiceField(choices=Finding.Traffic, error_messages={"required": "Say whether it is open."})

    class Meta:
        model = Finding
        fields = Finding.ENTERED
        formfield_callback = form_field


def finding(request: HttpRequest, pk: int, bridge_id: int) -> HttpResponse:
    """A viewer sees the finding and its history, without the form."""
    quake, bridge = held(pk), get_object_or_404(Bridge, pk=bridge_id)
    found = Finding.objects.filter(earthquake=quake, bridge=bridge)
    earlier, back = found.first(), _back(request, quake.get_absolute_url())
    form = _FindingForm(posted(request), instance=found.first() or Finding(earthquake=quake, bridge=bridge))
    if form.is_bound:
        check(request.user, Role.INSPECTOR)
        if earlier and "first" in request.POST:
            form.add_error(None, f"Someone has just recorded: {earlier.summary.lower()}. Save again to replace that.")
        if form.is_valid():
            try:
                with transaction.atomic():
                    saved = form.save()
            except IntegrityError:
                form.add_error(None, "Someone recorded a finding here at the same moment. Save again to see it.")
            else:
                pairs.keep_up(quake)
                messages.success(request, f"Saved: {bridge}. {saved.summary}.")
                return redirect(back)
    changes = Change.objects.filter(model=Finding._meta.label_lower, record_id=earlier.pk) if earlier else []
    context = {
        "quake": quake,
        "subject": bridge,
        "form": form,
        "earlier": earlier,
        "back": back,
        "states": [(state.value, state.label, meaning) for state, meaning in _MEANINGS.items()],
        "changes": changes,
    }
    return render(request, "lcc/seismic/after/finding.html", context)


@require(Role.INSPECTOR)
def delete(request: HttpRequest, pk: int, bridge_id: int) -> HttpResponse:
    found = get_object_or_404(Finding, earthquake_id=pk, bridge_id=bridge_id)
    back, then = reverse("earthquake-finding", args=[pk, bridge_id]), reverse("earthquake", args=[pk])
    return delete_page(request, found, back, then, "The estimate takes its place again. The bridge's history keeps it.")
