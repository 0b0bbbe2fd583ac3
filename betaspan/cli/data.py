"""The commands that import, assess and export, and those for users."""

import argparse
import json
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from betaspan.cli import _tokens
from betaspan.cli._kinds import parser_of
from core import exporting, importing, jobs, roles, users
from core._later import later
from core._undo.service import recorded
from core.errors import Refused
from core.models import Job, State
from core.tables.problems import LISTED, BadRows, Problems
from reliability.services import _health, assessing, snapshot

_NOT_ASSESSABLE = """\
A bridge that is not assessable has no reliability index, most often because it has no load rating. An unrated bridge
still has its concerns, its forecast of condition, an estimated collapse rate, and a place in budgets and programmes.
  Each bridge's reason:  betaspan export assessments
  Which to rate first:   betaspan export rate-first
  To add load ratings:   betaspan import ratings FILE"""


def run_import(given: argparse.Namespace) -> int:
    parser = parser_of(given.kind)
    problems = Problems()
    with _listing(problems), assessing.held(), Progress() as progress, recorded(given.files) as record:
        result = importing.run(
            given.kind,
            [(Path(name), Path(name).name) for name in given.files],
            options={name: value for name, value in vars(parser.parse_args(given.extra)).items() if value},
            mapping=importing.parse_mapping(given.map),
            dry_run=given.dry_run,
            skip_bad_rows=given.skip_bad_rows,
            progress=progress.show,
            match=given.match,
            problems=problems,
        )
    result["job"] = record(result, problems)
    del result["url"]
    _report(result, ("created", "updated", "unchanged", "rejected"), result["warnings"], given.json)
    if given.dry_run:
        print("This was a dry run. Nothing was changed.", file=sys.stderr)
    else:
        print(f"This was job {result['job']}. To take it back: betaspan undo {result['job']}", file=sys.stderr)
    return 0


@contextmanager
def _listing(problems: Problems) -> Iterator[None]:
    """Messages name only the first bad rows. On the command line there is room for all."""
    try:
        yield
    except BadRows:
        raise Refused("\n".join(f"{problem}." for problem in problems.bad) + " Nothing was imported.") from None
    if len(problems.bad) > LISTED:
        sys.stderr.writelines(f"{problem}; row skipped.\n" for problem in problems.bad[LISTED:])


def run_assess(given: argparse.Namespace) -> int:
    job = wait_for(assessing.start(recalculate=given.all))
    if job.state != State.DONE:
        print(job.error or "The assessment was cancelled.", file=sys.stderr)
        return 1
    snapshot.refresh()
    if following := _health.running():
        wait_for(following)
    _report(job.result, ("assessed", "unchanged", "not_assessable", "failed"), job.result["failures"], given.json)
    if job.result["not_assessable"] and not given.json:
        sys.stdout.flush()
        print(_NOT_ASSESSABLE, file=sys.stderr)
    return 1 if job.result["failed"] else 0


def run_export(given: argparse.Namespace) -> int:
    if given.kind not in exporting.EXPORTS:
        raise Refused(f'"{given.kind}" is not a kind of export. The kinds are {", ".join(exporting.EXPORTS)}.')
    if given.kind == "assessments" and (stale := assessing.stale().count()):
        print(f"warning: {stale:,} bridges have no up-to-date assessment. Run: betaspan assess", file=sys.stderr)
    select, event = getattr(given, "select", None) or [], getattr(given, "event", "")
    selected = later("betaspan.cli._selected.sheet")
    sheet = selected(given.kind, select, event) if select or event else exporting.EXPORTS[given.kind]()
    sys.stderr.writelines(f"warning: {warning}\n" for warning in sheet.warnings)
    sys.stdout.buffer.writelines(exporting.write(given.format, sheet))
    return 0


def run_token(given: argparse.Namespace) -> int:
    return _tokens.run_token(given)


def run_user(given: argparse.Namespace) -> int:
    print(users.new_password(_user(given)))
    return 0


def wait_for(job: Job) -> Job:
    started = time.monotonic()

    def show(job: Job) -> None:
        waiting = job.state == State.QUEUED and time.monotonic() - started > 10
        progress.show(
            job.percent, 100, "Waiting for a worker; start one with: betaspan worker" if waiting else job.title
        )
        if time.monotonic() - started > jobs.LEASE.total_seconds():
            jobs.requeue_abandoned()

    with Progress() as progress:
        return jobs.wait(job, show)


class Progress:
    """Progress on standard error: one line that is rewritten on a terminal, and elsewhere a line for each stage."""

    _last = ""

    def __enter__(self) -> "Progress":
        return self

    def __exit__(self, *error: object) -> None:
        if sys.stderr.isatty():
            print("\r" + " " * len(self._last), end="\r", file=sys.stderr)

    def show(self, done: int, total: int, stage: str) -> None:
        if not sys.stderr.isatty():
            if stage != self._last:
                print(stage, file=sys.stderr)
            self._last = stage
        elif (text := f"{stage}: {100 * done // max(total, 1)}%") != self._last:
            print("\r" + text.ljust(len(self._last)), end="", file=sys.stderr, flush=True)
            self._last = text


def _user(given: argparse.Namespace) -> Any:
    return roles.ensure_user(given.user, roles.Role[given.role.upper()] if given.role else None)


def _report(result: dict[str, Any], counts: tuple[str, ...], warnings: list[str], as_json: bool) -> None:
    if as_json:
        print(json.dumps(result, indent=1))
        return
    for warning in warnings:
        print(f"warning: {warning}", file=sys.stderr)
    print(", ".join(f"{result[name]:,} {name.replace('_', ' ')}" for name in counts) + ".")
