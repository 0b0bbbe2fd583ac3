"""The ranking of routes, their curves over time, and risk against budget."""

import math
from typing import Any

from core import charts
from core.charts import Figure
from networks.services._route_names import by_nodes
from networks.services.routing import years_of

_RANKED = 15
_CURVES = 5
_HOVER = "%{y:.2~e}"


def route_label(route: dict[str, Any]) -> str:
    return route.get("label") or by_nodes(route["nodes"])


def _short(route: dict[str, Any], number: int) -> str:
    label = route_label(route)
    return label if len(label) <= 24 else f"Route {number}"


def ranking(view: dict[str, Any], chosen: int) -> Figure | None:
    """Each route's bounds as a bar on a logarithmic scale: the worst ones, and the safest and the chosen."""
    kept = {chosen, view["safest"]["number"]}
    routes = [r for rank, r in enumerate(view["routes"]) if (rank < _RANKED or r["number"] in kept) and r["pf_upper"]]
    traces = [
        charts.line(
            f"Route {route['number']}",
            [route["pf_lower"], route["pf_upper"]],
            [row, row],
            charts.GREEN if route["number"] == chosen else charts.BLUE,
            width=8,
            mode="lines+markers",
            marker={"symbol": "line-ns", "size": 16, "line": {"width": 2, "color": charts.INK}},
            hovertemplate="%{x:.2~e}",
        )
        for row, route in enumerate(routes)
    ]
    labels = [charts.label(_short(route, route["number"])) for route in routes]
    y = charts.axis(tickvals=list(range(len(routes))), ticktext=labels, range=[len(routes) - 0.5, -0.5], showgrid=False)
    x = _log_axis("Annual Pf, lower to upper bound", [value for trace in traces for value in trace["x"]])
    return charts.figure(traces, x, y, showlegend=False, height=max(80 + 25 * len(routes), 340)) if routes else None


def over_time(result: dict[str, Any], view: dict[str, Any], chosen: int) -> Figure | None:
    years, whole, routes = list(years_of(result)), result["disconnection"], result["routes"]
    numbers = dict.fromkeys([chosen, view["safest"]["number"], *(route["number"] for route in view["routes"])])
    traces = charts.band("Chosen route's bounds", years, routes[chosen - 1]["pf_lower"], routes[chosen - 1]["pf_upper"])
    colours = (charts.GREEN, charts.BLUE, charts.AMBER, charts.PURPLE, charts.SKY)
    for number, colour in zip(list(numbers)[:_CURVES], colours, strict=False):
        route = routes[number - 1]
        traces.append(charts.line(_short(route, number), years, route["pf_upper"], colour, hovertemplate=_HOVER))
    traces.append(charts.line("Cut off", years, whole["pf_upper"], charts.RED, width=3, hovertemplate=_HOVER))
    if whole["method"] != "exact":
        traces.append(
            charts.line("Cut off, at least", years, whole["pf_lower"], charts.RED, dash="dot", hovertemplate=_HOVER)
        )
    if not (values := [value for trace in traces for value in trace["y"] if value]):
        return None
    shapes = [charts.marker_line(view["year"], f" {view['year']}")]
    y = _log_axis("Annual probability (upper bound)", values)
    return charts.figure(traces, charts.axis("Year", tickformat="d"), y, shapes=shapes, hovermode="x unified")


def risk_by_budget(result: dict[str, Any], budget: float, is_loss: bool) -> Figure:
    x, y = ([point[name] for point in result["curve"]] for name in ("budget", "objective_after"))
    hover = "%{x:,.4~r}: " + ("%{y:,.4~r}" if is_loss else _HOVER)
    traces = [charts.line("Best plan found", x, y, charts.BLUE, mode="lines+markers", hovertemplate=hover)]
    bounds = [point["objective_bound"] for point in result["curve"]]
    if any(bound < 0.99 * found for bound, found in zip(bounds, y, strict=True)):
        traces.append(charts.line("No plan can do better", x, bounds, charts.GREY, dash="dot", hovertemplate=hover))
    for rule, colour, symbol in zip(
        result["rules"][::-1], (charts.AMBER, charts.PURPLE), ("diamond", "square-open"), strict=False
    ):
        point = [budget], [rule["objective_after"]]
        traces.append(charts.points(rule["label"], *point, colour, symbol=symbol, size=15, hovertemplate=hover))
    traces.append(
        charts.points("This plan", [budget], [result["objective_after"]], charts.GREEN, size=14, hovertemplate=hover)
    )
    values = [value for trace in traces for value in trace["y"]]
    title = (
        f"Expected loss ({charts.label(result['currency'])} a year)"
        if is_loss
        else "Annual probability of being cut off"
    )
    axis = _log_axis(title, values) if min(values) > 0 and not is_loss else charts.axis(title, rangemode="tozero")
    return charts.figure(traces, charts.axis(f"Budget ({charts.label(result['currency'])})"), axis, height=380)


def _log_axis(title: str, values: list[float]) -> dict[str, Any]:
    """Whole decades, labelled in full: Plotly's own bare minor ticks (2, 5) would be read as values."""
    logs = [math.log10(value) for value in values if value] or [0.0]
    low, high = math.floor(min(logs) - 1e-9), min(math.ceil(max(logs) + 1e-9), 0)
    minor = {"showgrid": high - low <= 3, "gridcolor": charts.GRID, "dtick": "D1"}
    return charts.axis(title, type="log", range=[low - 0.05, high + 0.05], dtick=1 + (high - low) // 9, minor=minor)
