import mpmath
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, stats

from betaspan.calculations import calculate
from core.errors import Refused
from reliability.engine import series
from reliability.engine.bivariate import covariance, log_joint_pf
from reliability.engine.probability import annual_from_cumulative, change_period, series_beta

betas = st.lists(st.floats(-2, 9), min_size=1, max_size=7)
families = st.sampled_from(["normal", "lognormal", "gumbel", "weibull", "uniform"])


def variable(mean, cov, distribution="lognormal"):
    return {"distribution": distribution, "mean": mean, "cov": cov}


def arches(cov, rho, load_kn=85.5, **more):
    parts = [{"resistance": variable(pal, cov), "load": variable(load_kn, 0.3), **more} for pal in (720, 640, 640, 720)]
    return calculate("series", {"components": parts, "correlation": {"adjacent": rho}})


def exact_pf(beta, rho):
    """Equicorrelated margins are independent given their common part."""

    def conditional(z):
        log_survival = stats.norm.logcdf((np.array(beta) - np.sqrt(rho) * z) / np.sqrt(1 - rho)).sum()
        return stats.norm.pdf(z) * -np.expm1(log_survival)

    return integrate.quad(conditional, -12, 14, points=np.arange(-10, 13), epsabs=0, epsrel=1e-9, limit=200)[0]


@pytest.mark.parametrize(
    ("cov", "outer", "inner"), [(0, 6.56e-14, 1.25e-12), (0.1, 1.32e-12, 1.85e-11), (0.2, 5.88e-10, 4.44e-9)]
)
def test_ohga_table_4(cov, outer, inner):
    found = [part["pf"] for part in arches(cov, 0.9)["components"]]
    assert found == pytest.approx([outer, inner, inner, outer], rel=0.005, abs=0)


@pytest.mark.parametrize(("cov", "printed"), [(0, (6.9, 6.9, 6.9)), (0.1, (6.51, 6.5, 6.5)), (0.2, (5.63, 5.63, 5.63))])
def test_ohga_table_5(cov, printed):
    assert [arches(cov, rho)["beta"] for rho in (0.9, 0.75, 0.5)] == pytest.approx(printed, abs=0.02)


def test_the_papers_reduction_is_to_75_percent():
    assert arches(0.1, 0.9, load_kn=0.75 * 85.5)["beta"] == pytest.approx(7.45, abs=0.01)


def test_a_million_axles_bring_the_bridge_under_its_line():
    assert arches(0.1, 0.9, load_events=1e6)["simple"]["beta_lower"] == pytest.approx(3.95, abs=0.005)


def test_neighbours_alone_cannot_be_correlated_above_0_618():
    assert arches(0.1, 0.61)["warnings"] == []
    assert "correlation matrix" in arches(0.1, 0.63)["warnings"][0]


@pytest.mark.parametrize(("a", "b", "rho"), [(8, 8, 0.5), (3, 7, 0.9), (5, 5, -0.5), (-1, 2, 0.3), (11, 11, 0.99)])
def test_joint_probability_matches_high_precision_quadrature(a, b, rho):
    with mpmath.workdps(30):
        spread = mpmath.sqrt(1 - mpmath.mpf(rho) ** 2)
        density = lambda z: mpmath.npdf(z) * mpmath.ncdf((rho * z - a) / spread)  # noqa: E731
        expected = mpmath.quad(density, mpmath.linspace(b, b + 8, 60), method="gauss-legendre")
    assert log_joint_pf(np.array([a]), np.array([b]), np.array([rho]))[0] == pytest.approx(
        float(mpmath.log(expected)), abs=1e-5
    )


@pytest.mark.parametrize("rho", [-0.99, -0.75, 0.3, 0.75, 0.925, 0.99])
@pytest.mark.parametrize(("a", "b"), [(-3, -2.9), (0.2, 0.3), (1, 1.4), (8, 8), (3, 7), (30, 30)])
def test_the_quick_joint_probability_is_within_its_stated_error(a, b, rho):
    def density(z):
        return np.exp(stats.norm.logpdf(z) - stats.norm.logsf(a)) * stats.norm.cdf((rho * z - a) / np.sqrt(1 - rho**2))

    expected = integrate.quad(density, b, b + 12, points=b + np.arange(0.25, 6, 0.25), epsabs=1e-13, epsrel=1e-12)[0]
    found = covariance(*np.array([[a], [b], [rho]], dtype=float))[0] / stats.norm.sf(a) + stats.norm.sf(b)
    assert found == pytest.approx(expected, abs=1e-10)


