"""The search box. It looks through the whole stock, whatever the user's selection."""

from typing import Any
from urllib.parse import urlencode

from django.http import HttpRequest, HttpResponse, JsonResponse
from django.shortcuts import redirect
from django.urls import reverse
from django.views.decorators.http import require_safe

from inventory._search import LONGEST, Fit, Search, meant
from reliability.services import _finding

_SUGGESTED = 8


def _text(request: HttpRequest) -> str:
    return request.GET.get("q", "").replace("\0", "").strip()[:LONGEST]


@require_safe
def search(request: HttpRequest) -> HttpResponse:
    wanted = Search(text := _text(request))
    matches = wanted.best()
    if "all" not in request.GET and (found := meant(matches)):
        return redirect("bridge", found.pk)
    is_road = wanted.is_road and matches and matches[0].fit in (Fit.CARRIES, Fit.CROSSES)
    query = {"road" if is_road else "q": text, "selection": "all"} if text else {}
    return redirect(f"{reverse('bridge-list')}?{urlencode(query)}".rstrip("?"))


@require_safe
def suggestions(request: HttpRequest) -> JsonResponse:
    def shown(bridge: Any) -> dict[str, str]:
        standing = getattr(bridge, "standing", None)
        details = [bridge.name and bridge.identifier, bridge.district and f"district {bridge.district}"]
        details += ["by a former number"] * (bridge.fit == Fit.FORMER_NUMBER)
        details += ["closed"] * (bridge.service == "closed") + ["not in the latest file"] * bridge.unlisted
        return {
            "name": str(bridge),
            "details": " · ".join(filter(None, details)),
            "status": standing.status_text if standing else "Not assessed yet",
            "tone": standing.tone if standing else "awaiting",
            "url": bridge.get_absolute_url(),
        }

    return JsonResponse({"bridges": list(map(shown, _finding.best(_text(request), _SUGGESTED)))})
