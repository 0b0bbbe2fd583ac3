from collections import Counter
from datetime import date

import numpy as np
import pytest

from core.errors import Refused
from inventory.models import Bridge, Work
from lcc.planning.models import Commitment, Programme
from lcc.planning.services.programme import calculating
from lcc.planning.services.programme import work as programme_work
from lcc.planning.services.requests import ProgrammeRequest
from lcc.planning.services.wording import gap_percent, money, programme_headline
from networks.models import Treatment
from reliability.evaluation import NOW, evaluate
from reliability.services.loading import load
from tests.support.data import YEAR, arch_bridge, beta_in, settle

pytestmark = pytest.mark.usefixtures("plain_catalogue")

STRENGTHENING = 200 * 900 + 40_000


@pytest.fixture
def weak_three(priced_bridge):
    """Each is below its line, and the cheapest thing that lifts it is strengthening."""
    return [priced_bridge(f"W{number}", factor) for number, factor in enumerate((0.95, 0.9, 0.85))]


def test_the_stored_projects_give_the_stored_figures(priced_bridge, plan):
    random = np.random.default_rng(5)
    for number in range(30):
        priced_bridge(
            f"B{number}", random.uniform(0.6, 1.5), int(random.integers(4, 8)), length_m=random.uniform(8, 60)
        )
    programme = plan(500_000, years=10, budgets=[{"year": YEAR + 2, "budget": 0}], search_seconds=2)
    spent, effects = Counter(), {pk: [] for pk in Bridge.objects.values_list("pk", flat=True)}
    for project in programme.projects.all():
        treatments = Treatment.objects.filter(pk__in=[item["treatment"] for item in project.treatments])
        cost = sum(each.cost(round(project.bridge.length_m * 8, 2)) for each in treatments)
        for year in range(project.first_paid_in, project.year + 1):
            spent[year] += cost / (project.year + 1 - project.first_paid_in)
        effects[project.bridge_id] += [each.effect(project.year) for each in treatments]
    loaded, tracks = load(list(effects)), programme.result["tracks"]
    outcomes = evaluate([loaded.inputs[pk] for pk in effects], loaded.assumptions, list(effects.values()))
    below = np.array([outcome.series["beta"][NOW:][:10] < 2.5 for outcome in outcomes])
    assert (max(spent.values()) <= 500_000, spent[YEAR + 2]) == (True, 0)
    assert tracks["programme"]["spend"] == pytest.approx([spent[YEAR + year] for year in range(10)])
    assert tracks["programme"]["below"] == below.sum(axis=0).tolist()
    left = {pk: YEAR + int(row.argmax()) for pk, row in zip(effects, below, strict=True) if row.any()}
    assert dict(programme.shortfalls.values_list("bridge_id", "from_year")) == left
    ours, worst, nothing = (tracks[name]["bridge_years_below"] for name in ("programme", "worst_first", "nothing"))
    assert ours <= worst < nothing


def test_money_for_one_a_year_says_which_are_left_and_what_is_needed(weak_three, plan):
    programme = plan(STRENGTHENING, catch_up_years=3)
    result = programme.result
    assert result["tracks"]["programme"]["below"] == [2, 1, 0, 0, 0]
    assert result["tracks"]["nothing"]["backlog"] == [3 * STRENGTHENING] * 5
    left = [(row.bridge.identifier, row.from_year, row.lifted_in, row.reason) for row in programme.shortfalls.all()]
    assert left == [("W1", YEAR, YEAR + 1, "money"), ("W0", YEAR, YEAR + 2, "money")]
    assert [need["yearly_budget"] for need in result["needs"]] == [3 * STRENGTHENING, STRENGTHENING]
    assert not any(plan(3 * STRENGTHENING).result["tracks"]["programme"]["below"])


def test_why_a_bridge_is_left(weak_three, plan):
    cheapest = plan(1e9, aim="cost", safety_first=False)
    assert {row.reason for row in cheapest.shortfalls.filter(bridge=weak_three[0])} == {"uneconomic"}
    Treatment.objects.exclude(category="upkeep").delete()
    programme = plan(1e9)
    assert {row.reason for row in programme.shortfalls.all()} == {"no_treatment"}
    assert programme.result["needs"][0]["beyond_help"] == 3


def test_a_bridge_that_is_likely_to_fail_is_not_left_in_silence(priced_bridge, plan):
    priced_bridge("Weak", 0.3)
    assert plan(0).result["warnings"][0].startswith("On 1 bridge, β is under 0")


