"""Whose an upload or a job is, and who else may open or act on it."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from django.core.exceptions import PermissionDenied
from django.core.files.uploadedfile import UploadedFile

from core import _guarding, importing, uploads
from core.models import Job, Upload
from core.roles import Role, denial, role_of


def import_denial(user: Any, importer: importing.Importer) -> str:
    limit = _guarding.limit()
    return denial(user, importer.role) or (limit.import_denial(importer.kind) if limit else "")


def check_import(user: Any, importer: importing.Importer) -> None:
    if reason := import_denial(user, importer):
        raise PermissionDenied(reason)


def keep(user: Any, kind: str, files: Sequence[UploadedFile], arguments: dict[str, Any]) -> Upload:
    upload = uploads.keep(kind, files, arguments)
    _owner_file(upload).write_text(str(user.pk))
    return upload


def _owner_file(upload: Upload) -> Path:
    """It lies beside the files, and goes with them."""
    return upload.folder / "owner"


def _acts_for_all(user: Any) -> bool:
    return role_of(user) >= Role.ENGINEER and not _guarding.limit()


def may_open(user: Any, upload: Upload) -> bool:
    """An upload that names no owner is that of whoever first ran it."""
    if _acts_for_all(user):
        return True
    try:
        return _owner_file(upload).read_text() == str(user.pk)
    except OSError:
        jobs = Job.objects.filter(kind="import", parameters__upload=str(upload.pk)).order_by("pk")
        return jobs.values_list("created_by", flat=True).first() == user.pk


def match_denial(user: Any) -> str:
    """Why `user` may not save a match, which is then applied to everyone's files."""
    if _acts_for_all(user):
        return ""
    return "A saved match is applied to everyone's files, so only an engineer for all the bridges can save one."


def job_denial(user: Any, job: Job) -> str:
    """Why a limited user may not cancel, retry or undo `job`, whatever their role."""
    if job.created_by_id == user.pk or not (limit := _guarding.limit()):
        return ""
    return f"This job is not yours, and you may change only these bridges: {limit}."
