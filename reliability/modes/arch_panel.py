"""The arch model's part of the bridge page."""

import math
from typing import Any

import numpy as np
import scipy

from core import charts, formatting
from reliability.engine import interval
from reliability.engine.probability import BETA_LIMIT, pf_from_beta

_PARAMETERS = {
    "resistance.mean": "Mean capacity",
    "resistance.sd": "Deviation of the capacity",
    "load.mean": "Mean axle load",
    "load.sd": "Deviation of the axle load",
}


def context(details: dict[str, Any], target_beta: float) -> dict[str, Any]:
    arches = details["arches"]
    governing = "annual_now" if "annual_now" in details else "beta_now"
    betas = np.array([BETA_LIMIT if arch[governing] is None else arch[governing] for arch in arches])
    shares = scipy.special.softmax(scipy.special.log_ndtr(-betas))
    names = [f"Arch {number}" for number in range(1, len(arches) + 1)]
    trace = charts.bars("Share", names, 100 * shares, charts.BLUE, hovertemplate="%{x}: %{y:.1f}%<extra></extra>")
    rows = [
        arch | {"share": share, "pf_surveyed": float(pf_from_beta(arch["beta_surveyed"] or 0.0))}
        for arch, share in zip(arches, shares, strict=True)
    ]
    return details | {
        "arches": rows,
        "factor_names": [name.replace("_", "/") for name in arches[0]["factors"]],
        "shares": charts.figure([trace], charts.axis(), charts.axis("Share of Pf (%)"), height=220),
        "maintenance": _maintenance(details, target_beta),
        **{f"{held}_held": _tornado(cases) for held, cases in details["cases"].items()},
    }


def _tornado(stored: list[dict[str, Any]]) -> dict[str, Any]:
    cases = [interval.Case(**case) for case in stored]
    ranked, base = interval.by_influence(cases), cases[0].beta_mid
    traces = []
    for name, chosen, colour in (("10% more", cases[1::2], charts.BLUE), ("10% less", cases[2::2], charts.AMBER)):
        moved = [next(case for case in chosen if case.parameter == parameter) for parameter in reversed(ranked)]
        changes, labels = [case.beta_mid - base for case in moved], [_PARAMETERS[name] for name in reversed(ranked)]
        text = [f"{case.case}: {formatting.beta(case.beta_mid)}" for case in moved]
        style = {"orientation": "h", "base": base, "text": text, "textposition": "outside", "cliponaxis": False}
        traces.append(charts.bars(name, changes, labels, colour, hoverinfo="skip", **style))
    reach = 1.5 * max(abs(case.beta_mid - base) for case in cases) + 0.01
    x = charts.axis(f"β per axle (case I, no change: {formatting.beta(base)})", range=[base - reach, base + reach])
    return {
        "chart": charts.figure(traces, x, charts.axis(), barmode="overlay", height=280),
        "most": _PARAMETERS[ranked[0]].lower(),
        "least": _PARAMETERS[ranked[-1]].lower(),
        "heavier_is_safer": cases[3].beta_mid > base,
    }


def _maintenance(details: dict[str, Any], target_beta: float) -> dict[str, Any]:
    """Where the straight line of Ohga et al., from the latest survey, meets the acceptance line."""
    excess, slope = details["ditlevsen"]["beta_lower"] - target_beta, details["profile"]["slope"]
    if excess > 0 and slope == 0:
        return {"never": True}
    years = max(excess, 0) / slope if excess > 0 else 0.0
    return {"years": years, "year": math.floor(details["survey"]["year"] + years)}
