"""An inspection's photographs and documents."""

import threading
import uuid
from contextlib import suppress
from typing import Any

from django.conf import settings
from django.core.exceptions import ValidationError
from django.core.signals import request_finished
from django.db import DatabaseError, models, transaction
from django.dispatch import receiver
from django.urls import reverse

from core import _faults, _names
from inventory.models.records import Inspection

MAX_BYTES = 100 * 1024**2
# Only these are shown in the page. Anything else is downloaded, so that no file can run as part of the site.
_IMAGES = {b"\xff\xd8\xff": "image/jpeg", b"\x89PNG\r\n\x1a\n": "image/png", b"GIF8": "image/gif"}
_LONGEST_NAME = 200


class _Unconfirmed(threading.local):
    """The files that this thread has stored, or begun to, and whose rows are not yet committed."""

    def __init__(self) -> None:
        self.names: set[str] = set()


_unconfirmed = _Unconfirmed()
_names.keep_uploads_whole()


def _stored_name(attachment: "Attachment", name: str) -> str:
    _unconfirmed.names.add(stored := uuid.uuid4().hex)
    return stored


def check_size(upload: Any) -> None:
    if (upload.size or 0) > MAX_BYTES:
        raise ValidationError(f"{upload.name} is larger than the limit of {MAX_BYTES >> 20} MB.")


class Attachment(models.Model):
    """A stored file is never changed or removed, so that a backup finds every file that its rows name."""

    inspection = models.ForeignKey(Inspection, models.CASCADE, related_name="attachments")
    file = models.FileField(upload_to=_stored_name, editable=False)
    name = models.CharField(max_length=_LONGEST_NAME)
    size = models.BigIntegerField(editable=False)
    image_type = models.CharField(max_length=20, blank=True, editable=False)
    updated_at = models.DateTimeField(auto_now=True)

    class Meta:
        ordering = ["pk"]

    def __str__(self) -> str:
        return self.name

    def get_absolute_url(self) -> str:
        return reverse("attachment", args=[self.pk])

    @classmethod
    def keep(cls, inspection: Inspection, upload: Any) -> "Attachment":
        start = upload.read(16)
        upload.seek(0)
        image_type = next((kind for mark, kind in _IMAGES.items() if start.startswith(mark)), "")
        name = _names.file_name(upload.name, _LONGEST_NAME)
        with _faults.writing(settings.MEDIA_ROOT):
            kept = cls.objects.create(
                inspection=inspection, file=upload, name=name, size=upload.size, image_type=image_type
            )
        transaction.on_commit(lambda: _unconfirmed.names.discard(str(kept.file.name)))
        return kept


@receiver(request_finished)
def _discard_unconfirmed(**signal: Any) -> None:
    """A transaction that fails, as on a full disk, takes back its rows but not their files."""
    names, _unconfirmed.names = _unconfirmed.names, set()
    if names:
        with suppress(DatabaseError, OSError):
            for name in names - set(Attachment.objects.filter(file__in=names).values_list("file", flat=True)):
                (settings.MEDIA_ROOT / name).unlink(missing_ok=True)
