"""Charts of hazard, fragility, ground motions and the stock's ranking."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from django.urls import reverse

from core import _measures, charts
from core.charts import Figure
from lcc.seismic.calc.hazard import GAL_PER_G
from lcc.seismic.engine import hazard, hazus
from lcc.seismic.models import BridgeRisk, GroundMotion, HazardCurve
from lcc.seismic.services.risk import Resistance

_STATE_COLOURS = (charts.SKY, charts.GREEN, charts.AMBER, charts.RED)
_DRAWN_SAMPLES = 4000


def plain_log_axis(title: str, **options: Any) -> dict[str, Any]:
    """A logarithmic axis of a few decades, labelled 0.1, 0.2, 0.5, 1."""
    ticks = [float(f"{digit}e{power}") for power in range(-4, 3) for digit in (1, 2, 5)]
    return charts.axis(title, type="log", tickvals=ticks, ticktext=[f"{tick:g}" for tick in ticks], **options)


def hazard_curve(curve: HazardCurve) -> Figure:
    hover = "%{x:.3g} g is exceeded %{y:.2e} times a year<extra></extra>"
    trace = charts.line(curve.name, *curve.points, charts.BLUE, mode="lines+markers", hovertemplate=hover)
    x = plain_log_axis(f"{curve.measure or 'Level'} (g)")
    return charts.figure([trace], x, charts.axis("Times exceeded a year", type="log"))


def fragility(own: Resistance) -> Figure:
    levels = np.linspace(1e-6, own.medians_g[-1] * np.exp(min(1.5 * own.dispersion, 2)), 120)
    chances = hazard.fragility(levels, own.medians_g, own.dispersion).T.round(4)
    traces = [
        charts.line(state.capitalize(), levels.round(4), chance, colour)
        for state, chance, colour in zip(hazus.STATES, chances, _STATE_COLOURS, strict=True)
    ]
    y = charts.axis("Chance of this damage or worse", tickformat=".0%", range=[0, 1.02])
    return charts.figure(traces, charts.axis(f"{own.measure} (g)"), y, hovermode="x unified")


def ranking(rows: Sequence[BridgeRisk], currency: str) -> Figure:
    places = list(range(len(rows)))
    trace = charts.bars(
        "Expected annual loss",
        [row.expected_annual_loss for row in rows],
        places,
        charts.BLUE,
        orientation="h",
        customdata=[reverse("bridge-seismic", args=[row.pk]) for row in rows],
        hovertext=[charts.label(row.bridge) for row in rows],
        hovertemplate="%{hovertext}: %{x:,.0f}<extra></extra>",
    )
    names = [charts.label(str(row.bridge)[:44]) for row in rows]
    y = charts.axis(tickvals=places, ticktext=names, autorange="reversed", showgrid=False, ticklabelstandoff=6)
    x = charts.axis(f"Expected annual loss ({charts.label(currency)})", tickformat=",")
    return charts.figure([trace], x, y, height=90 + 26 * len(rows))


def motion(record: GroundMotion) -> Figure:
    """A long record is drawn by the extremes of each stretch, so that its peaks are kept."""
    values = record.acceleration_g
    stride = -(-2 * len(values) // _DRAWN_SAMPLES)
    stretches = np.pad(values, (0, -len(values) % stride), "edge").reshape(-1, stride)
    starts = stride * np.arange(len(stretches))
    kept = np.unique([starts + stretches.argmin(axis=1), starts + stretches.argmax(axis=1)])
    shaking = _measures.amount(values[kept] * GAL_PER_G, "gal").round(6)
    trace = charts.line(record.name, (kept * record.dt_s).round(5), shaking, charts.BLUE, width=1)
    return charts.figure([trace], charts.axis("Time (s)"), charts.axis(_measures.labelled("Acceleration (gal)")))
