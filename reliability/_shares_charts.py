"""Charts of condition: a group's shares through the years, and one bridge's chances."""

from collections.abc import Mapping, Sequence
from typing import Any

from core import charts
from core.charts import Figure
from reliability.models import ConditionTarget
from reliability.services._outlook import Chances
from reliability.services._shares.figures import FutureYear, PastYear, Split

_STYLES = {
    "good": (charts.BLUE, "rgba(0, 114, 178, 0.14)", "circle"),
    "fair": (charts.AMBER, "rgba(230, 159, 0, 0.12)", "diamond"),
    "poor": (charts.RED, "rgba(196, 62, 0, 0.14)", "triangle-down"),
}
"""Colour, the band's colour, and symbol."""
_HOVER = "%{y:.1f}%"


def shares_chart(
    history: Sequence[PastYear],
    forecast: Sequence[FutureYear],
    targets: Sequence[ConditionTarget],
    labels: Mapping[str, str],
    title: str,
    this_year: int,
) -> Figure | None:
    """Past years are points, so that no line spans a year that is not known."""
    past, ahead = [row.year for row in history], [row.year for row in forecast]
    if not (years := past + ahead):
        return None
    span = [years[0] - 1, max(years[-1], this_year + 3)]
    bands: list[dict[str, Any]] = []
    traces: list[dict[str, Any]] = []

    def column(splits: Sequence[Split], name: str) -> list[float]:
        return [round(getattr(split, name), 2) for split in splits]

    for name, (colour, tint, symbol) in _STYLES.items():
        shared: dict[str, Any] = {"hovertemplate": _HOVER, "legendgroup": name}
        if history:
            found = column([row.split for row in history], name)
            style: dict[str, Any] = shared | {"symbol": symbol, "size": 10, "cliponaxis": False}
            traces.append(charts.points(f"{labels[name]}, as inspected", past, found, colour, **style))
        if forecast:
            _, expected, lower, upper = zip(*forecast, strict=True)
            edges = charts.band(f"{labels[name]}, band", ahead, column(lower, name), column(upper, name), tint)
            bands += [edge | {"showlegend": False, "legendgroup": name} for edge in edges]
            line = column(expected, name)
            traces.append(charts.line(f"{labels[name]}, expected", ahead, line, colour, width=3, **shared))
    for target in targets:
        bound = "at least" if target.is_floor else "at most"
        text = f"{labels[target.condition]}, target: {bound} {target.percent:g}%"
        colour = _STYLES[target.condition][0]
        traces.append(charts.line(text, span, [target.percent] * 2, colour, dash="dash", width=1.5, hoverinfo="skip"))
    return charts.figure(
        bands + traces,
        charts.axis("Year", tickformat="d", range=span),
        charts.axis(title, ticksuffix="%", rangemode="tozero"),
        shapes=[charts.marker_line(this_year, " Today")],
        hovermode="x unified",
        height=460,
    )


def outlook_chart(chances: Chances, labels: Mapping[str, str]) -> Figure:
    """Poor is at the bottom, where its chance can be read off the axis."""
    traces = [
        charts.bars(labels[name], chances.years, (100 * chances.whole[:, place]).round(1), colour, hovertemplate=_HOVER)
        for place, (name, (colour, _, _)) in enumerate(_STYLES.items())
    ]
    return charts.figure(
        traces[::-1],
        charts.axis("Year", tickformat="d"),
        charts.axis("Chance", ticksuffix="%", range=[0, 100]),
        barmode="stack",
        hovermode="x unified",
        height=280,
    )
