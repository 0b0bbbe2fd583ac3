"""Calculations in child processes."""

import os
import time

import psutil
import pytest

from core import _faults
from core._apart import pool, site
from tests.support.grids import across

SERIES = {"components": [{"beta": 3}]}


@pytest.fixture
def limited(settings):
    def limit(**changes):
        settings.CALCULATION_LIMITS = settings.CALCULATION_LIMITS | changes
        return pool.Limits(**settings.CALCULATION_LIMITS)

    return limit


def test_a_child_is_kept_between_calls_and_replaced_when_it_passes_a_limit_or_dies():
    children, limits = pool.Pool(), pool.Limits(60, 100)
    first = children.call(limits, os.getpid)
    with pytest.raises(RuntimeError, match="ValueError: invalid literal"):
        children.call(limits, int, "x")
    assert children.call(limits, os.getpid) == first != os.getpid()
    with pytest.raises(pool.OutOfTime):
        children.call(limits._replace(seconds=0.05), time.sleep, 600)
    assert not psutil.pid_exists(first)
    with pytest.raises(pool.OutOfMemory):
        children.call(limits, sorted, range(30_000_000))
    with pytest.raises(pool.Died):
        children.call(limits, os._exit, 1)
    assert children.call(limits, abs, -1) == 1


def test_a_full_disk_in_a_child_is_not_called_damage():
    code = "from core.errors import Refused\nraise Refused('damaged') from OSError(28, 'No space left on device')"
    with pytest.raises(_faults.Full, match="the temporary folder is full"):
        pool.Pool().call(pool.Limits(60, 200), exec, code)


@pytest.mark.parametrize(
    ("limit", "named"),
    [({"seconds": 0.1}, "0.1 s (BETASPAN_CALCULATION_SECONDS)"), ({"memory_mb": 30}, "30 MB of memory")],
)
def test_a_calculation_past_a_limit_is_refused_by_name(api, limited, limit, named):
    limited(**limit)
    answer = api.post("/api/v1/calc/routes/", across(20, time_limit_s=300))
    assert (answer.status_code, f"stopped at the limit of {named}" in answer.data["detail"]) == (400, True)


@pytest.mark.parametrize(("limit", "named"), [({"waiting": 0}, "0 waiting"), ({"wait_seconds": 0.01}, "within 0.01 s")])
def test_a_busy_server_says_when_to_try_again(api, limited, limit, named):
    with site.CALCULATIONS._pool.turn(limited(at_once=1, **limit)):
        answer = api.post("/api/v1/calc/series/", SERIES)
    assert (answer.status_code, answer["Retry-After"], named in answer.json()["detail"]) == (503, "10", True)


def test_answers_and_refusals_are_those_of_any_route(api):
    assert api.post("/api/v1/calc/series/", SERIES).json()["beta"] == pytest.approx(3)
    assert api.post("/api/v1/calc/series/").data == {"detail": "components: is required"}
    assert api.post("/api/v1/calc/series/", "a=1", content_type="text/plain").status_code == 415
    assert "line 1, column 2" in api.post("/api/v1/calc/series/", "{", content_type="application/json").data["detail"]
