"""Programmes, their lists and the commitments, as spreadsheets."""

from collections.abc import Iterable
from typing import Any

from django.db.models import QuerySet

from core.exporting import Sheet
from lcc.planning.models import Commitment, Programme, Project, Shortfall
from lcc.planning.services.wording import TRACKS, gap_sentences, need_sentences, notes, programme_headline

_BRIDGE = {"bridge": "bridge__identifier", "region": "bridge__region", "bridge_name": "bridge__name"}
_YEARLY = ("spend", "below", "risk", "backlog")


def _listed(name: str, rows: QuerySet[Any], *same: str, **renamed: str) -> Sheet:
    columns = _BRIDGE | renamed | {field: field for field in same}
    return Sheet(name, list(columns), rows.values_list(*columns.values()).iterator(2000))


def projects(rows: QuerySet[Project]) -> Sheet:
    same = ("year", "cost", "committed", "beta_without", "beta_with", "target_beta")
    return _listed("projects", rows, *same, treatment="name", done_on="work__date")


def shortfalls(rows: QuerySet[Shortfall]) -> Sheet:
    same = ("reason", "from_year", "lifted_in", "years_below", "least_beta", "target_beta", "note")
    return _listed("bridges left", rows, *same)


def commitments(rows: QuerySet[Commitment]) -> Sheet:
    return _listed("commitments", rows, "year", "cost", "notes", treatment="treatment__name")


def years(result: dict[str, Any]) -> Sheet:
    columns = {"year": result["years"], "budget": result["budget"]}
    columns |= {f"{track}_{name}": result["tracks"][track][name] for track in TRACKS for name in _YEARLY}
    columns |= {f"needed_to_clear_in_{need['catch_up_years']}": need["spend"] for need in result["needs"]}
    return Sheet("years", list(columns), zip(*columns.values(), strict=True))


def workbook(programme: Programme) -> list[Sheet]:
    """The whole programme. Its first sheet says in words what the others hold."""
    result = programme.result or {}
    money = f"Money is in {result['currency']}; present costs are discounted at {result['discount_percent']:g}% a year."
    lines = [programme.name, programme_headline(result), *gap_sentences(result), *need_sentences(result), money]
    return [
        Sheet("programme", ("summary",), [[line] for line in [*lines, *notes(result)]]),
        years(result),
        projects(programme.projects.all()),
        shortfalls(programme.shortfalls.all()),
    ]


def scenarios(programmes: Iterable[Programme]) -> Sheet:
    figures = ("total_spend", "bridge_years_below", "present_cost")
    columns = ("name", "aim", "first_year", "last_year", "bridges", "currency", "total_budget", *figures)

    def row(name: str, result: dict[str, Any]) -> list[Any]:
        ours, years = result["tracks"]["programme"], result["years"]
        terms = (name, result["aim"], years[0], years[-1], result["bridges"], result["currency"], sum(result["budget"]))
        return [*terms, *map(ours.get, figures), ours["below"][-1], result["objectives"][0]["gap"]]

    rows = (row(each.name, each.result) for each in programmes if each.result)
    return Sheet("programmes", (*columns, "below_at_end", "gap"), rows)
