"""The history of changes."""

import django_filters as filters
from django.db.models import QuerySet
from django.http import HttpRequest, HttpResponseBase
from django.shortcuts import render

from core.exporting import Sheet
from core.filters import since
from core.models import Change
from core.views.base import exported, page_of


class ChangeFilter(filters.FilterSet):
    subject = filters.BaseInFilter(help_text="Such as bridge:12. Several are separated by commas.")
    changed_since = since("at")

    class Meta:
        model = Change
        fields = ["user", "model", "record_id"]


def change_list(request: HttpRequest) -> HttpResponseBase:
    chosen = ChangeFilter(request.GET, Change.visible_to(request.user))
    changes = chosen.qs if chosen.is_valid() else Change.objects.none()
    context = {"page": page_of(request, changes), "form": chosen.form}
    return exported(request, lambda: _sheet(changes)) or render(request, "core/change_list.html", context)


def _sheet(changes: QuerySet[Change]) -> Sheet:
    columns = ("at", "user", "source", "subject", "record", "action", "before_json", "after_json")
    return Sheet("history", columns, ([getattr(change, name) for name in columns] for change in changes.iterator(5000)))
