"""Which bridges the budget that is needed speaks of."""

import pytest

from lcc.planning.services.wording import need_sentences


@pytest.mark.parametrize(("unknown", "said"), [(0, "Keeping every bridge"), (2, "Keeping every assessed bridge")])
def test_bridges_planned_on_an_estimate_are_not_called_assessed(unknown, said):
    need = {"yearly_budget": 1e6, "catch_up_years": 1, "afterwards": None, "beyond_help": 0}
    result = {"currency": "USD", "years": [2030], "tracks": {"nothing": {"below": [0]}}, "estimated": 9}
    assert need_sentences(result | {"needs": [need], "unknown": unknown})[0].startswith(said)


@pytest.mark.parametrize(("afterwards", "is_said"), [(40_050_000, False), (30_000_000, True)])
def test_a_later_budget_is_given_only_if_it_reads_lower(afterwards, is_said):
    need = {"yearly_budget": 40_060_000, "catch_up_years": 5, "afterwards": afterwards, "beyond_help": 0}
    result = {"currency": "USD", "years": [2030], "tracks": {"nothing": {"below": [4]}}, "needs": [need]}
    assert ("from 2035 no more than" in need_sentences(result)[0]) is is_said
