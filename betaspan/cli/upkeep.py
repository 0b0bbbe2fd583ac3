"""The commands that look after an installation."""

import argparse
import sys
from pathlib import Path

from betaspan.cli._telling import tidy_when_terminated
from core import _health
from core.backup import archive, restoring


def run_migrate(given: argparse.Namespace) -> int:
    print("The database is up to date.")
    return 0


def run_health(given: argparse.Namespace) -> int:
    faults = _health.faults()
    sys.stderr.writelines(f"{fault}\n" for fault in faults)
    return 1 if faults else 0


def run_backup(given: argparse.Namespace) -> int:
    with tidy_when_terminated():
        manifest = archive.write(Path(given.file))
    for name in manifest["missing_files"]:
        print(f"warning: the attachment file {name} is missing from the data folder.", file=sys.stderr)
    print(f"Backed up {_contents(manifest)} to {given.file}")
    return 0


def run_restore(given: argparse.Namespace) -> int:
    with tidy_when_terminated():
        manifest, kept = restoring.restore(Path(given.file), overwrite=given.overwrite)
    print(f"Restored {_contents(manifest)}, as of {manifest['made_at']}.")
    if kept:
        print(f"What was there before is in {kept}")
    return 0


def _contents(manifest: archive.Manifest) -> str:
    return f"{sum(table['rows'] for table in manifest['tables'].values()):,} rows and {len(manifest['files']):,} files"
