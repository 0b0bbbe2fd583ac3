from datetime import timedelta

import pytest
from django.utils import timezone

from core import formatting, jobs
from core.errors import Refused
from core.logs import JobFilter
from core.models import Job

pytestmark = pytest.mark.django_db


@pytest.fixture
def stored(monkeypatch):
    """Registers a job that adds up 0 to 9 in chunks, and gives the list that its chunks store into."""
    items = []

    def run(job):
        if job.parameters.get("refuse"):
            raise Refused("There is nothing to add.")
        return jobs.Split(range(10), 4, {"sum": 0})

    def run_chunk(job, chunk):
        return lambda: items.extend(chunk) or {"sum": sum(chunk)}

    monkeypatch.setitem(jobs._kinds, "sum", jobs.Kind("sum", run, run_chunk))
    return items


def test_a_job_is_queued_only_after_the_commit(stored, django_capture_on_commit_callbacks):
    with django_capture_on_commit_callbacks(execute=True):
        job = jobs.start("sum", "Add up")
        assert stored == []
    job.refresh_from_db()
    assert (job.state, job.result, job.percent, stored) == ("done", {"sum": 45}, 100, list(range(10)))


def test_a_refusal_fails_the_job_in_its_own_words(stored, web):
    job = jobs.start("sum", "Add up", {"refuse": True})
    jobs.run(job.pk)
    assert all("There is nothing to add." in web.get(address).text for address in (job.get_absolute_url(), "/jobs/"))


def test_an_abandoned_job_is_queued_again_but_a_live_one_is_not(stored):
    job = jobs.start("sum", "Add up")
    Job.objects.update(state="running")
    jobs.requeue_abandoned()
    assert stored == []
    Job.objects.update(alive_at=timezone.now() - jobs.LEASE - timedelta(seconds=1))
    jobs.requeue_abandoned()
    assert jobs.wait(job).result == {"sum": 45}


def test_one_request_lists_the_jobs_that_have_yet_to_end(stored, api):
    queued, running, done, failed = (jobs.start("sum", "Add up", {"refuse": n == 3}) for n in range(4))
    Job.objects.filter(pk=running.pk).update(state="running")
    jobs.run(done.pk)
    jobs.run(failed.pk)
    for finished, expected in (("false", {queued.pk, running.pk}), ("true", {done.pk, failed.pk})):
        assert {job["id"] for job in api.get(f"/api/v1/jobs/?finished={finished}").json()["results"]} == expected


def test_numbers_are_written_for_people():
    assert formatting.probability(3.66e-11) == "3.7 × 10⁻¹¹"
    assert [formatting.beta(value) for value in (6.506, -1, None)] == ["6.51", "−1.00", "–"]
    assert formatting.jsonable({"a": [float("inf"), float("nan"), 1.5]}) == {"a": [None, None, 1.5]}


def test_a_cancelled_job_stops_and_can_be_tried_again(stored, web, api):
    job = jobs.start("sum", "Add up")
    assert api.post(f"/api/v1/jobs/{job.pk}/retry/").status_code == 400
    assert api.post(f"/api/v1/jobs/{job.pk}/cancel/").data["state"] == "cancelled"
    jobs.run(job.pk)
    assert stored == []
    with pytest.raises(jobs.Cancelled):
        jobs.reporter(job)(1, 2, "Halfway")
    again = web.post(f"/jobs/{job.pk}/control/", {"retry": ""}, follow=True).context["job"]
    jobs.run(again.pk)
    assert jobs.wait(again).result == {"sum": 45}


def test_a_job_that_keeps_breaking_off_is_given_up(stored):
    job = jobs.start("sum", "Add up")
    Job.objects.update(attempts=4)
    jobs.run(job.pk)
    assert "broke off 4 times" in jobs.wait(job).error


def test_a_jobs_log_lines_carry_its_id(monkeypatch, caplog):
    monkeypatch.setitem(jobs._kinds, "broken", jobs.Kind("broken", lambda job: 1 / 0))
    caplog.handler.addFilter(JobFilter())
    job = jobs.start("broken", "Divide")
    jobs.run(job.pk)
    assert (caplog.records[0].job, jobs.wait(job).state) == (job.pk, "failed")
