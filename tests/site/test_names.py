"""Names in any script stay whole, and no name starts a line."""

import logging
import sys
from datetime import date
from urllib.parse import unquote

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile

from core import users
from inventory.models import Attachment, Bridge, Inspection
from reliability.models import Alert
from reliability.services import digest

NAMES = [
    "पुल की दरार.pdf",
    "รอยร้าวที่สะพาน.pdf",
    "Bru\u0308cke e\u0301te\u0301.pdf",
    "ترک\u200cهای پل.pdf",
    "ශ්\u200dරී பாலம்.pdf",
    "橋\u3000点検「一」・№3 \u2013 🌉.pdf",
    "ก้" * 90 + ".pdf",
]
BREAKS = ["\n", "\r", "\r\n", "\x0b", "\x0c", "\x1c", "\x85", "\u2028", "\u2029", "\x1bE", "\x08", "\u202e"]


def attach(api, name):
    bridge = Bridge.objects.get_or_create(identifier="B1")[0]
    inspection = Inspection.objects.get_or_create(bridge=bridge, date=date(2020, 1, 1), deck=7)[0]
    form = {"inspection": inspection.pk, "file": SimpleUploadedFile(name, b"%PDF")}
    return api.post("/api/v1/attachments/", form, format="multipart").json()


def test_an_attachments_name_is_whole_in_the_api_the_page_and_the_download(api, web):
    for name in NAMES:
        made = attach(api, name)
        held = Attachment.objects.get(pk=made["id"])
        assert made["name"] == name
        assert name in web.get(held.inspection.get_absolute_url()).text
        for download in (web.get(held.get_absolute_url()), api.get(f"/api/v1/attachments/{held.pk}/content/")):
            assert unquote(download["Content-Disposition"]) == f"attachment; filename*=utf-8''{name}"
            assert download.getvalue() == b"%PDF"


def test_a_name_loses_what_could_mislead_and_a_long_one_keeps_its_ending(api):
    assert attach(api, "a<b>\u202efdp.exe")["name"] == "a_b_fdp.exe"
    assert attach(api, "प" * 240 + ".pdf")["name"] == "प" * 196 + ".pdf"


def test_no_name_starts_a_line_of_the_digest(db, settings, mailoutbox, monkeypatch):
    settings.EMAIL_HOST = "mail.invalid"
    monkeypatch.setattr(users, "digest_addresses", lambda: ["duty@example.org"])
    for number, mark in enumerate(BREAKS):
        [bridge] = Bridge.objects.bulk_create([Bridge(identifier=f"B{number}{mark}Forged", name=f"Mill{mark}Forged")])
        Alert.objects.create(kind="below", key=number, bridge=bridge, message=f"Low.{mark}Forged")
    digest.run(None)
    [mail] = mailoutbox
    lines = [line for line in mail.body.split("\n") if "Forged" in line]
    assert len(lines) == len(BREAKS)
    assert all(line.startswith("- ") and line.isprintable() for line in lines)
    assert mail.subject == "Betaspan: 12 new alerts"


@pytest.mark.parametrize("mark", BREAKS)
def test_no_name_starts_a_line_of_the_log(mark):
    formatter = next(handler.formatter for handler in logging.root.handlers if handler.name == "console")
    try:
        raise KeyError(1) from ValueError(f"Mill{mark}Forged")
    except KeyError:
        record = {"msg": "Assess %s", "args": (f"Mill{mark}Forged",), "exc_info": sys.exc_info(), "job": 1}
    first, *rest = formatter.format(logging.makeLogRecord(record)).split("\n")
    assert first.endswith("Forged")
    assert first.isprintable()
    assert rest
    assert all(line.startswith("    ") and line.isprintable() for line in rest)
