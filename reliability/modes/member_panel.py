"""The riveted members' part of the bridge page."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from core import charts
from reliability.engine.probability import as_floats, pf_from_beta
from reliability.engine.series import simple_bounds
from reliability.inputs import FORECAST_YEARS


def crossing(yearly: ArrayLike, level: float) -> float | None:
    """Years until a yearly curve first falls to `level`: 0 if it has, and None if it does not."""
    values = as_floats(yearly)
    below = values <= level
    if below[0] or not below.any():
        return 0.0 if below[0] else None
    after = int(below.argmax())
    return float(after - (level - values[after]) / (values[after - 1] - values[after]))


def context(details: dict[str, Any], target_beta: float) -> dict[str, Any]:
    rows = [_row(each, target_beta) for each in details["members"]]
    rows.sort(
        key=lambda row: (np.inf if row["life"]["combined"] is None else row["life"]["combined"], row["now"]["combined"])
    )
    years = list(range(details["year"], details["year"] + FORECAST_YEARS + 1))
    traces = [
        charts.line(row["name"], years, row["beta"]["combined"][: len(years)], colour, dash=dash)
        for index, row in enumerate(rows)
        for colour, dash in [(charts.SERIES[index % 5], ("solid", "dot", "dashdot")[index // 5 % 3])]
    ]
    traces.append(charts.line("Target", years, [target_beta] * len(years), charts.RED, dash="dash"))
    lowest = max(min(min(trace["y"]) for trace in traces), min(rows[0]["now"]["combined"], 0) - 2)
    highest = min(max(max(trace["y"]) for trace in traces), max(rows[0]["now"]["combined"], target_beta) + 6)
    y = charts.axis("β, cumulative", range=[lowest - 0.3, highest + 0.3])
    chart = charts.figure(traces, charts.axis("Year", tickformat="d"), y, hovermode="x unified", height=400)
    horizon = len(rows[0]["beta"]["combined"]) - 1
    return details | {"members": rows, "member_chart": chart, "horizon": horizon, "target": target_beta}


def _row(member: dict[str, Any], target_beta: float) -> dict[str, Any]:
    now = {name: curve[0] for name, curve in member["beta"].items()}
    bounds = simple_bounds([beta for name, beta in now.items() if name != "combined"])
    return member | {
        "now": now,
        "life": {name: crossing(curve, target_beta) for name, curve in member["beta"].items()},
        "pf": float(pf_from_beta(now["combined"])),
        "pf_bounds": [float(bounds.pf_lower), float(bounds.pf_upper)] if len(now) > 2 else None,
    }
