"""`betaspan export --select`: the exports that a selection can narrow."""

from collections.abc import Callable

from django.db.models import QuerySet
from django.utils.datastructures import MultiValueDict

from core.errors import Refused
from core.exporting import Sheet
from inventory import services
from inventory._elements.exporting import element_sheet
from inventory._selection import Selection, reading
from inventory.models import Bridge
from lcc.planning.models import Commitment
from lcc.planning.services.programme.sheets import commitments
from lcc.seismic.services import ranking
from lcc.seismic.services._shaking import sheets as shaking
from reliability.services import stock
from reliability.services._shares import sheets


def _bridges(selection: Selection) -> QuerySet[Bridge]:
    return Bridge.objects.filter(selection.q())


_SHEETS: dict[str, Callable[[Selection], Sheet]] = {
    "bridges": lambda selection: services.bridge_sheet(_bridges(selection)),
    "assessments": lambda selection: stock.assessment_sheet(_bridges(selection)),
    "elements": lambda selection: element_sheet(_bridges(selection)),
    "inspections": services.inspection_sheet,
    "special-inspections": services._special_sheet,
    "ratings": services.rating_sheet,
    "spans": services.span_sheet,
    "rate-first": lambda selection: stock.to_rate_sheet(stock.to_rate(selection)),
    "condition": sheets.stock_sheet,
    "seismic-risk": ranking.current_sheet,
    "shaking": shaking.latest,
    "commitments": lambda selection: commitments(Commitment.objects.filter(selection.q("bridge__"))),
}


def sheet(kind: str, filters: list[str], event: str = "") -> Sheet:
    """Each of `filters` is NAME=VALUE."""
    if event and kind != "shaking":
        raise Refused(f'--event does not apply to "{kind}". It does to shaking.')
    if kind not in _SHEETS:
        raise Refused(f'--select does not apply to "{kind}". It does to {", ".join(_SHEETS)}.')
    data: MultiValueDict[str, str] = MultiValueDict()
    for text in filters:
        name, _, value = text.partition("=")
        data.appendlist(name, value)
    selection = reading.read_strictly(data)
    if filters and not _bridges(selection).exists():
        raise Refused(f"No bridge matches {selection.label}.")
    return shaking.latest(selection, event) if event else _SHEETS[kind](selection)
