"""PostgreSQL's planner, set for a database that is on a solid-state disk or in memory, and for short queries."""

from typing import Any

# By its defaults it reads the whole stock to find one district's rows, and compiles a query for longer than it runs.
_SETTINGS = {"random_page_cost": "1.1", "jit": "off"}


def tune(connection: Any, **signal: Any) -> None:
    """The receiver for a new connection. A value that the operator has set, in any way, stands."""
    if connection.vendor == "postgresql":
        connection.connection.execute(
            "SELECT set_config(name, wanted, false) FROM unnest(%s::text[], %s::text[]) AS given (name, wanted) "
            "JOIN pg_settings USING (name) WHERE source = 'default'",
            [list(_SETTINGS), list(_SETTINGS.values())],
        )
