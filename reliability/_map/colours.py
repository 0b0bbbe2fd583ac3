"""What the colours mean. Each scheme lists its kinds worst first, and gives every bridge its place among them."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from core import charts, formatting
from core._maps import Kind
from reliability._map import atlas as columns
from reliability._map import work
from reliability._map.atlas import UNKNOWN, Atlas
from reliability.models import ConditionSettings, Policy, Status
from reliability.services import losses

_PALE = "#a9b4c0"
_HEAT = (
    ("#7a1500", "triangle-down", 12),
    ("#e0571a", "diamond", 11),
    ("#e9b13a", "square", 7),
    (charts.BLUE, "circle", 6),
)
CLOSED = Kind("closed", "Closed", charts.INK, "circle-open", 8)
VERDICTS = (
    Kind("below", Status.BELOW.label, charts.RED, "triangle-down", 12),
    Kind("concern", "Has a concern", charts.PURPLE, "square", 9),
    Kind("due", Status.DUE.label, charts.AMBER, "diamond", 11),
    Kind("unknown", "Safety unknown", "#6b7480", "x", 9),
    Kind("scour", "Above its line, but scour unknown", charts.GREY, "circle-open", 8),
    CLOSED,
    Kind("above", Status.ABOVE.label, charts.BLUE, "circle", 7),
)


class Colouring(NamedTuple):
    """`ranks` holds each bridge's place in `kinds`. `headline` is what is said of the bridges of the `worst` kinds.

    `unknown` is what is not known of those of that kind, and of any that `also_unknown` marks in a worse one.
    """

    kinds: tuple[Kind, ...]
    ranks: Any
    worst: int
    headline: str
    note: str
    unknown: str = "safety"
    also_unknown: Any = False


def _ranks(kinds: tuple[Kind, ...], rules: dict[str, Any], otherwise: str) -> Any:
    """The first rule that holds decides."""
    places = {kind.key: np.int8(place) for place, kind in enumerate(kinds)}
    return np.select(list(rules.values()), [places[key] for key in rules], places[otherwise])


def _when(atlas: Atlas, year: int) -> str:
    return "now" if year == atlas.year else f"in {year}, if nothing is done"


def _is_below(atlas: Atlas, year: int) -> Any:
    status = atlas.column("status")
    return (status == 0) | ((status != UNKNOWN) & (atlas.column("due") <= year))


def by_verdict(atlas: Atlas, year: int, programme: int | None) -> Colouring:
    horizon = Policy.current().horizon_years
    rules = {
        "closed": atlas.column("closed"),
        "below": _is_below(atlas, year),
        "concern": atlas.column("concern"),
        "unknown": atlas.column("status") == UNKNOWN,
        "due": atlas.column("due") <= year + horizon,
        "scour": atlas.column("scour_unknown"),
    }
    note = f"Due soon is below its line by {year + horizon}." + " Concerns are today's." * (year > atlas.year)
    headline = f"open and below the acceptance line {_when(atlas, year)}"
    note += " Those below the line may have concerns too."
    concern_alone = rules["concern"] & rules["unknown"] & ~rules["closed"]
    return Colouring(VERDICTS, _ranks(VERDICTS, rules, "above"), 1, headline, note, also_unknown=concern_alone)


def by_condition(atlas: Atlas, year: int, programme: int | None) -> Colouring:
    settings, is_ahead = ConditionSettings.current(), year > atlas.year
    words, classes = settings.phrases(), atlas.column("condition", year - atlas.year)
    names = {name: f"Likely {word}" for name, word in words.items()} if is_ahead else dict(settings.choices())
    kinds = (
        Kind("poor", names["poor"], charts.RED, "triangle-down", 12),
        *[Kind("maybe", f"May be {words['poor']}", charts.PURPLE, "square", 8)] * is_ahead,
        Kind("unknown", "No forecast" if is_ahead else "Condition unknown", "#6b7480", "x", 9),
        Kind("fair", names["fair"], charts.AMBER, "diamond", 9),
        Kind("good", names["good"], charts.BLUE, "circle", 7),
    )
    rules = {"poor": classes == columns.POOR, "fair": classes == columns.FAIR, "good": classes == columns.GOOD}
    headline, note = f"{words['poor']}, as last inspected", "Later years are forecasts from the last inspections."
    if is_ahead:
        rules["maybe"] = classes == columns.MAYBE_POOR
        headline = f"more likely than not to be {words['poor']} {_when(atlas, year)}"
        note = (
            f"Each has its median forecast. “May be” is a chance of {columns.POOR_ENOUGH:.0%} to 50%. The Condition "
            "page adds up the chances, so its shares differ from these counts."
        )
    return Colouring(kinds, _ranks(kinds, rules, "unknown"), 1, headline, note, "condition")


def _banded(atlas: Atlas, powers: Any, top: int, labels: list[str], unknown: str) -> tuple[tuple[Kind, ...], Any]:
    bands = [Kind(f"band{place}", label, *_HEAT[place - 1]) for place, label in enumerate(labels, 1)]
    kinds = (*bands[:2], Kind("unknown", unknown, "#6b7480", "x", 9), bands[2], CLOSED, bands[3])
    rules = {"closed": atlas.column("closed"), "unknown": powers == UNKNOWN}
    rules |= {f"band{place + 1}": powers >= top - place for place in range(3)}
    return kinds, _ranks(kinds, rules, "band4")


def by_risk(atlas: Atlas, year: int, programme: int | None) -> Colouring:
    labels = ["1 in 100 a year, or worse", "1 in 1,000 to 1 in 100", "1 in 10,000 to 1 in 1,000", "Under 1 in 10,000"]
    kinds, ranks = _banded(atlas, atlas.column("rate", year - atlas.year), -2, labels, "Collapse rate unknown")
    headline = f"at a collapse rate of 1 in 1,000 a year or worse {_when(atlas, year)}"
    return Colouring(kinds, ranks, 2, headline, "The collapse rate is by all the causes that are known.", "the rate")


def by_loss(atlas: Atlas, year: int, programme: int | None) -> Colouring:
    pricing, top = losses.pricing(), atlas.top_loss
    high, middle, low = (formatting.money(10.0 ** (top - step), pricing.currency) for step in range(3))
    labels = [f"{high} a year, or more", f"{middle} to {high}", f"{low} to {middle}", f"Under {low}"]
    kinds, ranks = _banded(atlas, atlas.column("loss", year - atlas.year), top, labels, "Expected loss unknown")
    note = "The collapse rate times the cost of a collapse" + ", at the example costs" * pricing.is_example + "."
    headline = f"at an expected loss of {high} a year or more {_when(atlas, year)}"
    return Colouring(kinds, ranks, 1, headline, note, "the loss")


def by_work(atlas: Atlas, year: int, programme: int | None) -> Colouring:
    planned = work.planner().planned(programme)
    # Work that is overdue is still to be done.
    years = np.where(planned.year == 0, 0, np.maximum(planned.year, atlas.year))
    kinds = (
        Kind("committed", f"Committed for {year}", "#00573f", "square", 11),
        Kind("programmed", f"Programmed for {year}", charts.GREEN, "diamond", 13),
        Kind("unmet", "No work, and below its line or a concern", charts.RED, "triangle-down", 10),
        Kind("later", f"Planned after {year}", charts.AMBER, "diamond", 9),
        Kind("earlier", f"Planned before {year}, or done", charts.BLUE, "circle", 8),
        Kind("unknown", "No work, and safety unknown", "#6b7480", "x", 8),
        Kind("none", "No work planned", _PALE, "circle", 5),
    )
    is_open = ~atlas.column("closed")
    chosen = {"committed": (years == year) & planned.committed, "programmed": years == year}
    chosen |= {"later": years > year, "earlier": years < year}
    rules = {key: np.isin(atlas.ids, planned.bridge[rows]) for key, rows in chosen.items()}
    rules["unmet"] = is_open & (_is_below(atlas, year) | atlas.column("concern"))
    rules["unknown"] = is_open & (atlas.column("status") == UNKNOWN)
    note = "Committed work alone, with no programme."
    if programme:
        note = "Committed work, and the programme's. Bridges outside its scope are counted too."
    return Colouring(kinds, _ranks(kinds, rules, "none"), 2, f"planned for work in {year}", note, "")


SCHEMES: dict[str, tuple[str, Callable[[Atlas, int, int | None], Colouring]]] = {
    "verdict": ("Verdict", by_verdict),
    "condition": ("Condition", by_condition),
    "risk": ("Risk: collapse rate", by_risk),
    "loss": ("Risk: expected loss", by_loss),
    "work": ("Planned work", by_work),
}
