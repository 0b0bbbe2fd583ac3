"""The upload page."""

from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import redirect, render

from core import importing
from core.forms import ImportForm
from core.roles import check, denial
from core.views.base import posted


def importer_or_404(kind: str) -> importing.Importer:
    if kind not in importing.IMPORTERS:
        raise Http404(f'"{kind}" is not a kind of import. The kinds are {", ".join(importing.IMPORTERS)}.')
    return importing.IMPORTERS[kind]


def import_page(request: HttpRequest, kind: str = "bridges") -> HttpResponse:
    importer = importer_or_404(kind)
    form = ImportForm(importer, posted(request), request.FILES or None, initial=request.GET.dict())
    if form.is_bound:
        check(request.user, importer.role)
        if form.is_valid():
            return redirect(importing.start_job(kind, form.cleaned_data["file"], request.user, **form.arguments()))
    context = {"importers": importing.IMPORTERS.values(), "denial": denial(request.user, importer.role)}
    return render(request, "core/import.html", {"importer": importer, "form": form} | context)
