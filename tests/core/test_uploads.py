import pytest
from django.core.files.uploadedfile import SimpleUploadedFile

from core.importing import IMPORTERS
from core.models import Job, Upload
from inventory.models import Bridge
from tests.support.data import nbi_text, settle

TEXT = b"Code;Laenge;Note\nA;12,5;B\nB;13;X\n"
MATCH = {"column-identifier": "Code", "column-length_m": "Laenge", "column-condition": "Note"}
SCALE = {
    "scale.steps.0.value": "A",
    "scale.steps.0.means": "good",
    "scale.steps.1.value": "B",
    "scale.steps.1.means": "5",
}


def preview(web, content):
    return web.post("/import/bridges/", {"file": SimpleUploadedFile("ours.csv", content), "preview": ""}, follow=True)


def finished(web, response):
    settle()
    return web.get(response.url)


def test_match_the_columns_do_a_dry_run_skip_a_bad_row_and_reuse_the_match(web, api):
    page = preview(web, TEXT)
    assert [heading for heading, _ in page.context["headings"]] == ["Code", "Laenge", "Note"]
    address = page.request["PATH_INFO"]
    assert "This field is required" in web.post(address, {}).text
    dry_run = finished(web, web.post(address, MATCH | SCALE | {"column-save_as": "County"}))
    assert (dry_run.context["job"].result["created"], Bridge.objects.count()) == (1, 0)
    bad_rows = b"".join(web.get(f"{dry_run.request['PATH_INFO']}?export=csv")).decode("utf-8-sig").splitlines()
    assert bad_rows == [
        "file,line,column,cause",
        'ours.csv,3,Note,"""X"" is not on the condition scale that was given"',
    ]

    refused = finished(web, web.post(address, {"import": "all"})).context["job"]
    assert (refused.state, api.get(f"/api/v1/jobs/{refused.pk}/problems/").data["results"][0]["line"]) == ("failed", 3)
    finished(web, web.post(address, {"import": "skipping"}))
    assert Bridge.objects.values_list("identifier", "length_m", "condition").get() == ("A", 12.5, "fair")

    assert "Your saved match “County” has been applied" in preview(web, TEXT).text
    again = {"file": SimpleUploadedFile("next.csv", b"Code;Laenge;Note\nC;3;A\n"), "match": "County"}
    api.post("/api/v1/import/bridges/", again, format="multipart")
    settle()
    assert Bridge.objects.get(identifier="C").condition == "good"


def test_a_known_format_needs_no_match_and_its_files_go_once_imported(web, django_capture_on_commit_callbacks):
    page = preview(web, nbi_text({}).encode())
    assert "no columns to match" in page.text
    folder = Upload.objects.get().folder
    with django_capture_on_commit_callbacks(execute=True):
        web.post(page.request["PATH_INFO"], {"import": "all"})
    assert (Bridge.objects.count(), folder.exists(), Job.objects.filter(state="done").count()) == (1, False, 2)


@pytest.mark.parametrize("kind", [kind for kind, each in IMPORTERS.items() if each.template])
def test_every_kinds_template_goes_through_the_preview_and_a_dry_run(web, kind):
    if kind != "bridges":
        Bridge.objects.create(identifier="B-001")
    template = SimpleUploadedFile("t.csv", b"".join(web.get(f"/import/{kind}/?template=csv")))
    page = web.post(f"/import/{kind}/", {"file": template, "preview": ""}, follow=True)
    assert page.context["rows"]
    chosen = {field.html_name: field.value() or "" for field in page.context["columns"].column_fields()}
    job = finished(web, web.post(page.request["PATH_INFO"], chosen)).context["job"]
    assert (job.state, job.error, job.problems) == ("done", "", [])
    assert (job.result["created"] > 0, job.result["rejected"]) == (True, 0)


def test_a_ground_motions_column_can_be_named_in_the_browser(web):
    text = "Time (s),NS (g),EW (g)\n" + "".join(f"{n / 100},{n % 3 / 10},{n % 5 / 10}\n" for n in range(40))
    page = web.post("/import/ground-motion/", {"file": SimpleUploadedFile("m.csv", text.encode()), "preview": ""})
    job = finished(web, web.post(page.url, {"column-time": "Time (s)", "column-acceleration": "EW (g)"})).context["job"]
    assert (job.error, job.result["created"]) == ("", 1)