def test_bridges_of_unknown_safety_are_named(priced_bridge, plan, treatment):
    unrated, arch = arch_bridge("N"), arch_bridge()
    unrated.site = None
    unrated.save()
    Commitment.objects.create(bridge=unrated, treatment=treatment("repair"), year=YEAR + 1, cost=700)
    programme = plan(1000)
    assert dict(programme.shortfalls.values_list("bridge", "reason")) == {unrated.pk: "unknown", arch.pk: "per_axle"}
    assert programme.result["tracks"]["programme"]["spend"] == [0, 700, 0, 0, 0]
    assert "The safety of 1 more bridge is unknown" in programme_headline(programme.result)
    arch.delete()
    assert programme_headline(plan(1000).result).startswith("None of these bridges")


def test_committed_work_is_kept_and_must_fit(weak_three, priced_bridge, plan, treatment):
    sound = priced_bridge("S", 3)
    Commitment.objects.create(bridge=sound, treatment=treatment("repair"), year=YEAR - 1)
    programme = plan(STRENGTHENING)
    assert list(programme.projects.filter(year=YEAR).values_list("bridge", "cost", "committed")) == [
        (sound.pk, 140_000, True)
    ]
    assert programme.result["tracks"]["programme"]["below"] == [3, 2, 1, 0, 0]
    assert "moved from an earlier year" in programme.result["warnings"][-1]
    with pytest.raises(Refused, match=f"yearly_budget: in {YEAR}, committed work comes to 140,000"):
        plan(139_999)
    programme_work.record_done(programme.projects.get(committed=True), date(YEAR, 1, 1))
    assert not Commitment.objects.exists()


def test_an_overdue_commitment_is_kept_beside_this_years_like_it(priced_bridge, plan, treatment):
    bridge = priced_bridge("S", 3)
    for year in (YEAR - 1, YEAR):
        Commitment.objects.create(bridge=bridge, treatment=treatment("upkeep"), year=year)
    result = plan(24_000).result
    assert (result["unknown"], result["tracks"]["programme"]["spend"][0]) == (0, 24_000)


def test_work_recorded_as_done_moves_the_curve_and_uses_the_budget(weak_three, plan):
    programme, other = plan(STRENGTHENING), plan(3 * STRENGTHENING)
    project = programme.projects.get(year=YEAR)
    assert beta_in(project.bridge, YEAR) == pytest.approx(project.beta_without)
    assert not calculating.is_stale(programme)
    programme_work.record_done(project, date(YEAR, 1, 2))
    assert beta_in(project.bridge, YEAR) == pytest.approx(project.beta_with)
    assert calculating.is_stale(programme)
    for again in (project, other.projects.get(bridge=project.bridge)):
        with pytest.raises(Refused, match="already been recorded"):
            programme_work.record_done(again, date(YEAR, 1, 2))
    assert Work.objects.get().cost == STRENGTHENING
    assert not plan(STRENGTHENING).projects.filter(year=YEAR).exists()
    assert plan(STRENGTHENING, count_work_done=False).projects.filter(year=YEAR).count() == 1


def test_the_scope_and_the_ban_on_restrictions(priced_bridge, plan):
    priced_bridge("Long", 0.9, length_m=500, region="north")
    priced_bridge("Other", 0.9, region="south")
    north = {"scope": {"region": "north"}}
    assert [each.treatment.category for each in plan(300_000, **north).projects.all()] == ["restriction"]
    assert plan(300_000, valuation={"allow_restrictions": False}, **north).result["projects"] == 0


def test_a_stock_beyond_the_limit_is_refused(weak_three, plan, monkeypatch):
    monkeypatch.setattr(calculating, "MAX_BRIDGES", 2)
    with pytest.raises(Refused, match="at most 2 bridges, not 3; choose a region"):
        plan(1)


def test_a_programme_deleted_while_queued_is_dropped(weak_three):
    programme = calculating.start(Programme(), ProgrammeRequest(name="Gone", yearly_budget=1))
    job = programme.job
    programme.delete()
    settle()
    job.refresh_from_db()
    assert "changed or deleted" in job.error


def test_a_need_and_a_gap_are_never_rounded_down():
    assert money(1_231_000, "EUR", up=True).split() == ["EUR", "1.24", "million"]
    assert money(1_231_000, "EUR").split() == ["EUR", "1.23", "million"]
    assert (gap_percent(0.00001), gap_percent(0.01001)) == ("0.01%", "1.01%")
