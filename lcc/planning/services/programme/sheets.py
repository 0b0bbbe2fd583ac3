"""Programmes, their lists and the commitments, as spreadsheets."""

from collections.abc import Iterable
from typing import Any

from django.db.models import QuerySet

from core.exporting import Sheet
from lcc.planning.models import Commitment, Programme, Project, Shortfall
from lcc.planning.services.programme._outcomes import by_work_type
from lcc.planning.services.wording import (
    _target_sentences,
    _tracks,
    _waiting_sentence,
    gap_sentences,
    need_sentences,
    notes,
    programme_headline,
)

_BRIDGE = {"bridge": "bridge__identifier", "region": "bridge__region", "bridge_name": "bridge__name"}
_YEARLY = ("spend", "below", "risk", "backlog", "good_percent", "poor_percent", "concerns")


def _listed(name: str, rows: QuerySet[Any], *same: str, **renamed: str) -> Sheet:
    columns = _BRIDGE | renamed | {field: field for field in same}
    return Sheet(name, list(columns), rows.values_list(*columns.values()).iterator(2000))


def projects(rows: QuerySet[Project]) -> Sheet:
    same = ("year", "cost", "committed", "beta_without", "beta_with", "target_beta")
    more = ("pinned", "estimated", "benefit", "delay_cost", "reason")
    return _listed("projects", rows, *same, *more, treatment="name", done_on="work__date")


def _payments(rows: QuerySet[Project]) -> Sheet:
    held = rows.values_list(*_BRIDGE.values(), "name", "year", "payments").iterator(2000)
    paid = ([*row, each["year"], each["fund"], each["amount"]] for *row, own in held for each in own)
    return Sheet("payments", [*_BRIDGE, "treatment", "done_in", "paid_in", "fund", "amount"], paid)


def _waiting(result: dict[str, Any]) -> Sheet:
    rows = (
        [row["identifier"], row["name"], "; ".join(row["concerns"]), row["cured_in"], row["why"]]
        for row in result.get("waiting", ())
    )
    return Sheet("concerns waiting", ("bridge", "bridge_name", "concerns", "cured_in", "why"), rows)


def shortfalls(rows: QuerySet[Shortfall]) -> Sheet:
    same = ("reason", "from_year", "lifted_in", "years_below", "least_beta", "target_beta", "note")
    return _listed("bridges left", rows, *same)


def commitments(rows: QuerySet[Commitment]) -> Sheet:
    return _listed("commitments", rows, "year", "cost", "notes", treatment="treatment__name")


def years(result: dict[str, Any]) -> Sheet:
    columns = {"year": result["years"], "budget": result["budget"]}
    for track in _tracks(result):
        columns |= {f"{track}_{name}": held for name in _YEARLY if (held := result["tracks"][track].get(name))}
    columns |= {f"spend_on_{name}": spend for name, spend in by_work_type(result).items()}
    for fund in result.get("funds", ()):
        columns |= {f"fund {fund['name']}: {name}": fund[name] for name in ("amount", "spend")}
    columns |= {f"needed_to_clear_in_{need['catch_up_years']}": need["spend"] for need in result["needs"]}
    return Sheet("years", list(columns), zip(*columns.values(), strict=True))


def workbook(programme: Programme) -> list[Sheet]:
    """The whole programme. Its first sheet says in words what the others hold."""
    result = programme.result or {}
    money = f"Money is in {result['currency']}; present costs are discounted at {result['discount_percent']:g}% a year."
    lines = [programme.name, programme_headline(result), _waiting_sentence(result), *_target_sentences(result)]
    lines = [*filter(None, lines), *gap_sentences(result), *need_sentences(result), money]
    return [
        Sheet("programme", ("summary",), [[line] for line in [*lines, *notes(result)]]),
        years(result),
        projects(programme.projects.all()),
        shortfalls(programme.shortfalls.all()),
        _payments(programme.projects.all()),
        _waiting(result),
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
