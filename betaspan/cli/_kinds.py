"""Each kind of import's own options, which its app registers."""

import argparse
import os
import sys
from importlib import import_module
from typing import TYPE_CHECKING

import django

from betaspan.cli import _add_import_arguments
from core.errors import Refused

if TYPE_CHECKING:
    from core.importing import Importer


def parser_of(kind: str) -> argparse.ArgumentParser:
    importing = import_module("core.importing")
    if kind not in importing.IMPORTERS:
        raise Refused(f'"{kind}" is not a kind of import. The kinds are {", ".join(importing.IMPORTERS)}.')
    importer: Importer = importing.IMPORTERS[kind]
    parser = argparse.ArgumentParser(f"betaspan import {kind}", description=importer.description, allow_abbrev=False)
    if importer.fields:
        parser.epilog = f"The fields for --map are {', '.join(importer.fields)}."
    for title, options in (
        ("its own options", importer.options),
        ("how the file is written", importing.READING_OPTIONS),
    ):
        group = parser.add_argument_group(title)
        for option in options:
            text = f"{option.label}. {option.help}".strip().replace("%", "%%")
            group.add_argument(f"--{option.name.replace('_', '-')}", choices=option.choices or None, help=text)
    return parser


def print_help(kind: str) -> int:
    os.environ.setdefault("DJANGO_SETTINGS_MODULE", "betaspan.settings")
    try:
        django.setup()
        parser = parser_of(kind)
    except (Refused, OSError) as error:
        print(error, file=sys.stderr)
        return 2
    _add_import_arguments(parser)
    parser.print_help()
    return 0
