from datetime import date

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile

from core.roles import Role
from inventory.models import Attachment, Bridge, Inspection
from tests.support.data import YEAR, import_text, nbi_text, rated_bridge, settle, standing

pytestmark = pytest.mark.django_db
PNG = b"\x89PNG\r\n\x1a\n" + bytes(20)
DEFECT = {"p.defects.0.element": "Girder 2", "p.defects.0.defect": "Section loss", "p.defects.0.severity": "severe"}


def test_an_inspection_keeps_defects_measurements_and_files(signed_in, client):
    inspector, bridge = signed_in(Role.INSPECTOR), rated_bridge()
    files = [SimpleUploadedFile("crack.png", PNG), SimpleUploadedFile('<b>"note.html', b"<script>alert(1)</script>")]
    crack = {"p.measurements.0.quantity": "Crack width", "p.measurements.0.value": "0.4", "p.measurements.0.unit": "mm"}
    inspector.post(
        f"/bridges/{bridge.pk}/records/inspections/add/", {"date": "2020-01-01", "attached": files} | DEFECT | crack
    )
    page = inspector.get(Inspection.objects.get(date="2020-01-01").get_absolute_url()).text
    assert all(words in page for words in ("Girder 2", "Severe", "0.4\xa0mm", '<img src="/attachments/'))
    photo, note = (signed_in(Role.VIEWER).get(each.get_absolute_url()) for each in Attachment.objects.all())
    assert (photo["Content-Type"], b"".join(photo)) == ("image/png", PNG)
    assert (note["Content-Type"], note["Content-Disposition"]) == (
        "application/octet-stream",
        'attachment; filename="_b__note.html"',
    )
    assert client.get(Attachment.objects.first().get_absolute_url()).status_code == 302


def test_the_api_takes_the_same(with_token):
    api, bridge = with_token(Role.INSPECTOR), rated_bridge()
    given = {"bridge": bridge.pk, "date": "2020-01-01", "defects": [{"element": "Deck", "defect": "Spall"}]}
    assert (
        "defects.0.defect: is required"
        in api.post("/api/v1/inspections/", given | {"defects": [{"element": "Deck"}]}).data["defects"][0]
    )
    made = api.post("/api/v1/inspections/", given).data["id"]
    held = api.post(
        "/api/v1/attachments/", {"inspection": made, "file": SimpleUploadedFile("a.png", PNG)}, format="multipart"
    )
    assert b"".join(api.get(f"/api/v1/attachments/{held.data['id']}/content/")) == PNG
    assert api.delete(f"/api/v1/inspections/{made}/").status_code == 403
    assert api.get(f"/api/v1/inspections/?changed_since={YEAR + 1}-01-01").data["count"] == 0


def test_a_withdrawn_inspection_stops_counting_and_no_file_brings_it_back(web, tmp_path):
    import_text(tmp_path, nbi_text({"090": "610"}))
    bridge = Bridge.objects.get()
    sound = standing(bridge).beta
    import_text(tmp_path, nbi_text({"059": "3", "064": ""}))
    assert standing(bridge).beta < sound - 1
    mistaken = Inspection.objects.get(date="2016-07-01")
    web.post(
        f"/bridges/{bridge.pk}/records/inspections/{mistaken.pk}/", {"date": "2016-07-01", "withdrawn": "Wrong bridge"}
    )
    import_text(tmp_path, nbi_text({"059": "3", "064": ""}))
    assert (standing(bridge).beta, Bridge.objects.get().condition) == (sound, "fair")


def test_inspections_are_due_by_the_interval_or_sooner_by_beta(web):
    late, _ = (
        rated_bridge("late", 2, when=date(2020, 8, 31), inspection_months=6),
        Bridge.objects.create(identifier="never"),
    )
    close, _ = rated_bridge("close", 1), rated_bridge("fine", 2)
    assert (standing(late).inspection_due, standing(late).due_by_beta) == (date(2021, 2, 28), False)
    assert (standing(close).inspection_due, standing(close).due_by_beta) == (date(YEAR + 1, 1, 1), True)
    settle()
    listed = [row.bridge.identifier for row in web.get("/inspections/?show=all").context["page"]]
    assert listed == ["never", "late", "close", "fine"]
    assert "2 inspections are overdue" in web.get("/inspections/").text
