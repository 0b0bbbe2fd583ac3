"""A list keeps its state in its address."""

from django.http import HttpRequest, QueryDict

from inventory._selection import Selection, reading


def asked_within(request: HttpRequest, selection: Selection) -> QueryDict:
    """The address's parameters, with the page's selection written out for a filter set."""
    query = request.GET.copy()
    for name in reading.PARAMETERS:
        query.pop(name, None)
    for name, value in selection.parameters():
        query.appendlist(name, value)
    return query


def others(request: HttpRequest, *names: str) -> list[tuple[str, str]]:
    """The address's parameters, without these."""
    return [(name, value) for name, values in request.GET.lists() if name not in names for value in values if value]
