"""The β(t) chart, the count of bridges below their line, and the map."""

import math
from typing import Any

import numpy as np
from django.conf import settings
from django.urls import reverse

from core import charts
from core.charts import Figure
from reliability._causes import CAUSE_NAMES
from reliability.engine.collapse import CAUSES, OTHER
from reliability.inputs import year_of
from reliability.models import Assessment, Status
from reliability.models.assessments import CONCERN
from reliability.services.stock import Summary

STATUS_STYLES = {
    Status.ABOVE.value: (Status.ABOVE.label, charts.BLUE, "circle", 5),
    "": ("Safety unknown", charts.GREY, "x", 8),
    Status.DUE.value: (Status.DUE.label, charts.AMBER, "diamond", 9),
    CONCERN: ("Has a concern", charts.PURPLE, "square", 9),
    Status.BELOW.value: (Status.BELOW.label, charts.RED, "triangle-down", 10),
}
"""Label, colour, symbol and size on a map, in drawing order. The empty status is any bridge with no curve."""

_CAUSE_COLOURS = dict(zip(CAUSES, (charts.AMBER, charts.BLUE, charts.SKY, charts.GREEN, charts.GREY), strict=True))
_HOVER = "%{y:.2f}"
_OTHER_COLOURS = (charts.GREEN, charts.AMBER, charts.SKY, charts.GREY)


def beta_chart(assessment: Assessment, what_if: dict[str, Any] | None = None) -> Figure:
    years, target = assessment.years, assessment.target_beta or 0.0
    series = dict(assessment.series)
    beta = series.pop("beta")
    if not assessment.inputs.models:
        series.pop("annual", None)  # it is the same curve on another basis, and has no line here
    traces = []
    if "lower" in series:
        traces += charts.band(assessment.details["band"], years, series.pop("lower"), series.pop("upper"))
    for index, (name, values) in enumerate(series.items()):
        colour, label = _OTHER_COLOURS[index % len(_OTHER_COLOURS)], "β, annual" if name == "annual" else name
        traces.append(charts.line(label, years, values, colour, width=1.5, hovertemplate=_HOVER))
    traces.append(charts.line(f"β, {assessment.basis}", years, beta, charts.BLUE, width=3, hovertemplate=_HOVER))
    level = [round(target, 4)] * len(years)
    traces.append(charts.line("Acceptance line", years, level, charts.RED, dash="dash", hovertemplate=_HOVER))
    if what_if:
        changed = {"What if": what_if["beta"]}
        if assessment.inputs.models and "governing" not in assessment.details:
            changed |= {f"What if: {name.lower()}": values for name, values in what_if["others"].items()}
        for index, (name, values) in enumerate(changed.items()):
            style: dict[str, Any] = {"dash": "dot", "width": 1.5 if index else 3, "hovertemplate": _HOVER}
            traces.append(charts.line(name, what_if["years"][-len(values) :], values, charts.PURPLE, **style))
    traces += _records(assessment, dict(zip(years, beta.tolist(), strict=True)))
    shown = np.concatenate([np.asarray(trace["y"], float) for trace in traces if trace.get("hoverinfo") != "skip"])
    # A β far above the line would flatten all that matters, so the axis stops short of it.
    top = min(np.nanmax(shown), max(np.nanmin(beta) + 6, target + 8))
    bottom = max(np.nanmin(np.concatenate([shown, assessment.series.get("lower", shown)])), -4.0)
    return charts.figure(
        traces,
        charts.axis("Year", tickformat="d", range=[years[0] - 1, years[-1]]),
        charts.axis("Reliability index β (higher is safer)", range=[min(bottom, target) - 0.4, top + 0.5]),
        shapes=[charts.marker_line(assessment.year, " Today")],
        hovermode="x unified",
        height=420,
    )


def estimate_chart(assessment: Assessment) -> Figure:
    """Grey and dashed throughout, so that it is not taken for an assessed curve."""
    curves, target = assessment.estimate, assessment.details["estimate"]["target_beta"]
    years = list(range(assessment.year, assessment.year + len(curves["middle"])))
    traces = [
        *charts.band("Where 8 in 10 such bridges lie", years, curves["lower"], curves["upper"]),
        charts.line("Estimated β, 5 years", years, curves["middle"], charts.GREY, dash="dash", hovertemplate=_HOVER),
        charts.line("Acceptance line", years, [target] * len(years), charts.RED, dash="dash", hovertemplate=_HOVER),
    ]
    y = charts.axis("Estimated β (higher is safer)")
    return charts.figure(traces, charts.axis("Year", tickformat="d"), y, hovermode="x unified", height=340)


def collapse_chart(assessment: Assessment) -> Figure:
    rates = assessment.collapse
    years = list(range(assessment.year, assessment.year + len(rates[OTHER])))
    traces = [
        charts.line(CAUSE_NAMES[cause], years, 1e4 * rates[cause], colour, stackgroup="all", hovertemplate="%{y:.2~f}")
        for cause, colour in reversed(_CAUSE_COLOURS.items())
        if cause in rates and rates[cause].any()
    ]
    y = charts.axis("Collapses in 10,000 years", rangemode="tozero")
    return charts.figure(traces, charts.axis("Year", tickformat="d"), y, hovermode="x unified", height=300)


