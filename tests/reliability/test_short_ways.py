"""The short ways that make a large stock quick give what the long ways do."""

import random

import numpy as np
import pytest

from reliability import _checks, _condition, inputs
from reliability.assumptions import MATERIALS, Assumptions
from reliability.engine import screening as engine
from reliability.engine.effects import Effect
from reliability.evaluation import evaluate
from reliability.inputs import Facts, Inputs, Inspection, Line, Model, Rating, Severe, Work
from reliability.models import Standing
from reliability.modes import scour, screening
from reliability.services import _results, _usual, assessing
from reliability.services.loading import load
from tests.support.data import rated_bridge, settle

YEAR = 2026
SCREENING, SCOUR = Line("Operating", 2.5, "period", 5.0), Line("Scour", 3.0902, "period", 1.0)


def varied(seed, count):
    pick = random.Random(seed).choice

    def day():
        return pick([None, *(f"{year}-0{pick('139')}-01" for year in (1995, 2012, 2019, 2024, 2025, YEAR, YEAR + 1))])

    def rating():
        return pick([None, 0, 1, 2, 3, 4, *[5, 6, 7, 8, 9] * 3])

    def inspection():
        found = {"scour": pick(["", "", *"0238588U6TN"]), "channel": rating(), "waterway": rating()}
        found |= {"posting": pick(["", "open", "recommended", "shored"]), "is_return": pick([True, False])}
        parts = rating(), rating(), rating(), pick([None, None, rating()])
        return Inspection(day(), *pick([parts] * 5 + [(None,) * 4]), pick(["", "good", "poor"]), **found)

    def load_rating():
        factor = pick([0.0, 0.4, 0.9, 1.0, 1.0, 1.15, 1.6, 2.3, 6.0])
        return Rating(day(), factor, pick(["analysis", "judgement"]), pick([False, False, True]))

    def some(make, *numbers):
        return tuple(sorted((make() for _ in range(pick(numbers))), key=lambda each: each.date or ""))

    for _ in range(count):
        facts = Facts(pick(["road", "rail"]), pick(["open"] * 4 + ["posted", "closed"]), pick(["", *MATERIALS]))
        facts = facts._replace(
            year_built=pick([None, 1930, 2015]),
            max_span_m=pick([None, 6.0, 31.5]),
            unlisted=pick([False, False, True]),
            over_water=pick([None, False, True, True]),
            fracture_critical=pick([None, False, True]),
            road_class=pick(["", "local", "major collector"]),
        )
        line = pick([None, None, Line("Own, ½", 3.8, "period", 50.0), Line("Low", -9.0, "period", 5.0)])
        given = Inputs(YEAR, 10, 1, line, SCREENING, facts, some(inspection, 0, 1, 1, 1, 2, 3))._replace(
            ratings=some(load_rating, 0, 1, 1, 1, 1, 2),
            works=pick([()] * 9 + [(Work("2020-05-01", repair_to=7, renew=pick([True, False])),)]),
            collapse_level=pick([1.0, 1, 0.62]),
            severe=pick([()] * 5 + [(Severe(107, "2024-01-01"),)]),
        )
        held = [each for each in (scour.MODE, scour.UNKNOWN) if each.applies(given)]
        yield given._replace(automatic=tuple(Model(each.kind, each.label, {}, False, SCOUR) for each in held))


def asked_of(bridges):
    return [_results.Asked(given, f"inputs {place}", f"print {place}") for place, given in enumerate(bridges)]


def test_the_usual_bridges_results_are_those_of_the_evaluation():
    asked = asked_of(varied(1, 700))
    other = Assumptions.model_validate({"collapse": {"other": 1e-4, "flood": 2e-4}})
    for assumptions in (Assumptions(), other):
        outcomes = evaluate([each.given for each in asked], assumptions)
        assert _usual.results(asked, assumptions) == list(map(_results.of, outcomes, asked))
    sooner, _ = _usual._sooner(asked, other)
    assert 200 < len(sooner) < 600
    assert {result.verdict.status for result in sooner.values()} == {"below", "due", "above"}


def test_a_bridge_that_goes_wrong_among_usual_ones_fails_alone():
    bridges = list(varied(2, 20))
    bridges[7] = bridges[7]._replace(facts=Facts(material="glass"))
    statuses = [result.verdict.status for result in _usual.results(asked_of(bridges), Assumptions())]
    assert [place for place, status in enumerate(statuses) if status == "failed"] == [7]


def test_inputs_are_written_alike_together_and_alone():
    bridges = list(varied(3, 300))
    bridges += [bridges[0]._replace(estimator=(0.1, 5e-6)), bridges[0]._replace(horizon_years=10.0)]
    assert inputs._dump_each(bridges) == list(map(inputs.dump, bridges))


def test_one_inspection_is_read_as_the_same_one_twice_would_be():
    for given in varied(4, 300):
        once = given._replace(inspections=given.inspections[:1], works=())
        twice = once._replace(inspections=once.inspections * 2)
        assert scour.recorded(once)[-1] == scour.recorded(twice)[-1]
        assert _condition.key_of(once, Assumptions()) == _condition.key_of(twice, Assumptions())


def test_years_due_are_each_rows_year_due():
    beta = np.random.default_rng(5).choice([np.nan, 1.0, 3.0], (300, 105), p=[0.1, 0.5, 0.4])
    beta[:20], beta[20:40], beta[40:60, :30] = 1.0, 3.0, 3.0
    expected = [_checks.year_due(row, 2.0, YEAR) for row in beta]
    assert _checks.years_due(beta, np.full(len(beta), 2.0), YEAR) == expected


def test_the_years_in_which_bridges_only_age_are_as_if_stepped_with_the_others():
    """Work in the last year, on one more bridge, has every year stepped the long way."""
    assumptions, years = Assumptions(), np.arange(1990, YEAR + 60)
    histories = [screening._prepare(given, assumptions).history for given in varied(6, 80)]
    kept = engine.History(0, 1.0, [(2020, 1.5, 7)], [(2020, 7)], [Effect(2030, ageing_factor=0.5, ageing_years=9)])
    late = engine.History(0, 1.0, [(2020, 1.5, 7)], [(2020, 7)], [Effect(int(years[-1]), repair_to=8)])
    short, long = (
        engine.screen(assumptions.method(), [*histories, kept, last], years, (1.0, 2.0)) for last in (kept, late)
    )
    assert short.collapse[:-1] == pytest.approx(long.collapse[:-1], rel=1e-12, abs=0, nan_ok=True)
    assert short.beta[:, :-1].clip(-5) == pytest.approx(long.beta[:, :-1].clip(-5), abs=1e-8, nan_ok=True)
    assert short.spread.keys() == long.spread.keys() != set()
    for row, spread in short.spread.items():
        assert spread.clip(-5) == pytest.approx(long.spread[row].clip(-5), abs=1e-8, nan_ok=True)


def test_bridges_with_a_gap_in_their_keys_are_read_and_stored_without_the_one_between(db):
    with assessing.held():
        keys = [rated_bridge(f"B{number}", factor=1.0 + number).pk for number in range(3)]
    together = load(keys).inputs
    assert load(keys[::2]).inputs == {pk: together[pk] for pk in keys[::2]}
    assert together[keys[0]].inspections[0].is_return is False
    assessing.start(bridge_ids=keys[1:2])
    settle()
    assessing.start(bridge_ids=keys[::2])
    settle()
    assert sorted(Standing.objects.values_list("bridge_id", flat=True)) == keys
