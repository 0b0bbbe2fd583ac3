"""A survey's histogram, and its tail against the laws fitted to it."""

from typing import Any

import numpy as np

from core import _measures, charts
from core.charts import Figure
from inventory import axle_statistics
from inventory.models import AxleSurvey


def histogram(survey: AxleSurvey) -> Figure | None:
    if not survey.measured:
        return None
    counts = np.array(survey.measured["histogram"])
    width = next(width for width in (1, 2, 5, 10, 50) if len(counts) <= 50 * width)
    grouped = np.bincount(np.arange(len(counts)) // width, counts)
    trace = charts.bars("Axles", _measures.amount((np.arange(len(grouped)) + 0.5) * width, "kN"), grouped, charts.BLUE)
    return charts.figure([trace], _load_axis(), charts.axis(_measures.told(f"Axles in each {width} kN")), bargap=0.05)


def tail_plot(survey: AxleSurvey) -> Figure:
    rarest = 0.3 / max(survey.axles_per_year or 0, survey.measured["axles"] if survey.measured else 0, 1e4)
    laws = {"Lognormal, by mean and COV": (axle_statistics.lognormal(survey.mean_kn, survey.cov), charts.AMBER)}
    if survey.tail:
        laws["Tail fit" if survey.measured else "The classes together"] = (survey.tail, charts.BLUE)
    traces = []
    if survey.measured:
        heavier = np.cumsum(survey.measured["histogram"][::-1])[::-1] / survey.measured["axles"]
        traces.append(
            charts.points("Measured", _measures.amount(np.arange(len(heavier)), "kN"), heavier, charts.INK, size=5)
        )
        traces[0]["marker"]["line"]["width"] = 0
    for name, (law, colour) in laws.items():
        loads = np.linspace(law.get("threshold_kn", 0.1), axle_statistics.load_exceeded(law, rarest), 120)
        shares = np.exp(axle_statistics.log_exceedance(law, loads))
        traces.append(charts.line(name, _measures.amount(loads, "kN"), shares, colour))
    return charts.figure(traces, _load_axis(), charts.axis("Share of axles heavier", type="log"))


def _load_axis() -> dict[str, Any]:
    return charts.axis(_measures.labelled("Axle load (kN)"), hoverformat=".4~g")
