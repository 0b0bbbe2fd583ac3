import argparse
from datetime import UTC, datetime, timedelta

import pytest
from django.utils import timezone

from betaspan.cli._thinning import run_thin
from core import scheduling
from core.errors import Refused
from core.models import Job, Schedule
from core.roles import Role
from reliability.models import Alert, Assessment, SignOff, Standing, ThinningSettings
from reliability.services import _thinning
from tests.support.data import rated_bridge, settle, standing


def past(bridge, *days):
    """Give the bridge an assessment on each day, of which the last is current."""
    current = standing(bridge)
    first, made = current.assessment, []
    for day in days:
        row = Assessment.objects.get(pk=first.pk)
        row.pk = None
        row.save()
        at = datetime(*day, 12, tzinfo=UTC) if isinstance(day, tuple) else timezone.now() - timedelta(days=day)
        Assessment.objects.filter(pk=row.pk).update(created_at=at)
        made.append(row.pk)
    Standing.objects.filter(bridge=bridge).update(assessment=made[-1])
    first.delete()
    Alert.objects.filter(bridge=bridge).delete()
    return made


def left():
    return sorted(Assessment.objects.values_list("pk", flat=True))


@pytest.fixture
def made(db):
    return past(rated_bridge(), *[(2019, month, 1) for month in range(1, 8)], (2020, 1, 1), (2020, 2, 1), 20, 10)


def test_only_what_nothing_needs_is_removed_and_a_dry_run_counts_the_same(made):
    bridge = Assessment.objects.first().bridge
    SignOff.objects.create(assessment_id=made[1], signed_by="An engineer")
    for key in (f"assessment:{made[2]}", f"concern:{made[3]}", f"rest:{made[0]}:{made[4]}:17"):
        Alert.objects.create(kind="below", key=key, bridge=bridge, message="Low.")
    tried = _thinning.run_here(12, dry_run=True).result
    assert left() == made
    assert ThinningSettings.current().thinned_before is None
    done = _thinning.run_here(12, dry_run=False).result
    assert done == tried | {"dry_run": False}
    # Besides those three kinds: the last of 2019, the one in force a year ago, and those since.
    assert sorted(set(made) - set(left())) == [made[0], made[5], made[7]]
    counts = {"removed": 3, "bridges": 1, "kept_signed": 1, "kept_for_alerts": 3, "kept_yearly": 1}
    assert {name: done[name] for name in counts} == counts
    assert done["by_year"] == {"2019": 2, "2020": 1}
    assert _thinning.run_here(12, dry_run=False).result["removed"] == 0


def test_each_bridge_keeps_its_latest_and_its_current_however_old_and_whatever_the_batches(db, monkeypatch):
    monkeypatch.setattr(_thinning, "_BRIDGES", 2)
    monkeypatch.setattr(_thinning, "_ROWS", 2)
    ThinningSettings.objects.create(pk=1, keep_yearly=False)
    bridges = [rated_bridge(name) for name in "ABC"]
    a, b, c = (past(bridge, *[(year, 1, 1) for year in range(2015, 2019)]) for bridge in bridges)
    Standing.objects.filter(bridge=bridges[1]).update(assessment=b[1])  # as after an undo
    assert _thinning.run_here(1, dry_run=False).result["bridges"] == 3
    assert left() == [a[3], b[1], b[3], c[3]]


def test_one_that_is_signed_after_it_was_chosen_stays(made):
    SignOff.objects.create(assessment_id=made[0], signed_by="An engineer")
    assert _thinning._remove([made[0], made[1], made[-1]], timezone.now()) == [made[1]]


def test_it_is_off_until_chosen_on_every_way_in(made, with_token, signed_in):
    assert with_token(Role.ADMINISTRATOR).post("/api/v1/thinning/run/", {"dry_run": False}).status_code == 400
    page = signed_in(Role.ADMINISTRATOR).post("/settings/thinning/", {"run": "remove"}, follow=True)
    assert "Nothing was removed" in page.text
    for months, words in ((None, "Thinning is off"), (0, "from 1 to 1200")):
        with pytest.raises(Refused, match=words):
            run_thin(argparse.Namespace(months=months, dry_run=False, json=False))
    job = scheduling.run_now(Schedule.objects.create(name="Thin", task="thin"))
    settle()
    assert "Thinning is off" in Job.objects.get(pk=job.pk).error
    assert left() == made


def test_the_page_sets_it_a_schedule_runs_it_and_the_history_says_so(made, signed_in):
    web, bridge = signed_in(Role.ADMINISTRATOR), Assessment.objects.first().bridge
    assert "greater than or equal to 1" in web.post("/settings/thinning/", {"keep_months": 0}).text
    web.post("/settings/thinning/", {"keep_months": 12, "keep_yearly": "on"})
    web.post("/settings/thinning/", {"run": "count"})
    settle()
    assert "Would remove 7 assessments of 1 bridge" in web.get("/settings/thinning/").text
    assert "have been thinned" not in web.get(f"/bridges/{bridge.pk}/history/").text
    scheduling.run_now(Schedule.objects.create(name="Thin", task="thin"))
    settle()
    assert left() == [made[6], *made[8:]]
    assert "have been thinned" in web.get(f"/bridges/{bridge.pk}/history/").text


def test_the_api_and_the_command_use_the_setting_which_only_an_administrator_has(made, with_token, web, capsys):
    engineer, api = with_token(), with_token(Role.ADMINISTRATOR)
    assert engineer.patch("/api/v1/thinning/", {"keep_months": 1}).status_code == 403
    assert engineer.post("/api/v1/thinning/run/", {"dry_run": True}).status_code == 403
    assert web.post("/settings/thinning/", {"run": "remove"}).status_code == 403
    assert api.patch("/api/v1/thinning/", {"keep_months": 12}).json()["keep_months"] == 12
    assert "dry_run" in api.post("/api/v1/thinning/run/", {}).json()
    job = api.post("/api/v1/thinning/run/", {"dry_run": True}).json()
    settle()
    assert (api.get(f"/api/v1/jobs/{job['id']}/").json()["result"]["removed"], left()) == (7, made)
    assert run_thin(argparse.Namespace(months=None, dry_run=False, json=False)) == 0
    assert "Removed 7 assessments of 1 bridge" in capsys.readouterr().out
