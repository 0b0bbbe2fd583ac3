"""The `betaspan` command. Django is loaded only by the commands that need the database."""

import argparse
import json
import os
import sys
from collections.abc import Callable, Sequence
from importlib import import_module
from importlib.metadata import version
from pathlib import Path

from betaspan._installation import collision
from core.errors import Refused
from core.schema import load_json

_ROLES = ("viewer", "inspector", "engineer", "administrator")


def main(arguments: Sequence[str] | None = None) -> int:
    """Exit status: 0 for success, 2 for refused input, 1 for any other failure."""
    if trouble := collision():
        print(trouble, file=sys.stderr)
        return 1
    parser, words = _parser(), list(sys.argv[1:] if arguments is None else arguments)
    if words[:1] == ["import"] and words[1:2] and words[1][:1] != "-" and {"-h", "--help"} & set(words):
        return import_module("betaspan.cli._kinds").print_help(words[1])
    given, extra = parser.parse_known_args(words)
    if extra and given.command != "import":
        parser.error(f"unrecognized arguments: {' '.join(extra)}")
    given.extra = extra
    try:
        status = _calc(given) if given.command == "calc" else import_module("betaspan.cli.site").run(given)
        sys.stdout.flush()
    except Refused as error:
        print(error, file=sys.stderr)
        return 2
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 0
    except KeyboardInterrupt:
        return 130
    return status


def _calc(given: argparse.Namespace) -> int:
    calculations = import_module("betaspan.calculations")
    calculations.load(given.kind)
    name = "standard input" if given.file == "-" else given.file
    try:
        text = sys.stdin.buffer.read() if given.file == "-" else Path(given.file).read_bytes()
    except OSError as error:
        raise Refused(f"{name}: {error.strerror}.") from None
    request = load_json(text, name)
    try:
        result = calculations.calculate(given.kind, request)
    except Refused as error:
        raise Refused(f"{name}: {error}") from None
    print(json.dumps(result, indent=1, allow_nan=False))
    return 0


def _port(text: str) -> int:
    if not text.isdecimal() or int(text) > 65535:
        raise argparse.ArgumentTypeError(f'"{text}" is not a port from 0 to 65535')
    return int(text)


def _add_import_arguments(command: argparse.ArgumentParser) -> None:
    """Those that every kind of import takes."""
    command.add_argument("files", metavar="FILE", nargs="+")
    command.add_argument("--json", action="store_true", help="print the counts as JSON")
    command.add_argument("--dry-run", action="store_true", help="count what would change, and change nothing")
    command.add_argument("--skip-bad-rows", action="store_true", help="import the good rows of a file with bad ones")
    command.add_argument(
        "--map",
        metavar="FIELD=COLUMN",
        nargs="+",
        action="extend",
        default=[],
        help="name a column; FIELD= leaves one out, and identifier=A+B makes a key of two",
    )
    command.add_argument("--match", default="", metavar="NAME", help="read the file by a match saved in the browser")


def _add_people(add: Callable[[str, str], argparse.ArgumentParser]) -> None:
    user = add("user", "Give a user a new password, and print it. A new user is a viewer.")
    token = add("token", "Make an API token, and print it. The user's others go on working. A new user is a viewer.")
    for command in (user, token):
        command.add_argument("user", metavar="USER")
        command.add_argument("--role", choices=_ROLES, help="give the user this role")
    token.add_argument("--name", default="", help="what the token is for")
    token.add_argument("--expires", default="", metavar="WHEN", help="a last day, as 2030-12-31, or a number of days")

    command = add("tokens", "List API tokens, or revoke one.")
    command.add_argument("user", metavar="USER", nargs="?", help="only this user's")
    command.add_argument("--revoke", type=int, metavar="ID", help="end this token")
    command.add_argument("--json", action="store_true", help="print the list as JSON")

    command = add("limit", "Show, set or lift the limit on the bridges that a user may change.")
    command.add_argument("user", metavar="USER")
    either = command.add_mutually_exclusive_group()
    either.add_argument(
        "--select",
        action="append",
        metavar="FILTER=VALUE",
        help="the bridges, as in county=510, attribute=Town:Ayer or selection=ID; may be repeated",
    )
    either.add_argument("--lift", action="store_true", help="let the user change every bridge again")


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser("betaspan", description="Reliability of road and railway bridges.")
    parser.add_argument("--version", action="version", version=version("betaspan"))
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")

    def add(name: str, text: str) -> argparse.ArgumentParser:
        return commands.add_parser(name, help=text, description=text, allow_abbrev=False)

    for name, text in (("demo", "Serve the example data."), ("serve", "Serve your own data.")):
        command = add(name, text)
        command.add_argument("--port", type=_port, default=8000)
        if name == "serve":
            command.add_argument("--host", default="127.0.0.1", help="the address to listen on")

    command = add("import", "Import files: all of them, or none.")
    command.epilog = "A kind's own options, such as --site NAME, follow the files: betaspan import KIND --help"
    command.add_argument("kind", metavar="KIND", help="bridges, inspections, axle-loads, and others")
    _add_import_arguments(command)

    command = add("undo", "Take an import back, keeping whatever has been edited since.")
    command.add_argument("job", metavar="JOB", type=int, help="the number that the import printed")
    command.add_argument("--json", action="store_true", help="print the counts as JSON")

    command = add("assess", "Assess the bridges that have changed, and wait.")
    command.add_argument("--all", action="store_true", help="recalculate every bridge")
    command.add_argument("--json", action="store_true", help="print the counts as JSON")

    command = add("export", "Write a list to standard output.")
    command.add_argument("kind", metavar="KIND", help="bridges, assessments, inspections, and others")
    command.add_argument(
        "--format", choices=("csv", "xlsx", "json", "geojson", "xml"), default="csv", help="xml is FHWA's, for elements"
    )
    command.add_argument(
        "--select",
        action="append",
        metavar="FILTER=VALUE",
        help="only some bridges, as in district=3, attribute=Town:Ayer or selection=ID; may be repeated",
    )
    command.add_argument("--event", default="", metavar="ID", help="for shaking: this earthquake, and not the latest")

    command = add("calc", "One calculation, JSON to JSON, with no database.")
    command.add_argument("kind", metavar="KIND", help=", ".join(import_module("betaspan.calculations").KINDS))
    command.add_argument("file", metavar="FILE", help="- is standard input")

    _add_people(add)

    add("worker", "Run a Celery worker on REDIS_URL.").add_argument("--concurrency", type=int, default=2)
    add("beat", "Run Celery beat on REDIS_URL, which starts the schedules.")
    add("migrate", "Create the database, or bring it up to date. Every other command does this too.")
    add("health", "Exit with 0 if the disk, the database and any Redis are fit for use, or else say why not.")
    add("backup", "Copy the database and the attachments to one file. Betaspan may be running.").add_argument("file")
    command = add("restore", "Bring a backup back, into SQLite or PostgreSQL. Stop Betaspan first.")
    command.add_argument("file")
    command.add_argument("--overwrite", action="store_true", help="replace the data that is there, after copying it")

    command = add("thin", "Remove old assessments that are neither current nor signed.")
    command.add_argument("--months", type=int, metavar="N", help="keep all of the last N months; default: the setting")
    command.add_argument("--dry-run", action="store_true", help="count what would be removed, and remove nothing")
    command.add_argument("--json", action="store_true", help="print the counts as JSON")
    return parser
