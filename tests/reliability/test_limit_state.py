import numpy as np
import pytest
from scipy import integrate, special, stats

from betaspan.calculations import calculate
from core.errors import Refused
from reliability.engine.distributions import Variable
from reliability.engine.form import LimitState, form
from reliability.engine.formula import Formula

sf = stats.norm.sf


def normals(count):
    return {f"x{index + 1}": {"distribution": "normal", "mean": 0, "sd": 1} for index in range(count)}


def total(count, term="x{}"):
    return "(" + " + ".join(term.format(index + 1) for index in range(count)) + ")"


def over_normal(chance):
    return integrate.quad(lambda z: stats.norm.pdf(z) * chance(z), -10, 10, points=range(-9, 10), limit=300, epsabs=0)[
        0
    ]


def product_tail(level):
    return integrate.quad(lambda z: special.k0(z) / np.pi, level, np.inf, epsabs=0)[0]


EXPONENTIALS = {name: {"distribution": "weibull", "mean": 1, "cov": 1} for name in normals(20)}
# Each has a closed form or a single integral, and each defeats FORM or a simpler sampler in its own way.
PROBLEMS = {
    "a plane in 20 dimensions": (normals(20), f"5.2*sqrt(20) - {total(20)}", sf(5.2)),
    "outside a sphere": (normals(20), f"70 - {total(20, 'x{}^2')}", stats.chi2.sf(70, 20)),
    "a sum of exponentials": (EXPONENTIALS, f"{total(20)} - 5.5", stats.gamma.cdf(5.5, 20)),
    "four equal regions": (normals(2), "12.5 - abs(x1*x2)", 2 * product_tail(12.5)),
    "twenty regions": (normals(20), f"5.5 - max{total(20).replace(' +', ',')}", 20 * sf(5.5)),
    "a corner": (normals(3), "max(2.5 - x1, 2.5 - x2, 2.5 - x3)", sf(2.5) ** 3),
    "a narrow tongue": (normals(2), "2 - x2 + 256*x1^4", over_normal(lambda z: sf(2 + 256 * z**4))),
    "a thin slab": (normals(2), "abs(x1 - 3) - 0.001", sf(2.999) - sf(3.001)),
    "a wavy boundary": (normals(2), "4.5 + sin(5*x1) - x2", over_normal(lambda z: sf(4.5 + np.sin(5 * z)))),
    "a misleading slope": (
        normals(2),
        "min(0.85 - 0.1*x1, 4 - x1, max(2.3 - x2, 0.5 - 0.1*x2))",
        sf(4) + sf(5),
    ),
    "a plateau": (normals(1), "min(1, 5 - x1)", sf(5)),
    "likelier than not": (normals(2), "x1 + x2 - 2", sf(-np.sqrt(2))),
    "very rare": (normals(3), f"12*sqrt(3) - {total(3)}", sf(12)),
}


@pytest.mark.parametrize("name", PROBLEMS)
def test_sampling_finds_pf_within_its_own_error(name):
    variables, g, expected = PROBLEMS[name]
    result = calculate("limit-state", {"variables": variables, "g": g})
    assert result["pf"] == pytest.approx(expected, rel=0.06, abs=0)
    assert abs(result["pf"] - expected) < 4 * result["sampling"]["standard_error"]


def test_form_gives_the_design_point_and_importance_of_a_linear_margin():
    variables = {
        "R": {"distribution": "normal", "mean": 200, "sd": 20},
        "S": {"distribution": "normal", "mean": 100, "sd": 15},
    }
    result = calculate("limit-state", {"variables": variables, "g": "R*(1 - 0.01*t) - S", "t": 0})
    assert (result["form"]["beta"], result["warnings"]) == (pytest.approx(4), [])
    assert result["form"]["design_point"] == pytest.approx({"R": 136, "S": 136})
    assert result["form"]["importance"] == pytest.approx({"R": 0.64, "S": 0.36})
    assert result == calculate("limit-state", {"variables": variables, "g": "R*(1 - 0.01*t) - S", "t": 0})


