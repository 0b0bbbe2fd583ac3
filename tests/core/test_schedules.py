from datetime import UTC, datetime, time, timedelta
from itertools import pairwise
from zoneinfo import ZoneInfo

import pytest
from django.utils import timezone

from core import scheduling
from core.models import Job, Schedule
from core.roles import Role

pytestmark = pytest.mark.django_db


def runs(schedule, start, count):
    moments = [start]
    for _ in range(count):
        moments.append(schedule.first_after(moments[-1]))
    return moments[1:]


@pytest.mark.parametrize("zone", ["America/New_York", "Europe/London", "Australia/Lord_Howe", "America/Santiago"])
@pytest.mark.parametrize("at", [time(0), time(1, 30), time(2, 15)])
def test_a_change_of_daylight_saving_neither_skips_nor_doubles_a_day(settings, zone, at):
    settings.TIME_ZONE = zone
    days = [
        run.astimezone(ZoneInfo(zone)).date() for run in runs(Schedule(at=at), datetime(2027, 1, 1, tzinfo=UTC), 366)
    ]
    assert {later - earlier for earlier, later in pairwise(days)} == {timedelta(days=1)}


def test_hourly_and_weekly_times(settings):
    settings.TIME_ZONE = "Europe/London"
    hourly = runs(Schedule(every="hour", at=time(0, 20)), datetime(2027, 10, 30, 22, tzinfo=UTC), 6)
    assert hourly == [datetime(2027, 10, 30, 22, 20, tzinfo=UTC) + timedelta(hours=n) for n in range(6)]
    weekly = runs(Schedule(every="week", weekday=0, at=time(6)), datetime(2027, 3, 22, 6, tzinfo=UTC), 1)
    assert weekly == [datetime(2027, 3, 29, 5, tzinfo=UTC)]


def test_a_new_installation_has_a_nightly_run_and_missed_ones_are_made_up_once():
    assert Schedule.objects.values_list("task", "every", "enabled").get() == ("assess", "day", True)
    Schedule.objects.update(next_run_at=timezone.now() - timedelta(days=9))
    scheduling.tick()
    scheduling.tick()
    assert (Job.objects.get().scheduled, Schedule.objects.get().next_run_at > timezone.now()) == (True, True)


def test_schedules_are_set_in_the_browser(signed_in):
    admin, form = (
        signed_in(Role.ADMINISTRATOR),
        {"name": "Weekly", "task": "recalculate", "every": "week", "at": "03:00"},
    )
    assert "Choose the day" in admin.post("/settings/schedules/add/", form).text
    assert "Every Sunday at 03:00" in admin.post("/settings/schedules/add/", form | {"weekday": 6}, follow=True).text
    Schedule.objects.filter(name="Weekly").update(next_run_at=timezone.now())
    scheduling.tick()
    assert not Job.objects.exists()  # it was left switched off
