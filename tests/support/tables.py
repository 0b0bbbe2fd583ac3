"""The whole database as plain values, to compare one moment with another."""

import json

from django.apps import apps
from django.core.files.uploadedfile import SimpleUploadedFile

from core import exporting, uploads
from core._undo import service
from core.roles import Role, ensure_user
from tests.support.data import settle

# Accounts, jobs and the history only grow; so do assessments. The policy holds a stamp of when ratings last changed.
_APART = ("core.", "auth.", "authtoken.", "sessions.", "axes.", "reliability.assessment", "reliability.policy")
_APART += ("reliability.grouphealth",)  # stamped, as the policy is
_MOVING = ("revision", "updated_at", "epoch")


def all_tables(apart=()):
    return {
        model._meta.label_lower: list(
            model._base_manager.order_by("pk").values(
                *(field.attname for field in model._meta.concrete_fields if field.name not in _MOVING)
            )
        )
        for model in apps.get_models(include_auto_created=True)
        if not model._meta.label_lower.startswith((*_APART, *apart))
    }


def exports(*kinds):
    return {kind: json.loads(b"".join(exporting.write("json", exporting.EXPORTS[kind]()))) for kind in kinds}


def imported(content, kind="bridges", name="file.csv", **arguments):
    """The finished job of an import, after all that follows from it."""
    file = SimpleUploadedFile(name, content if isinstance(content, bytes) else content.encode())
    job = uploads.start_job(uploads.keep(kind, [file], arguments), ensure_user("engineer", Role.ENGINEER))
    settle()
    job.refresh_from_db()
    assert job.state == "done", job.error
    return job


def undone(job):
    """The result of undoing an import, after all that follows from it."""
    undo = service.start(job, ensure_user("engineer", Role.ENGINEER))
    settle()
    undo.refresh_from_db()
    assert undo.state == "done", undo.error
    return undo.result