def test_systems_of_every_range_together_match_the_exact_value_for_two_components():
    beta = np.array([[-6, 1], [-2.9, 0], [4, 4], [5, np.inf], [29.9, 30.1], [30.1, 30.2], [50, 50], [-np.inf, 3]])
    bounds = series.ditlevsen_bounds(np.tile(beta, (600, 1)), series.uniform_correlation(2, 0.9))
    exact = np.tile([series.equicorrelated_beta(row, 0.9) for row in beta], 600)
    assert bounds.beta_lower == pytest.approx(exact, abs=1e-5)
    assert bounds.beta_upper == pytest.approx(exact, abs=1e-5)


@given(betas, st.floats(0, 0.98))
def test_the_bounds_enclose_the_exact_value(beta, rho):
    matrix, exact = series.uniform_correlation(len(beta), rho), exact_pf(beta, rho)
    simple, second_order = series.simple_bounds(beta, matrix), series.ditlevsen_bounds(beta, matrix)
    assert simple.pf_lower <= second_order.pf_lower <= exact * (1 + 1e-6)
    assert exact * (1 - 1e-6) <= second_order.pf_upper <= simple.pf_upper
    assert stats.norm.sf(series.equicorrelated_beta(beta, rho)) == pytest.approx(exact, rel=1e-5, abs=0)


@given(betas, st.integers(0, 2**32))
def test_the_order_of_spans_does_not_matter(beta, seed):
    random = np.random.default_rng(seed)
    matrix = np.atleast_2d(np.corrcoef(random.normal(size=(len(beta), 9)) + 2 * random.normal(size=9)))
    order = random.permutation(len(beta))
    first = series.ditlevsen_bounds(beta, matrix)
    second = series.ditlevsen_bounds(np.array(beta)[order], matrix[np.ix_(order, order)])
    assert (second.beta_lower, second.beta_upper) == pytest.approx((first.beta_lower, first.beta_upper), abs=1e-7)


@given(families, families, st.floats(20, 150), st.floats(1.01, 2), st.floats(0.05, 0.5), st.sampled_from([1, 1e4]))
def test_more_load_at_the_same_cov_never_raises_beta(resistance, load, mean, rise, cov, events):
    def pf(mean):
        part = {"resistance": variable(200, 0.12, resistance), "load": variable(mean, cov, load), "load_events": events}
        return calculate("series", {"components": [part] * 2, "correlation": {"all": 0.5}})["ditlevsen"]["pf_upper"]

    assert pf(mean * rise) >= pf(mean) * (1 - 1e-9)


def test_mixed_families_match_direct_integration():
    shape = 12.153434  # Weibull with a COV of 0.1
    resistance = stats.weibull_min(shape, scale=300 / float(mpmath.gamma(1 + 1 / shape)))
    scale = 20 * np.sqrt(6) / np.pi
    load = stats.gumbel_r(100 - np.euler_gamma * scale, scale)
    expected = integrate.quad(lambda x: resistance.cdf(x) * load.pdf(x), 0, 700, epsabs=0, limit=200)[0]
    part = {"resistance": variable(300, 0.1, "weibull"), "load": variable(100, 0.2, "gumbel")}
    assert calculate("series", {"components": [part]})["components"][0]["pf"] == pytest.approx(expected, rel=1e-4)


def test_small_probabilities_keep_their_accuracy():
    assert stats.norm.sf(series_beta([9, 9])) == pytest.approx(2 * stats.norm.sf(9), rel=1e-9, abs=0)
    assert change_period(4.7, 50) == pytest.approx(3.83, abs=0.005)  # EN 1990's pair, 4.7 and 3.8
    assert stats.norm.sf(annual_from_cumulative(-stats.norm.ppf(1e-20), -stats.norm.ppf(3e-20))) == pytest.approx(
        2e-20, rel=1e-9, abs=0
    )


def test_a_certain_outcome_is_null_and_not_infinity():
    result = calculate("series", {"components": [{"pf": 0}]})
    assert (result["beta"], result["ditlevsen"]["pf_upper"]) == (None, 0)


@pytest.mark.parametrize(
    ("request_", "words"),
    [
        ({"components": []}, "components: needs at least 1"),
        ({"components": [{"beta": True}]}, "components.0.beta: must not be true or false"),
        ({"components": [{"beta": 3, "pf": 0.1}]}, "exactly one"),
        ({"components": [{"resistance": variable(1, -0.1), "load": variable(1, 0.1)}]}, "resistance.cov"),
        ({"components": [{"beta": 3}], "correlation": {"all": 1.2}}, "correlation.all: must be at most 1"),
        ({"components": [{"beta": 3}], "correlation": {"matrix": [[1, 0], [0, 1]]}}, "2 rows for 1"),
        ({"components": [{"beta": 3}], "corelation": {}}, "corelation: is not a known field"),
    ],
)
def test_bad_requests_are_refused_by_field(request_, words):
    with pytest.raises(Refused, match=words):
        calculate("series", request_)
