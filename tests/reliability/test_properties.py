"""For every mode: nothing worse improves a verdict, a repeat changes nothing, and work stays in its place."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from reliability.assumptions import Assumptions
from reliability.engine.effects import Effect
from reliability.evaluation import NOW, evaluate
from reliability.inputs import Facts, Inputs, Inspection, Line, Model, Rating, Survey, Traffic, Work
from tests.support.data import PAPER_ARCHES

YEAR, ASSUMED = 2030, Assumptions()
OPERATING, ANNUAL = Line("Operating", 2.5, "period", 5), Line("Annual", 4.2, "period", 1)
FROM_BEST = "9857432"
RUST = {"area_mm2": 9000, "area_cov": 0.04, "required_mm2": 6000, "required_cov": 0.08}
RUST |= {"exposed_perimeter_mm": 700, "loss_cov": 0.25, "since": 2000}
MEMBERS = {"members": [{"name": "G", "corrosion": RUST, "cycles": {"per_train": 1, "to_failure": 2e6}}]}
QUAKES = {"steps": [[0, [1e-2, 1e-3, 1e-4, 1e-5]], [9999, [1e-3, 1e-4, 1e-5, 1e-6]]]}
QUAKES |= {"curve": "Site", "hazus_class": 3, "cautions": []}


def formula(name, mean, replaces):
    variables = [
        {"name": "R", "distribution": "normal", "mean": mean, "sd": 1, "role": "resistance"},
        {"name": "S", "distribution": "normal", "mean": 6, "sd": 0.5, "role": "load"},
    ]
    return Model("limit-state", name, {"g": "R - S", "variables": variables}, replaces, ANNUAL)


MODELS = {
    "arch": Model("arch", "Arches", PAPER_ARCHES, True, ANNUAL),
    "members": Model("members", "Members", MEMBERS, True, Line("CIRIA", 4.26, "cumulative", 100), {"losses": {}}),
    "formula": formula("Bending", 11, True),
    "scour": formula("Pier scour", 10, False),
    "quake": Model("seismic-collapse", "Quake", {}, False, ANNUAL, QUAKES),
}
ratings = st.integers(2, 9)


@st.composite
def bridges(draw, modelled=False):
    """Rated, judged or unrated when first seen, and seen again since."""
    first = Inspection("2012-06-01", *[draw(ratings)] * 3, scour=draw(st.sampled_from(["", "N", *FROM_BEST])))
    last = Inspection(
        "2024-06-01", draw(ratings), draw(ratings), draw(ratings), channel=draw(ratings), waterway=draw(ratings)
    )
    rating = draw(st.sampled_from([None, (1.0, "judgement"), (0.7, "analysis"), (1.1, "analysis"), (2.0, "analysis")]))
    facts = Facts(
        service=draw(st.sampled_from(["open", "posted"])),
        material=draw(st.sampled_from(["steel", "concrete", "timber"])),
        year_built=1900,
        max_span_m=draw(st.sampled_from([8, 25, 90])),
        fracture_critical=draw(st.booleans()),
    )
    return Inputs(
        *(YEAR, 10, 1, draw(st.sampled_from([None, OPERATING, ANNUAL])), OPERATING, facts),
        inspections=(first, last._replace(scour=draw(st.sampled_from(FROM_BEST)))),
        ratings=(Rating(first.date, *rating),) if rating else (),
        traffic=(Traffic(1900, 2000, 20),),
        surveys=(Survey("2009-06-01", 70, 0.3, 1e4),),
        models=(MODELS[draw(st.sampled_from(list(MODELS)))],) if modelled else (),
    )


def outcomes(*inputs, planned=None):
    found = evaluate(inputs, ASSUMED, planned, remember=True)
    assert "failed" not in [each.status for each in found]
    return found


def assert_no_better(before, after, *, rates=True):
    def due(outcome):
        return max(outcome.year_due or math.inf, YEAR)

    if before.status == "not_assessable":
        assert after.status in ("not_assessable", "below")
    elif after.status != "not_assessable" or before.status == "below":
        assert due(after) <= due(before)
    assert bool(after.concerns) >= bool(before.concerns)
    if rates and before.collapse_rate and after.collapse_rate:
        assert after.collapse_rate >= before.collapse_rate * (1 - 1e-3)
    if before.estimate:
        assert after.estimate["chance_below"][0] >= before.estimate["chance_below"][0] * (1 - 1e-3)


def worsened(bridge, finding):
    first, last = bridge.inspections
    if finding == "scour":
        last = last._replace(scour=FROM_BEST[min(FROM_BEST.index(last.scour) + 1, len(FROM_BEST) - 1)])
    else:
        last = last._replace(**{finding: getattr(last, finding) - 1})
    return bridge._replace(inspections=(first, last))


FINDINGS = st.sampled_from(["deck", "superstructure", "substructure", "channel", "waterway", "scour"])


@settings(max_examples=200)
@given(bridges(), FINDINGS)
def test_a_worse_finding_never_improves_screening_scour_or_an_estimate(bridge, finding):
    assert_no_better(*outcomes(bridge, worsened(bridge, finding)))


@given(bridges(modelled=True), FINDINGS)
def test_a_worse_finding_never_improves_a_modelled_bridge(bridge, finding):
    assert_no_better(*outcomes(bridge, worsened(bridge, finding)))


@given(st.booleans().flatmap(bridges), st.sampled_from([1.1, 1.5]))
def test_a_heavier_load_never_improves_a_verdict(bridge, times):
    resurveyed = bridge._replace(surveys=(*bridge.surveys, Survey("2028-01-01", 70 * times, 0.3, 1e4)))
    before, *heavier = outcomes(bridge, resurveyed, bridge, planned=[(), (), [Effect(YEAR, load_factor=times)]])
    for after in heavier:
        assert_no_better(before, after)


@given(st.booleans().flatmap(bridges), st.sampled_from([7.0, 10.0, 20.0]))
def test_one_more_mode_never_improves_a_verdict(bridge, mean):
    assert_no_better(*outcomes(bridge, bridge._replace(models=(*bridge.models, formula("Shear", mean, False)))))


@given(st.booleans().flatmap(bridges))
def test_repeating_a_record_changes_nothing(bridge):
    repeated = bridge._replace(
        inspections=(*bridge.inspections, bridge.inspections[-1]),
        ratings=(*bridge.ratings, *(each._replace(date="2024-06-01") for each in bridge.ratings)),
        surveys=(*bridge.surveys, bridge.surveys[0]._replace(date="2026-01-01")),
    )
    before, after = outcomes(bridge, repeated)
    assert (after.status, after.year_due, after.concerns) == (before.status, before.year_due, before.concerns)
    assert (after.beta, after.collapse_rate) == (before.beta, pytest.approx(before.collapse_rate, rel=1e-6))


@given(
    st.booleans().flatmap(bridges),
    st.sampled_from([{"capacity_factor": 1.3}, {"load_factor": 0.7}, {"repair_to": 8}]),
    st.booleans(),
)
def test_work_never_helps_a_mode_that_it_does_not_name(bridge, factors, is_recorded):
    def after(**work):
        if is_recorded:
            return outcomes(bridge._replace(works=(Work(f"{YEAR}-01-01", **work),)))[0]
        names = {"acts_on": (work.pop("acts_on"),)} if "acts_on" in work else {}
        return outcomes(bridge, planned=[[Effect(YEAR, **work, **names)]])[0]

    [before], on_structure = outcomes(bridge), after(**factors)
    for cause in ("scour", "flood", "other"):
        assert np.array_equal(on_structure.collapse[cause], before.collapse[cause])
    for elsewhere in (after(**factors, acts_on="scour"), after(scour_protection=True)):
        assert np.array_equal(elsewhere.collapse["traffic"], before.collapse["traffic"])
    scour = [{check.key: check.curve.beta[NOW] for check in each.checks}["scour"] for each in (before, on_structure)]
    assert scour[0] == scour[1]
