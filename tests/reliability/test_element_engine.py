import csv
import json
from collections import defaultdict
from datetime import date
from math import comb
from statistics import median

import numpy as np
import pytest

from inventory._elements.catalogue import CATALOGUE, RATED_PARTS
from inventory._elements.in_force import Found, after
from inventory._elements.quantities import Quantities
from reliability import _health
from reliability._element_assumptions import ElementAssumptions
from reliability.engine import _elements as engine
from tests.support.data import shared

NEW, DAY = np.array([[1.0, 0, 0, 0]]), date(2020, 1, 1)


def test_half_of_a_state_has_left_it_after_its_median_years():
    for state, years in enumerate((12, 7, 3)):
        later = engine.aged(np.eye(4)[[state]], np.array([12.0, 7, 3]), np.array([years]))
        assert later[0, state] == pytest.approx(0.5)


def test_with_equal_medians_the_steps_taken_are_binomial():
    stay = 0.5 ** (1 / 6)
    steps = [comb(15, k) * (1 - stay) ** k * stay ** (15 - k) for k in range(3)]
    assert engine.forecast(NEW, np.full(3, 6.0), 15)[-1, 0] == pytest.approx([*steps, 1 - sum(steps)])


def test_part_of_a_year_moves_that_part_of_the_quantity():
    assert engine.aged(NEW, np.ones(3), np.array([0.5]))[0] == pytest.approx([0.75, 0.25, 0, 0])


def simulated(count, years):
    """Elements of 20 units, each of which moves by its own throws of the dice, seen two years apart."""
    random = np.random.default_rng(3)
    states = before = random.choice(4, (count, 20), p=[0.5, 0.3, 0.2, 0])
    leaving = np.array([*(1 - 0.5 ** (1 / np.array(years))), 0])
    for _ in range(2):
        states = states + (random.random(states.shape) < leaving[states])
    return engine.Pairs(np.eye(4)[before].mean(axis=1), np.eye(4)[states].mean(axis=1), np.full(count, 2.0))


def test_many_pairs_give_the_true_medians_and_few_stay_near_the_defaults():
    prior = np.array([80.0, 37, 7])
    assert engine.fit(simulated(3000, [20, 10, 15]), prior) == pytest.approx([20, 10, 15], rel=0.06)
    assert engine.fit(simulated(1, [20, 10, 15]), prior) == pytest.approx(prior, rel=0.25)


@pytest.mark.parametrize(
    ("percents", "rating"),
    [
        ((100, 0, 0, 0), 8),
        ((80, 20, 0, 0), 7),
        ((79, 21, 0, 0), 6),
        ((95, 0, 5, 0), 6),
        ((80, 0, 20, 0), 5),
        ((79, 0, 21, 0), 4),
        ((80, 0, 0, 20), 4),
        ((79, 0, 0, 21), 3),
    ],
)
def test_the_suggested_rating_at_its_limits(percents, rating):
    assert engine.suggested_rating(np.array(percents) / 100) == rating


def test_a_disagreement_is_two_or_more_within_what_the_rule_can_tell():
    pairs = [(7, 6), (7, 5), (4, 6), (9, 7), (1, 4)]
    assert [engine.disagrees(*pair) for pair in pairs] == [False, True, True, False, False]


def test_a_file_of_decks_leaves_the_piles_in_force_and_a_whole_inspection_does_not():
    deck, girder, pile, column = (Quantities(number, None, 1, 1, 0, 0, 0) for number in (12, 107, 228, 205))
    earlier, later = after([], DAY, [deck, girder, pile]), date(2022, 1, 1)
    assert after(earlier, later, [deck]) == [(later, deck), (DAY, girder), (DAY, pile)]
    assert [each.row for each in after(earlier, later, [deck, girder, column])] == [deck, girder, column]


def test_the_rule_on_portland_is_as_published():
    """Of the decks, superstructures and substructures, it is exact for 136 of 305 and within one for 280."""
    gaps = []
    for bridge in json.loads(shared("snbi/portland_snbi.json").read_text()):
        rows = [
            Quantities(each["BE01"], each["BE02"] or None, each["BE03"], *(each[f"BCS0{n}"] for n in "1234"))
            for each in bridge.get("Elements", ())
        ]
        given = {part: bridge[f"BC0{n}"] for n, part in enumerate(RATED_PARTS[:3], 1)}
        ratings = {part: _health.Rated(DAY, int(text)) for part, text in given.items() if text.isdigit()}
        gaps += [abs(each.rating - each.suggested) for each in _health.compare([Found(DAY, r) for r in rows], ratings)]
    assert (len(gaps), gaps.count(0), gaps.count(0) + gaps.count(1)) == (305, 136, 280)


def test_the_default_years_are_the_middle_values_of_their_source():
    groups = defaultdict(list)
    with shared("elements/oregon_element_transitions.csv").open() as file:
        for row in csv.DictReader(file):
            kind = CATALOGUE[int(row["element"])]
            for name in {kind.material, "other"} - {"masonry"} if kind.part in RATED_PARTS else [kind.part]:
                groups[name].append([row[f"median_years_cs{n}"] for n in "123"])
    assert len(groups) == 9
    for name, rows in groups.items():
        middles = [median(map(float, filter(None, column))) for column in zip(*rows, strict=True)]
        assert getattr(ElementAssumptions(), name).years == pytest.approx(middles, abs=0.5)