def _records(assessment: Assessment, beta: dict[int, float]) -> list[dict[str, Any]]:
    """Markers on the curve for inspections, surveys, work and the crossing."""
    given, due = assessment.inputs, assessment.year_due
    kinds: list[tuple[str, Any, str]] = [("Inspection", given.inspections, "circle"), ("Work", given.works, "square")]
    if given.models:
        kinds.append(("Axle-load survey", given.surveys, "triangle-up"))
    traces = []
    for name, records, symbol in kinds:
        dated = {year_of(record.date, 0): record.date for record in records}
        if years := [year for year in dated if math.isfinite(beta.get(year, math.nan))]:
            values, text = [beta[year] for year in years], [dated[year] for year in years]
            traces.append(
                charts.points(name, years, values, charts.INK, symbol=symbol, text=text, hovertemplate="%{text}")
            )
    if due is not None and math.isfinite(beta.get(due - 1, math.nan)):
        name = f"Crosses in {due}"
        traces.append(charts.points(name, [due], [beta[due]], charts.RED, symbol="diamond", size=13, hoverinfo="name"))
    return traces


def below_by_year(summary: Summary) -> Figure:
    hover = "%{x}: %{y:,} below<extra></extra>"
    trace = charts.bars("Below the line", summary.years, summary.below_by_year, charts.RED, hovertemplate=hover)
    whole_numbers = {"dtick": 1} if summary.below_by_year[-1] < 6 else {}
    y = charts.axis("Bridges below their line", rangemode="tozero", tickformat=",d", **whole_numbers)
    return charts.figure([trace], charts.axis("Year", tickformat="d"), y, bargap=0.15, height=400)


def stock_map(data: dict[str, Any]) -> Figure | None:
    """A point for each bridge, or a circle for each cell of a grid. Either leads to more when clicked."""
    traces = _cells(data["cells"], data["size"]) if "cells" in data else _points(data["points"])
    return geographic(traces) if traces else None


def geographic(traces: list[dict[str, Any]], height: int = 400) -> Figure:
    """Traces whose x and y are longitude and latitude, over map tiles where the operator has set their address."""
    x, y = (np.array([v for trace in traces for v in trace[name] if v is not None]) for name in "xy")
    squash = max(math.cos(math.radians(y.mean())), 0.05)
    # A few mistyped positions would shrink the rest to a dot, so the map opens on the bulk.
    near = np.ones(len(x), dtype=bool)
    for values in (x, y) if len(x) >= 200 else ():
        low, high = np.quantile(values, [0.01, 0.99])
        near &= np.abs(values - (low + high) / 2) <= high - low
    x, y, note = x[near], y[near], f"; zoom out for {(~near).sum():,} far away" * (not near.all())
    if not settings.TILE_URL:
        east, north = ([v.min() - 0.04 * np.ptp(v) - 0.002, v.max() + 0.04 * np.ptp(v) + 0.002] for v in (x, y))
        y_axis = charts.axis("Latitude (°)", range=north, scaleanchor="x", scaleratio=1 / squash)
        x_axis = charts.axis(f"Longitude (°){note}", range=east)
        return charts.figure(traces, x_axis, y_axis, height=height, hovermode="closest")
    for trace in traces:
        trace.update(type="scattermap", lon=trace.pop("x"), lat=trace.pop("y"))
        for name in ("symbol", "line"):
            trace.get("marker", {}).pop(name, None)
    tiles = {"sourcetype": "raster", "source": [settings.TILE_URL], "sourceattribution": settings.TILE_ATTRIBUTION}
    zoom = math.log2(360 / max(np.ptp(x), np.ptp(y) / squash, 0.01)) - 0.5
    centre = {"lon": (x.min() + x.max()) / 2, "lat": (y.min() + y.max()) / 2}
    view = {"style": "white-bg", "layers": [tiles | {"below": "traces"}], "center": centre, "zoom": zoom}
    return charts.figure(traces, {}, {}, map=view, height=height)


def _points(points: list[tuple[Any, ...]]) -> list[dict[str, Any]]:
    traces, address = [], reverse("bridge-list")
    for status, (name, colour, symbol, size) in STATUS_STYLES.items():
        rows = [row for row in points if (row[2] if row[2] in STATUS_STYLES else "") == status]
        if rows:
            trace = charts.points(
                f"{name} ({len(rows):,})",
                [round(row[0], 5) for row in rows],
                [round(row[1], 5) for row in rows],
                colour,
                symbol=symbol,
                size=size + (2 if len(points) < 500 else -2),
                text=[charts.label(row[5] or row[4]) for row in rows],
                customdata=[f"{address}{row[3]}/" for row in rows],
                hovertemplate=f"%{{text}}<extra>{name}</extra>",
            )
            trace["marker"]["line"]["width"] = 0.4
            traces.append(trace)
    return traces


def _cells(cells: list[dict[str, Any]], size: float) -> list[dict[str, Any]]:
    largest, address = max(cell["total"] for cell in cells), reverse("bridge-list")
    quiet = [cell for cell in cells if not (cell["below"] or cell.get("concerns"))]
    groups = {
        ("None below", charts.BLUE): [c for c in quiet if c["known"] == c["total"]],
        ("Some unknown", charts.GREY): [c for c in quiet if c["known"] < c["total"]],
        ("Some with concerns", charts.PURPLE): [c for c in cells if not c["below"] and c.get("concerns")],
        ("Some below their line", charts.RED): [c for c in cells if c["below"]],
    }
    return [
        charts.points(
            name,
            [round(cell["x"], 4) for cell in group],
            [round(cell["y"], 4) for cell in group],
            colour,
            size=[round(4 + 14 * math.sqrt(cell["total"] / largest), 1) for cell in group],
            text=[f"{c['total']:,} bridges: {c['below']:,} below, {c['total'] - c['known']:,} unknown" for c in group],
            customdata=[
                f"{address}?area="
                + ",".join(f"{(c[key] + end) * size:.6f}" for end in (0, 1) for key in ("column", "row"))
                for c in group
            ],
            hovertemplate="%{text}<extra></extra>",
        )
        for (name, colour), group in groups.items()
        if group
    ]
