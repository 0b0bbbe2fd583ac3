"""The search for large programmes, held to enumeration on problems that are small enough for it."""

from dataclasses import dataclass
from itertools import product

import numpy as np
import pytest

from lcc.planning.engine.programme import relaxation as programme_relaxation
from lcc.planning.engine.programme import solver
from lcc.planning.engine.programme import tree as programme_tree
from lcc.planning.engine.programme.cuts import cuts, rounded
from lcc.planning.engine.programme.dive import Diver, knapsack
from lcc.planning.engine.programme.problem import Problem
from lcc.planning.engine.programme.relaxation import Relaxation
from lcc.planning.engine.programme.tree import Tree

GROUPS, OPTIONS, YEARS = 6, 5, 4
EVERY = np.array(list(product(range(OPTIONS), repeat=GROUPS))) + np.arange(GROUPS) * OPTIONS
ALL = np.ones(GROUPS * OPTIONS, dtype=bool)
NEVER = np.inf
SEEDS = range(36)


@dataclass
class Case:
    """`choices` holds every choice that fits, and `totals` their values."""

    problem: Problem
    choices: np.ndarray
    totals: np.ndarray

    @property
    def least(self):
        return self.totals.min()

    @property
    def hair(self):
        return 1e-12 * np.abs(self.problem.value).max()

    def holds(self, choice):
        return (self.choices == choice).all(axis=1).any()


def case_of(seed):
    """Each bridge has no new work, or a work in one of the years, with money in units from 10⁻⁹ to 10⁹.

    Among the seeds are round prices that fill a budget exactly, packages, committed work, a year with no money left,
    values of either sign, and a last limit in another unit that every option uses.
    """
    random = np.random.default_rng(seed)
    prices = random.integers(1, 7, GROUPS) if seed % 2 else random.uniform(0.5, 6, GROUPS)
    use = prices[:, None, None] * np.eye(OPTIONS, YEARS, -1)
    use += (seed % 3 == 0) * random.integers(0, 3, (GROUPS, 1, 1)) * np.eye(OPTIONS, YEARS, 1)[[-1, 0, 1, 2, 3]]
    room = random.integers(3, 9, YEARS) * (np.arange(YEARS) != seed % 12)
    use[0] += (committed := random.integers(0, 3, YEARS))
    unit = 10.0 ** random.integers(-9, 10)
    use, limit = use.reshape(-1, YEARS) * unit, (room + committed) * unit
    late = (np.array([YEARS + 1, *range(YEARS)]) * random.integers(1, 4, (GROUPS, 1))).ravel().astype(float)
    value = late if seed % 4 < 2 else (late + random.normal(-5, 2, len(late))) * 10.0 ** random.integers(-9, 10)
    problem = Problem(np.repeat(np.arange(GROUPS), OPTIONS), value, use, limit)
    fits = (use[EVERY].sum(axis=1) <= limit * (1 + 1e-12)).all(axis=1)
    if seed % 4 == 3:
        most = late[EVERY[fits]].sum(axis=1).min() + 3
        problem = Problem(problem.group, value, np.column_stack([use, late]), np.append(limit, most))
        fits &= late[EVERY].sum(axis=1) <= most
    return Case(problem, EVERY[fits], value[EVERY[fits]].sum(axis=1))


def some_allowed(case, random):
    allowed = random.random(len(ALL)) < 0.7
    allowed[random.choice(case.choices)] = True
    return allowed


def test_rounding_by_hand():
    # A room of 7 holds three works of 2. One of 3.5 counts for a work and a half, as two of them fill it.
    assert rounded(np.array([2, 3.5, 0.5, -2]), 7, 2).tolist() == [1, 1.5, 0, -1]


def test_no_cut_excludes_a_choice_that_fits(monkeypatch):
    made = []

    def checked(problem, units, shares):
        rows, limits = cuts(problem, units, shares)
        assert (rows[:, case.choices].sum(axis=2) <= limits[:, None]).all()
        assert (rows @ shares > limits).all()
        made.extend(limits)
        return rows, limits

    monkeypatch.setattr(programme_relaxation, "cuts", checked)
    for seed in SEEDS:
        case, random = case_of(seed), np.random.default_rng(seed)
        relaxation = Relaxation(case.problem)
        for allowed in (ALL, some_allowed(case, random), some_allowed(case, random)):
            relaxation.tighten(relaxation.solve(allowed), 5, NEVER)
    assert len(made) > 500


