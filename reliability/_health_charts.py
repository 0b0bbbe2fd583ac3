"""The health index over time, for a bridge and for a group."""

from typing import Any

from core import charts
from reliability._health import Health
from reliability.models import GroupHealth

_FORECAST = "Forecast, with no work"
_LEAST_COVER = 0.5
"""A past year is drawn only if this share of the group's bridges had been inspected by then."""


def of_bridge(health: Health) -> charts.Figure | None:
    if health.forecast is None:
        return None
    days, found = zip(*health.history, strict=True)
    ends = [f"{year}-12-31" for year in health.years]
    hover = "%{x|%-d %b %Y}: %{y:.1f}<extra></extra>"
    traces = [
        charts.points("Inspected", days, found, charts.BLUE, mode="lines+markers", hovertemplate=hover),
        charts.line(
            _FORECAST, [days[-1], *ends], [found[-1], *health.forecast], charts.BLUE, dash="dash", hovertemplate=hover
        ),
    ]
    return _figure(traces, min(*found, *health.forecast), type="date")


def of_group(group: GroupHealth) -> charts.Figure | None:
    if not group.forecast:
        return None
    past = [each for each in group.history if each["bridges"] >= _LEAST_COVER * group.with_index]
    traces = [
        charts.points(
            "As last inspected by then",
            *_columns(past),
            charts.BLUE,
            mode="lines+markers",
            size=7,
            customdata=[each["bridges"] for each in past],
            hovertemplate="%{x}: %{y:.1f}, from %{customdata:,} bridges<extra></extra>",
        ),
        charts.line(
            _FORECAST,
            *_columns(group.forecast),
            charts.BLUE,
            dash="dash",
            hovertemplate="%{x}: %{y:.1f}<extra></extra>",
        ),
    ]
    return _figure(traces, min(each["health_index"] for each in past + group.forecast), title="End of the year")


def _columns(points: list[dict[str, Any]]) -> tuple[list[int], list[float]]:
    return [each["year"] for each in points], [each["health_index"] for each in points]


def _figure(traces: list[dict[str, Any]], least: float, **x: Any) -> charts.Figure:
    y = charts.axis("Health index", range=[min(least // 10 * 10 - 2, 58), 102])
    return charts.figure(traces, charts.axis(**x), y, height=300)
