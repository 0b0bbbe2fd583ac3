"""`betaspan calc scenario`: the bridges that one earthquake closes, and the chance that it cuts a trip off."""

import math
from typing import Annotated, Any, Self

import numpy as np
from pydantic import Field, model_validator
from scipy.special import betaincinv

from core.formatting import count
from core.schema import FieldError, Schema
from lcc.seismic.engine import _field, _scenario, hazus
from lcc.seismic.engine._cutting import Crossings
from networks.calc import network
from networks.calc.network import LinkInput, Name
from networks.engine.graph import Trip

_SMALLEST_PF = 0.01
_CHEAP_DRAWS, _MOST_DRAWS = 20_000_000, 3_000_000_000
_LEAST_SAMPLES, _CHEAP_SAMPLES = 10_000, 400_000
_Deviation = Annotated[float, Field(ge=0, le=5)]


class ShakenBridge(Schema):
    """A null position, shaking or median marks a bridge whose fate is unknown."""

    latitude: Annotated[float, Field(ge=-90, le=90)] | None
    longitude: Annotated[float, Field(ge=-180, le=180)] | None
    shaking_g: Annotated[float, Field(ge=0, le=20)] | None = Field(description="The median shaking there.")
    within_sd: _Deviation = Field(0, description="φ: the scatter of ln shaking that near bridges share.")
    median_g: Annotated[float, Field(gt=0, le=1e6)] | None = Field(description="Of the damage that closes it.")
    dispersion: _Deviation = hazus.DISPERSION


class ScenarioRequest(Schema):
    links: list[LinkInput] = Field(min_length=1, max_length=network.MAX_LINKS)
    bridges: dict[str, ShakenBridge] = Field({}, max_length=100_000)
    origin: Name
    destination: Name
    between_sd: _Deviation = Field(0, description="τ: the scatter of ln shaking that all bridges share, on top of φ.")
    range_km: Annotated[float, Field(ge=0, le=1e9, description="0 makes φ independent.")] = _field.RANGE_KM
    seed: Annotated[int, Field(ge=0, lt=2**64)] = 0
    relative_error: Annotated[float, Field(ge=0.002, le=0.5)] = Field(
        0.02, description="The standard error to reach, as a share of a pf of 0.01 or more."
    )

    @model_validator(mode="after")
    def _names_are_known(self) -> Self:
        for index, link in enumerate(self.links):
            if missing := [name for name in link.bridges if name not in self.bridges]:
                raise FieldError(("links", index, "bridges"), f'there is no bridge "{missing[0]}" in bridges')
        network.check_ends(network.nodes_of(self.links), self.origin, self.destination)
        return self


def calculate(request: ScenarioRequest) -> dict[str, Any]:
    names, nodes = list(request.bridges), network.nodes_of(request.links)
    sites, is_unknown = _sites(request)
    is_sampled = ~is_unknown & sites.can_reach(0)
    trip = Trip(nodes[request.origin], nodes[request.destination])
    crossings = Crossings(network.as_links(request.links, names), len(nodes), is_sampled | is_unknown, [trip])
    cuts, closed = _sample(request, sites, is_sampled, is_unknown, crossings)
    samples, chances = len(closed), sites.chances()[:, 0]
    lower, pf = (each / samples for each in cuts)
    error = math.sqrt(pf * (1 - pf) / samples)
    unknown = [name for name, lacks in zip(names, is_unknown, strict=True) if lacks]
    warnings = {
        f"The shaking, position or median is unknown for {count(len(unknown), 'bridge')} ({', '.join(unknown[:20])}): "
        "pf takes each as closed, pf_lower as open, and the count of those closed leaves them out.": unknown,
        "The shaking has no scatter, so the bridges close independently.": len(names) > 1
        and not (request.between_sd or sites.scatter.within.any()),
        f"No sample of {samples:,} was cut off. The chance is small, and need not be 0: see high.": not pf,
        f"The standard error is {error / (pf or 1):.1%} of pf, after {samples:,} samples.": error
        > request.relative_error * pf,
        "The scatter of shaking is added to each dispersion. If that holds it already, it is counted twice.": bool(
            request.between_sd or sites.scatter.within.any()
        ),
    }
    return {
        "disconnection": {
            "pf": pf,
            "pf_lower": lower,
            "standard_error": error,
            "relative_error": error / pf if pf else None,
            "low": betaincinv(cuts[1], samples - cuts[1] + 1, 0.025) if pf else 0.0,
            "high": betaincinv(cuts[1] + 1, samples - cuts[1], 0.975) if pf < 1 else 1.0,
        },
        "closed": {"mean": chances[~is_unknown].sum(), "sd": closed.std(ddof=1)},
        "bridges": {name: {"pf": None if is_unknown[row] else chances[row]} for row, name in enumerate(names)},
        "unknown": unknown,
        "samples": samples,
        "seed": request.seed,
        "warnings": [text for text, applies in warnings.items() if applies],
    }


def _sites(request: ScenarioRequest) -> tuple[_scenario.Sites, Any]:
    rows = [
        (b.longitude, b.latitude, b.shaking_g, b.median_g, b.within_sd, b.dispersion) for b in request.bridges.values()
    ]
    table = np.array(rows, float).reshape(-1, 6)
    longitudes, latitudes, shaking, medians, within, dispersions = table.T
    scatter = _scenario.Scatter(np.full(len(table), request.between_sd), within, dispersions)
    log_shaking = np.where(shaking == 0, -1e4, np.log(np.where(shaking == 0, 1, shaking)))
    sites = _scenario.Sites(longitudes, latitudes, log_shaking, np.log(medians)[:, None], scatter)
    return sites, np.isnan(table).any(axis=1)


def _sample(
    request: ScenarioRequest, sites: _scenario.Sites, is_sampled: Any, is_unknown: Any, crossings: Crossings
) -> tuple[list[int], Any]:
    """The samples cut with the unknown bridges open, and with them closed; and how many bridges each closed."""
    drawn, size = max(int(is_sampled.sum()), 1), _scenario.batch_size(len(sites))
    least = np.clip(_CHEAP_DRAWS // drawn, _LEAST_SAMPLES, _CHEAP_SAMPLES)
    most = max(least, min(1 / (_SMALLEST_PF * request.relative_error**2), _MOST_DRAWS / drawn))
    batches = _scenario.sample_states(sites[is_sampled], request.range_km, np.random.default_rng(request.seed), size)
    cuts, closed, is_open = np.zeros(2, int), [], np.zeros((len(sites), 2, size // 8), np.uint8)
    is_open[is_unknown, 0] = 255
    while True:
        states = next(batches)
        is_open[is_sampled] = np.packbits(states == 0, axis=1)[:, None]
        cuts += crossings.cut(is_open[crossings.bridges].reshape(-1, size // 4)).reshape(2, size).sum(axis=1)
        closed.append(states.sum(axis=0))
        samples = size * len(closed)
        if samples >= most or (samples >= least and 1 - cuts[1] / samples <= request.relative_error**2 * cuts[1]):
            return cuts.tolist(), np.concatenate(closed)