@pytest.mark.parametrize("seed", SEEDS)
def test_every_choice_totals_at_least_the_bound_and_its_penalties(seed):
    case, random = case_of(seed), np.random.default_rng(seed)
    relaxation = Relaxation(case.problem)
    for allowed in (some_allowed(case, random), ALL, some_allowed(case, random)):
        plain, within = relaxation.solve(allowed), allowed[case.choices].all(axis=1)
        for node in (plain, relaxation.tighten(plain, 5, NEVER)):
            assert (
                node.bound + node.penalty[case.choices[within]].sum(axis=1) <= case.totals[within] + case.hair
            ).all()


@pytest.mark.parametrize("seed", SEEDS)
def test_the_halves_of_a_node_share_out_its_choices(seed):
    relaxation = Relaxation(case_of(seed).problem)
    node = relaxation.solve(ALL)
    while (side := relaxation.side(node)) is not None:
        halves = relaxation.halves(node.allowed, side)
        first, second, whole = (each.allowed[EVERY].all(axis=1) for each in (*halves, node))
        assert first.any()
        assert second.any()
        assert (first.astype(int) + second == whole).all()
        node = halves[seed % 2]


@pytest.mark.parametrize("rounds", [0, 10])
@pytest.mark.parametrize("seed", SEEDS)
def test_the_trees_bound_rises_to_the_least_total_and_never_passes_it(seed, rounds, monkeypatch):
    monkeypatch.setattr(programme_tree, "_CUT_ROUNDS", rounds)
    case = case_of(seed)
    tree = Tree(case.problem, NEVER)
    for _ in range(30):
        assert tree.bound <= case.least + case.hair
        tree.grow(0)
    tree.grow(NEVER)
    assert case.least - 1e-4 * np.abs(case.problem.value).max() <= tree.bound <= case.least + case.hair


@pytest.mark.parametrize("seed", SEEDS)
def test_dropping_dominated_options_keeps_the_least_total(seed):
    case = case_of(seed)
    assert case.totals[case.problem.undominated()[case.choices].all(axis=1)].min() == case.least


def test_of_twin_options_one_is_kept():
    problem = Problem(np.zeros(4, int), np.array([1.0, 1, 2, 0]), np.array([[1.0], [1], [1], [2]]), np.ones(1))
    assert problem.undominated().tolist() == [True, False, False, True]


@pytest.mark.parametrize("options", [2, 100])
@pytest.mark.parametrize("seed", SEEDS)
def test_the_search_for_a_large_programme_fits_and_its_bound_is_true(seed, options, monkeypatch):
    for name, value in {"_EXACT_OPTIONS": 0, "_WIDE_OPTIONS": 0, "_TREE_OPTIONS": options, "_MOST_ROUNDS": 2}.items():
        monkeypatch.setattr(solver, name, value)
    case = case_of(seed)
    found = solver.solve(case.problem, [case.choices[case.totals.argmax()]], 5)
    assert case.holds(found.choice)
    assert found.total == case.problem.value[found.choice].sum()
    assert found.bound <= case.least + case.hair


def test_one_dive_from_the_worst_choice_mostly_finds_the_best():
    best = 0
    for case in map(case_of, SEEDS):
        relaxation = Relaxation(case.problem)
        diver = Diver(case.problem, relaxation, 0, NEVER, np.random.default_rng(0))
        choice = diver.dive(relaxation.solve(ALL), case.choices[case.totals.argmax()], 0.5)
        assert case.holds(choice)
        best += case.problem.value[choice].sum() <= case.least + case.hair
    assert best > len(SEEDS) / 2


@pytest.mark.parametrize("seed", range(10))
def test_the_knapsack_matches_enumeration(seed):
    random = np.random.default_rng(seed)
    use, value, room = random.normal(size=9), random.normal(size=9), random.normal(0, 3)
    sets = np.array(list(product((0, 1), repeat=9)))
    fitting = sets[sets @ use <= max(room, (sets @ use).min())]
    assert knapsack(use, value, room).tolist() == np.flatnonzero(fitting[(fitting @ value).argmin()]).tolist()
