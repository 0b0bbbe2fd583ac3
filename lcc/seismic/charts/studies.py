"""Charts of required yield strength spectra, and of a pier study."""

from typing import Any

import numpy as np

from core import _measures, charts
from core.charts import Figure
from lcc.seismic.charts.risk import plain_log_axis

Result = dict[str, Any]

_STATE_NAMES = {"serviceability": "Serviceability", "ultimate": "Ultimate state"}


def standard_spectra(result: Result) -> Figure:
    medians = np.array(result["median_g"]).T
    traces = [
        charts.line(f"Ductility {ductility}", result["periods_s"], median, colour)
        for ductility, median, colour in zip(result["ductilities"], medians, charts.SERIES, strict=False)
    ]
    return _spectrum_figure(traces)


def record_spectra(result: Result, column: int) -> Figure:
    """Every record's spectrum for one ductility, about the standard one."""
    periods, median = result["periods_s"], np.array(result["median_g"])[:, column]
    factor = np.exp(result["sigma_ln"][column])
    records = [
        charts.line(
            record["name"], periods, np.array(record["strength_g"])[:, column], charts.GREY, width=1, showlegend=False
        )
        for record in result["records"]
    ]
    band = charts.band("± one deviation", periods, median / factor, median * factor)
    return _spectrum_figure([*band, *records, charts.line("Standard", periods, median, charts.BLUE, width=3)])


def _spectrum_figure(traces: list[dict[str, Any]]) -> Figure:
    y = plain_log_axis("Required strength over weight (g)", hoverformat=".3g")
    return charts.figure(traces, plain_log_axis("Natural period (s)"), y, height=420)


def pier_charts(result: Result, currency: str) -> dict[str, Figure]:
    designs, best = result["designs"], result["optimum"]
    column = {name: [design[name] for design in designs] for name in best}
    thickness = [_measures.amount(each, "mm") for each in column["thickness_mm"]]
    best_thickness = _measures.amount(best["thickness_mm"], "mm")
    dots: dict[str, Any] = {"mode": "lines+markers" if len(designs) <= 40 else "lines"}
    along = charts.axis(_measures.labelled("Plate thickness (mm)"), hoverformat=".4~g")
    money = charts.axis(f"Present cost ({charts.label(currency)})", tickformat=",", hoverformat=",.0f")

    def by_state(index: int, name: str) -> list[float]:
        return [design["limit_states"][index][name] for design in designs]

    def cheapest(x: float) -> dict[str, Any]:
        return charts.points("Least cost", [x], [best["lcc"]], charts.RED, symbol="diamond", size=14)

    states = list(enumerate(_STATE_NAMES[quake["limit_state"]] for quake in result["earthquakes"]))
    betas = [charts.line(name, thickness, by_state(i, "beta"), charts.SERIES[i], **dots) for i, name in states]
    costs = [
        charts.line("Life-cycle cost", thickness, column["lcc"], charts.BLUE, **dots),
        charts.line("Initial cost", thickness, column["initial_cost"], charts.GREY, dash="dash"),
        cheapest(best_thickness),
    ]
    hover: dict[str, Any] = {
        "text": [_measures.written(each, "mm") for each in column["thickness_mm"]],
        "hovertemplate": "%{text}: %{y}, Pf %{x:.2g}<extra></extra>",
    }
    against_pf = [
        charts.line("Life-cycle cost", column["pf"], column["lcc"], charts.BLUE, **dots, **hover),
        cheapest(best["pf"]),
    ]
    marker = [charts.marker_line(best_thickness, " least cost")]
    y = charts.axis("β, if the earthquake comes", hoverformat=".2f")
    return {
        "cost": charts.figure(costs, along, money, hovermode="x unified"),
        "beta": charts.figure(betas, along, y, shapes=marker, showlegend=True, hovermode="x unified"),
        "pf": charts.figure(against_pf, charts.axis("Pf, if the earthquake comes", type="log"), money),
    }
