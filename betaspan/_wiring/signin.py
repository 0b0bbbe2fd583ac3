"""Temporary wiring."""

import os
from typing import Any


def settings(g: dict[str, Any]) -> None:
    from core._access import options

    g["SINGLE_SIGN_ON"] = options.read(os.environ)
    g["REST_FRAMEWORK"]["DEFAULT_AUTHENTICATION_CLASSES"][0] = "core._access.authentication.HashedTokenAuthentication"


def commands(add: Any, existing: Any) -> None:
    command = existing["token"]
    command.description = "Make an API token, and print it. The user's others go on working. A new user is a viewer."
    command.add_argument("--name", default="", help="what the token is for")
    command.add_argument("--expires", default="", metavar="WHEN", help="a last day, as 2030-12-31, or a number of days")
    command.set_defaults(module="_tokens")

    command = add("tokens", "List API tokens, or revoke one.")
    command.add_argument("user", metavar="USER", nargs="?", help="only this user's")
    command.add_argument("--revoke", type=int, metavar="ID", help="end this token")
    command.add_argument("--json", action="store_true", help="print the list as JSON")
    command.set_defaults(module="_tokens")
