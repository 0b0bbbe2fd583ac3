"""What the pages say after an import, to someone who has no command line."""

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile

from core._field_words import reworded
from core.models import Job
from tests.support.data import settle


@pytest.mark.parametrize(
    ("kind", "said", "shown"),
    [
        ("bridges", "For feet, give --length-unit ft.", "For feet, give ft under “Unit of length”."),
        ("bridges", "To change that, give --area-unit.", "To change that, set “Unit of area”."),
        ("bridges", "Give --area-unit m2 or ft2.", "Give m2 or ft2 under “Unit of area”."),
        ("bridges", "Name it with --crs, such as", "Name it under “Coordinate system”, such as"),
        ("bridges", "state the date order (--date-order)", "state the date order (“Date order”)"),
        ("bridges", '"see --date" is not a number', '"see --date" is not a number'),
        ("bridges", "give --map length_m=HEADING.", "choose the column for length m in the preview."),
        ("bridges", "give --map identifier=A+B", "choose a second part for the identifier in the preview"),
        ("bridges", "Name it, as in --map id=No+Part. So", "Name it in the preview, by choosing No+Part for id. So"),
        ("axle-loads", "Leave --unit out.", "Leave “Unit of the loads” empty."),
        ("ground-motion", "give --dt SECONDS. If", "set “Time step (s)”. If"),
        ("stress", "omit it with --map time=.", "omit it in the preview, by choosing no column for time."),
        (None, "give --region", "give --region"),
    ],
)
def test_a_message_names_the_pages_fields(kind, said, shown):
    assert reworded(said, kind) == shown


def imported(web, content):
    started = web.post("/import/bridges/", {"file": SimpleUploadedFile("ours.csv", content)})
    settle()
    return web.get(started.url)


def test_warnings_and_refusals_name_fields_on_pages_and_options_in_the_api(web, api):
    page = imported(web, b"identifier,Length\nB1,12\n").text
    assert "give ft under “Unit of length”" in page
    assert "--length-unit" in str(api.get(f"/api/v1/jobs/{Job.objects.get(kind='import').pk}/").data)
    refused = imported(web, b"Length,Year built\n12,1950\n").text
    for shown in (refused, web.get("/jobs/").text):
        assert "no column was recognised" in shown
        assert "--map" not in shown


def test_an_assessment_with_no_ratings_says_what_can_still_be_done(web):
    job = Job.objects.create(kind="assess", state="done", result={"assessed": 0, "not_assessable": 3})
    assert "See which to rate first" in web.get(job.get_absolute_url()).text
    job = Job.objects.create(kind="assess", state="done", result={"assessed": 3, "not_assessable": 0})
    assert "See which to rate first" not in web.get(job.get_absolute_url()).text
