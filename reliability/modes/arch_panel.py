"""The arch model's part of the bridge page."""

import math
from typing import Any

import numpy as np
from scipy import special

from core import charts
from reliability.engine.probability import BETA_LIMIT, pf_from_beta


def context(details: dict[str, Any], target_beta: float) -> dict[str, Any]:
    arches = details["arches"]
    governing = "annual_now" if "annual_now" in details else "beta_now"
    betas = np.array([BETA_LIMIT if arch[governing] is None else arch[governing] for arch in arches])
    shares = special.softmax(special.log_ndtr(-betas))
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
    }


def _maintenance(details: dict[str, Any], target_beta: float) -> dict[str, Any]:
    """Where the paper's straight line, from the latest survey, meets the acceptance line."""
    excess, slope = details["ditlevsen"]["beta_lower"] - target_beta, details["profile"]["slope"]
    if excess > 0 and slope == 0:
        return {"never": True}
    years = max(excess, 0) / slope if excess > 0 else 0.0
    return {"years": years, "year": math.floor(details["survey"]["year"] + years)}
