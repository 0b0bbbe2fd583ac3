"""Temporary."""

from typing import Any


def settings(g: dict[str, Any]) -> None:
    g["LIMIT_OF_USER"] = "betaspan._rights.rules.limit_of"
    place = g["MIDDLEWARE"].index("core.middleware.HistoryMiddleware")
    g["MIDDLEWARE"].insert(place, "betaspan._rights.pages.LimitMiddleware")
    g["TEMPLATES"][0]["OPTIONS"]["context_processors"].append("betaspan._rights.pages.context")


def commands(add: Any, existing: Any) -> None:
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
    command.set_defaults(module="_limit")
