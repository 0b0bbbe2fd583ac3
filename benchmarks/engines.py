"""FORM, Ditlevsen's bounds and rainflow counting, each beside a peer whose answers must agree."""

import resource
from collections.abc import Callable
from functools import partial
from typing import Any

import fatpack
import numpy as np
import openturns as ot
import rainflow
from scipy import integrate, signal, special, stats

from benchmarks.harness import report, timed
from reliability.engine import fatigue, series
from reliability.engine.distributions import Variable
from reliability.engine.form import LimitState, form
from reliability.engine.formula import Formula


def first_order(problems: int = 100_000, compared: int = 300) -> None:
    random = np.random.default_rng(1)
    dead, live = random.uniform(0.3, 4, problems), random.uniform(0.7, 1.3, problems)
    means = np.array([(dead + live) * random.uniform(1.3, 2.6, problems), dead, live])
    sds = means * random.uniform([[0.07], [0.05], [0.12]], [[0.16], [0.12], [0.3]], (3, problems))
    formula = Formula.parse("R - D - L", ["R", "D", "L"])

    def ours() -> np.ndarray:
        families: Any = {"R": "lognormal", "D": "normal", "L": "gumbel"}
        variables = {
            name: Variable(families[name], mean, sd) for name, mean, sd in zip(families, means, sds, strict=True)
        }
        return form(LimitState(formula, variables)).beta

    function = ot.SymbolicFunction(["R", "D", "L"], ["R - D - L"])
    laws = [
        ot.JointDistribution(
            [
                ot.LogNormalMuSigma(mean[0], sd[0]).getDistribution(),
                ot.Normal(mean[1], sd[1]),
                ot.GumbelMuSigma(mean[2], sd[2]).getDistribution(),
            ]
        )
        for mean, sd in zip(means.T[:compared].tolist(), sds.T[:compared].tolist(), strict=True)
    ]
    events = [
        ot.ThresholdEvent(ot.CompositeRandomVector(function, ot.RandomVector(law)), ot.Less(), 0.0) for law in laws
    ]

    def peer(solver: Any) -> list[float]:
        betas = []
        for law, event in zip(laws, events, strict=True):
            solver.setStartingPoint(law.getMean())
            search = ot.FORM(solver, event)
            search.run()
            betas.append(search.getResult().getHasoferReliabilityIndex())
        return betas

    beta, seconds = timed(ours, repeats=5)
    runs = [timed(partial(peer, solver())) for solver in (ot.AbdoRackwitz, ot.SQP)]
    theirs, their_seconds = min(runs, key=lambda run: run[1])
    error, each, their_each = np.abs(beta[:compared] - theirs).max(), seconds / problems, their_seconds / compared
    assert error < 1e-3 and not np.isnan(beta).any()  # noqa: PT018
    measured = (
        f"{each * 1e6:.2f} µs against {their_each * 1e3:.2f} ms: {their_each / each:,.0f} times; β within {error:.0e}"
    )
    report(
        f"FORM, {problems:,} problems, against OpenTURNS' faster solver",
        measured,
        "2,000 times",
        their_each > 2000 * each,
    )


def ditlevsen(bridges: int = 10_000, years: int = 100, compared: int = 400) -> None:
    random = np.random.default_rng(2)
    start, decline = random.uniform(4, 9, (bridges, 1, 4)), random.uniform(0.005, 0.04, (bridges, 1, 1))
    beta = start - decline * np.arange(years)[:, None]
    matrix = series.uniform_correlation(4, 0.6)
    bounds, seconds = timed(lambda: series.ditlevsen_bounds(beta, matrix), repeats=3)
    sample = beta[:compared, -1]
    pair_law, (first, second) = stats.multivariate_normal(cov=matrix[:2, :2]), np.triu_indices(4, 1)

    def upper_bound(row: np.ndarray, joint: Callable[[np.ndarray], np.ndarray]) -> float:
        """With one correlation, the best tree joins each span to the likeliest to fail."""
        row = np.sort(row)
        return float(special.ndtr(-row).sum() - joint(-np.column_stack([row[first], row[second]]))[:3].sum())

    def by_quadrature(corners: np.ndarray) -> np.ndarray:
        def density(z: float, other: float) -> float:
            return stats.norm.pdf(z) * stats.norm.cdf((other - 0.6 * z) / 0.8)

        return np.array([integrate.quad(density, b - 8, b, (a,), epsabs=0)[0] for a, b in corners])

    theirs, their_seconds = timed(lambda: [upper_bound(row, pair_law.cdf) for row in sample], repeats=3)
    ordinary = sample.min(axis=1) < 4.5
    assert np.allclose(bounds.pf_upper[:compared, -1][ordinary], np.array(theirs)[ordinary], rtol=1e-3, atol=0)
    tail = series.ditlevsen_bounds([8.0, 8.0], matrix[:2, :2])
    joint = by_quadrature(np.array([[-8.0, -8.0]]))[0]
    error = abs((2 * stats.norm.sf(8) - tail.pf_upper) / joint - 1)
    assert error < 1e-4
    ratio = their_seconds / compared * bridges * years / seconds
    measured = (
        f"{seconds:.2f} s against {seconds * ratio:.0f} s: {ratio:,.0f} times; the joint Pf at β 8 within {error:.0e}"
    )
    report(
        f"Ditlevsen, {bridges:,} four-span bridges × {years} years, against SciPy's CDF",
        measured,
        "100 times",
        ratio > 100,
    )


def counting(points: int = 10_000_000) -> None:
    record = signal.lfilter([1], [1, -1.6, 0.8], np.random.default_rng(3).normal(size=points))
    (ranges, counts), seconds = timed(lambda: fatigue.rainflow(record))
    listed = record.tolist()
    cycles, rainflow_seconds = timed(lambda: np.array([(c[0], c[2]) for c in rainflow.extract_cycles(listed)]))
    binned, fatpack_seconds = timed(lambda: fatpack.find_rainflow_ranges(record, k=1024))
    damage = counts @ ranges**3
    assert np.isclose(damage, cycles[:, 1] @ cycles[:, 0] ** 3, rtol=1e-9)
    assert np.isclose(damage, (binned**3).sum(), rtol=0.01)
    measured = f"{seconds:.2f} s; rainflow {rainflow_seconds:.1f} s, fatpack {fatpack_seconds:.1f} s"
    report(
        f"Rainflow count of {points:,} points", measured, "no slower", seconds <= min(rainflow_seconds, fatpack_seconds)
    )


def main() -> None:
    first_order()
    ditlevsen()
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    report("Peak memory of those two, with the peers", f"{peak:,.0f} MB", "", True)
    counting()


if __name__ == "__main__":
    main()
