"""The chart theme. Figures are Plotly's JSON, built as plain dictionaries and drawn by static/charts.js."""

from collections.abc import Sequence
from html import escape
from typing import Any

Figure = dict[str, Any]

INK, MUTED, GRID = "#1d2733", "#586474", "#e3e7ec"
# Okabe and Ito's palette, which stays distinct in the common kinds of colour blindness.
BLUE, SKY, GREEN, AMBER, RED, PURPLE, GREY = "#0072b2", "#56b4e9", "#009e73", "#e69f00", "#c43e00", "#cc79a7", "#858e99"
SERIES = (BLUE, AMBER, GREEN, PURPLE, SKY, RED, GREY)
BAND = "rgba(0, 114, 178, 0.14)"


def label(text: object) -> str:
    """A user's text, safe in a chart: Plotly reads tags in labels, and %{...} in hover templates."""
    return escape(str(text), quote=False).replace("%{", "%\u200b{")


def axis(title: str = "", **options: Any) -> dict[str, Any]:
    theme = {"gridcolor": GRID, "linecolor": GRID, "zeroline": False, "automargin": True}
    log = {"exponentformat": "power", "dtick": None} if options.get("type") == "log" else {}
    return theme | log | {"title": {"text": title, "standoff": 8, "font": {"color": MUTED}}} | options


def figure(traces: Sequence[dict[str, Any]], x: dict[str, Any], y: dict[str, Any], **layout: Any) -> Figure:
    theme = {
        "font": {"family": "system-ui, sans-serif", "size": 13, "color": INK},
        "margin": {"l": 8, "r": 16, "t": 24, "b": 8},
        "paper_bgcolor": "rgba(0,0,0,0)",
        "plot_bgcolor": "rgba(0,0,0,0)",
        "colorway": SERIES,
        "legend": {"orientation": "h", "x": 0, "y": 1.04, "yanchor": "bottom", "traceorder": "normal"},
        "hoverlabel": {"namelength": -1},
        "height": 360,
    }
    return {"data": list(traces), "layout": theme | {"xaxis": x, "yaxis": y} | layout}


def line(
    name: str, x: Any, y: Any, colour: str, *, dash: str = "solid", width: float = 2, **more: Any
) -> dict[str, Any]:
    style = {"color": colour, "dash": dash, "width": width}
    return {"type": "scatter", "mode": "lines", "name": label(name), "x": x, "y": y, "line": style} | more


def points(
    name: str, x: Any, y: Any, colour: str, *, symbol: str = "circle", size: Any = 9, **more: Any
) -> dict[str, Any]:
    style = {"color": colour, "symbol": symbol, "size": size, "line": {"color": "white", "width": 1}}
    return {"type": "scatter", "mode": "markers", "name": label(name), "x": x, "y": y, "marker": style} | more


def bars(name: str, x: Any, y: Any, colour: Any, **more: Any) -> dict[str, Any]:
    return {"type": "bar", "name": label(name), "x": x, "y": y, "marker": {"color": colour}} | more


def band(name: str, x: Any, lower: Any, upper: Any, colour: str = BAND) -> list[dict[str, Any]]:
    edge = {"width": 0, "hoverinfo": "skip", "legendgroup": name}
    return [
        line(name, x, upper, colour, showlegend=False, **edge),  # type: ignore[arg-type]
        line(name, x, lower, colour, fill="tonexty", fillcolor=colour, **edge),  # type: ignore[arg-type]
    ]


def marker_line(x: float, text: str) -> dict[str, Any]:
    """A labelled upright line, for a layout's `shapes`."""
    return {
        "type": "line",
        **{"x0": x, "x1": x, "y0": 0, "y1": 1, "yref": "paper"},
        "line": {"color": MUTED, "width": 1, "dash": "dot"},
        "label": {"text": label(text), "textposition": "end", "textangle": 0, "xanchor": "left", "yanchor": "top"},
    }
