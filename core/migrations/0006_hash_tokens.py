"""Replace each token by its digest, and end the tokens and sign-ins of users who are already deactivated."""

import hashlib
import logging
import shutil
from contextlib import suppress
from pathlib import Path
from typing import Any

from django.contrib.sessions.backends.db import SessionStore
from django.db import OperationalError, migrations
from django.utils import timezone


def hash_tokens(apps: Any, editor: Any) -> None:
    plain, hashed = apps.get_model("authtoken", "Token"), apps.get_model("core", "ApiToken")
    hashed.objects.bulk_create(
        [
            hashed(
                user_id=token.user_id,
                name="From an earlier release",
                digest=hashlib.sha256(token.key.encode()).hexdigest(),
                ending=token.key[-4:] if len(token.key) >= 40 else "",
                created_at=token.created,
            )
            for token in plain.objects.filter(user__is_active=True).order_by("created")
        ],
        ignore_conflicts=True,
    )
    if editor.connection.vendor == "postgresql":
        editor.connection.check_constraints()  # a restore runs later migrations in this same transaction
        editor.execute("TRUNCATE authtoken_token")  # DELETE would leave the rows in the table's file
    else:
        editor.execute("PRAGMA secure_delete = ON")
        editor.execute("DELETE FROM authtoken_token")


def end_sign_ins(apps: Any, editor: Any) -> None:
    inactive = {
        str(pk) for pk in apps.get_model("auth", "User").objects.filter(is_active=False).values_list("pk", flat=True)
    }
    if inactive:
        for session in apps.get_model("sessions", "Session").objects.filter(expire_date__gt=timezone.now()):
            if SessionStore().decode(session.session_data).get("_auth_user_id") in inactive:
                session.delete()


def scrub(apps: Any, editor: Any) -> None:
    """SQLite may hold older copies of the keys, in pages that it has freed and in its write-ahead log."""
    connection = editor.connection
    if connection.vendor != "sqlite" or connection.in_atomic_block:
        return
    if apps.get_model("core", "ApiToken").objects.exists() and (cause := _vacuum(editor)):
        logging.getLogger("core").warning(
            "The database's unused space was not cleared (%s), so it may still hold the keys of tokens. "
            "Nothing else is affected. To be sure, replace those tokens.",
            cause,
        )
    with suppress(OperationalError):  # SQLite does it later
        editor.execute("PRAGMA wal_checkpoint(TRUNCATE)")


def _vacuum(editor: Any) -> str:
    """Why it was not done, if so. It writes a temporary copy of the database, and then another into the log."""
    try:
        path = Path(editor.connection.settings_dict["NAME"])
        if path.is_file() and shutil.disk_usage(path.parent).free < (needed := 2 * path.stat().st_size):
            return f"that takes {needed / 2**20:,.0f} MB of free disk"
        editor.execute("VACUUM")
    except (OperationalError, OSError) as error:
        return str(error)
    return ""


class Migration(migrations.Migration):
    atomic = False  # VACUUM cannot run in a transaction. Each step is harmless when repeated.

    dependencies = [
        ("core", "0005_access"),
        ("authtoken", "0004_alter_tokenproxy_options"),
        ("sessions", "0001_initial"),
    ]

    operations = [
        migrations.RunPython(hash_tokens, migrations.RunPython.noop, atomic=True),
        migrations.RunPython(end_sign_ins, migrations.RunPython.noop, atomic=True),
        migrations.RunPython(scrub, migrations.RunPython.noop, atomic=False),
    ]