@pytest.mark.parametrize(
    ("family", "peer"),
    [
        ("lognormal", stats.lognorm(np.sqrt(np.log(1.04)), scale=10 / np.sqrt(1.04))),
        ("gumbel", stats.gumbel_r(10 - np.euler_gamma * 2 * np.sqrt(6) / np.pi, 2 * np.sqrt(6) / np.pi)),
        ("weibull", stats.weibull_min(5.797400, scale=10 / special.gamma(1 + 1 / 5.797400))),
        ("uniform", stats.uniform(10 - 2 * np.sqrt(3), 4 * np.sqrt(3))),
    ],
)
def test_form_is_exact_for_one_variable_in_many_problems_at_once(family, peer):
    beta = np.linspace(-3, 3, 9000)
    state = LimitState(Formula.parse("c - S", ["c", "S"]), {"S": Variable.of(family, 10, 2)}, {"c": peer.isf(sf(beta))})
    assert form(state).beta == pytest.approx(beta, abs=1e-3)


def test_disagreement_with_form_is_warned_of():
    result = calculate("limit-state", {"variables": normals(2), "g": "3 - x1*x2"})
    assert result["form"]["beta"] == pytest.approx(np.sqrt(6), abs=1e-3)
    assert "disagree" in result["warnings"][0]


def test_a_search_that_finds_nothing_gives_no_beta():
    result = calculate("limit-state", {"variables": normals(1), "g": "1 + x1^2"})
    assert (result["beta"], result["form"]["beta"], result["form"]["converged"]) == (None, None, False)
    assert "No failure was found" in result["warnings"][0]


def test_an_undefined_formula_counts_as_failure():
    result = calculate("limit-state", {"variables": normals(1), "g": "1 + sqrt(x1 + 3)"})
    assert result["pf"] == pytest.approx(sf(3), rel=0.05)
    assert "has no value" in result["warnings"][-1]


@pytest.mark.parametrize(
    ("text", "value"),
    [("-x^2", -9), ("2^x^2", 512), ("2**-1*x", 1.5), ("x - 1 - 1", 1), ("12/x/2", 2), ("min(5, x, 4) × cos(pi)", -3)],
)
def test_formulas_follow_the_rules_of_arithmetic(text, value):
    assert Formula.parse(text, ["x"])({"x": 3}) == pytest.approx(value)


def test_derivatives_match_finite_differences():
    formula = Formula.parse("max(x^y, 1)/tan(y) + abs(-sin(x)*cos(y)) - min(log(x), 9)*exp(y) + sqrt(x^3)", ["x", "y"])
    at = {"x": 2.0, "y": 0.7}
    slopes = [(formula(at | {name: at[name] + 1e-6}) - formula(at | {name: at[name] - 1e-6})) / 2e-6 for name in at]
    assert formula.with_gradient(at, list(at))[1] == pytest.approx(slopes, rel=1e-6)


@pytest.mark.parametrize(
    ("g", "words"),
    [
        ("x1 - Load", '"Load" is not a variable'),
        ("x1.real", 'in "x1.real"'),
        ("open(x1)", '"open" is not a function'),
        ("x1[0]", r'at "\["'),
        ("2 x1", "an operator is missing"),
        ("(x1", "closing bracket"),
        ("", "a number, a name or a bracket"),
        ("sqrt(x1, 2)", "takes one argument"),
        ("(" * 50 + "x1" + ")" * 50, "nested more than"),
        ("x1+" * 2000 + "1", "longer than"),
        ("x1 - t", "t: is required"),
        ("log(x1 - 9)", "has no value"),
    ],
)
def test_a_bad_formula_is_refused_with_its_cause(g, words):
    with pytest.raises(Refused, match=words):
        calculate("limit-state", {"variables": normals(1), "g": g})
