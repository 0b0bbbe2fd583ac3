"""An inspection's photographs and documents."""

import uuid
from typing import Any

from django.core.exceptions import ValidationError
from django.db import models
from django.urls import reverse

from core.exporting import safe_name
from inventory.models.records import Inspection

MAX_BYTES = 100 * 1024**2
# Only these are shown in the page. Anything else is downloaded, so that no file can run as part of the site.
_IMAGES = {b"\xff\xd8\xff": "image/jpeg", b"\x89PNG\r\n\x1a\n": "image/png", b"GIF8": "image/gif"}


def _stored_name(attachment: "Attachment", name: str) -> str:
    return uuid.uuid4().hex


def check_size(upload: Any) -> None:
    if (upload.size or 0) > MAX_BYTES:
        raise ValidationError(f"{upload.name} is larger than the limit of {MAX_BYTES >> 20} MB.")


class Attachment(models.Model):
    """A stored file is never changed or removed, so that a backup finds every file that its rows name."""

    inspection = models.ForeignKey(Inspection, models.CASCADE, related_name="attachments")
    file = models.FileField(upload_to=_stored_name, editable=False)
    name = models.CharField(max_length=200)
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
        return cls.objects.create(
            inspection=inspection, file=upload, name=safe_name(upload.name), size=upload.size, image_type=image_type
        )
