"""The commands that look after an installation."""

import argparse
import os
import sys
from pathlib import Path

from django.db import DatabaseError
from redis import Redis, RedisError

from core.backup import archive, restoring
from core.models import Job


def run_migrate(given: argparse.Namespace) -> int:
    print("The database is up to date.")
    return 0


def run_health(given: argparse.Namespace) -> int:
    try:
        Job.objects.exists()
        if address := os.environ.get("REDIS_URL"):
            Redis.from_url(address, socket_timeout=5, socket_connect_timeout=5).ping()
    except (DatabaseError, RedisError) as error:
        print(error, file=sys.stderr)
        return 1
    return 0


def run_backup(given: argparse.Namespace) -> int:
    manifest = archive.write(Path(given.file))
    for name in manifest["missing_files"]:
        print(f"warning: the attachment file {name} is missing from the data folder.", file=sys.stderr)
    print(f"Backed up {_contents(manifest)} to {given.file}")
    return 0


def run_restore(given: argparse.Namespace) -> int:
    manifest, kept = restoring.restore(Path(given.file), overwrite=given.overwrite)
    print(f"Restored {_contents(manifest)}, as of {manifest['made_at']}.")
    if kept:
        print(f"What was there before is in {kept}")
    return 0


def _contents(manifest: archive.Manifest) -> str:
    return f"{sum(table['rows'] for table in manifest['tables'].values()):,} rows and {len(manifest['files']):,} files"
