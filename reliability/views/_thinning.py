"""The page that sets, tries and starts the thinning of old assessments."""

from django import forms
from django.contrib import messages
from django.db import transaction
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect, render

from core.errors import Refused
from core.models import Job, Schedule, State
from core.roles import Role, require
from core.views.base import posted
from reliability.models import ThinningSettings
from reliability.services import _thinning

_Form = forms.modelform_factory(ThinningSettings, fields=["keep_months", "keep_yearly"])


@require(Role.ADMINISTRATOR)
def page(request: HttpRequest) -> HttpResponse:
    if action := request.POST.get("run"):
        try:
            return redirect(_thinning.start(dry_run=action != "remove", user=request.user))
        except Refused as error:
            messages.error(request, str(error))
            return redirect("thinning")
    form = _Form(posted(request), instance=ThinningSettings.current())
    if form.is_valid():
        with transaction.atomic():
            form.save()
        messages.success(request, "Saved. Saving removes nothing.")
        return redirect("thinning")
    last = Job.objects.filter(kind=_thinning.KIND, state=State.DONE).first()
    context = {
        "form": form,
        "chosen": ThinningSettings.current(),
        "schedule": Schedule.objects.filter(task=_thinning.KIND, enabled=True).order_by("next_run_at").first(),
        "last": last,
        "outcome": last and _thinning.sentence(last.result),
    }
    return render(request, "reliability/thinning.html", context)
