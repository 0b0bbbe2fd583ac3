import pytest

from lcc.planning.models import Programme
from lcc.planning.services.programme import calculating
from lcc.planning.services.requests import ProgrammeRequest
from networks.models import Treatment
from tests.support.data import rated_bridge, settle


@pytest.fixture
def priced_bridge(db):
    """A function that gives a rated bridge with 200 m² of deck, whose detours cost 480 a day at the example rates."""

    def make(identifier, factor, condition=7, **fields):
        facts = {"length_m": 25, "deck_width_m": 8, "daily_traffic": 200, "truck_percent": 10, "detour_km": 5}
        return rated_bridge(identifier, factor, condition, **(facts | fields))

    return make


@pytest.fixture
def treatment(db):
    return lambda category: Treatment.objects.get(category=category)


@pytest.fixture
def plan(db):
    """A function that works out a programme of five years."""

    def work_out(budget, **more):
        request = ProgrammeRequest(**({"name": "Plan", "yearly_budget": budget, "years": 5} | more))
        programme = calculating.start(Programme(), request)
        settle()
        programme = Programme.objects.get(pk=programme.pk)
        assert programme.result, programme.error
        return programme

    return work_out
