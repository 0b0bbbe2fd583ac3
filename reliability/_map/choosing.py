"""Which of the atlas's bridges the list's filters choose."""

from collections.abc import Callable
from typing import Any

import numpy as np
from django.core.exceptions import EmptyResultSet
from django.db import connection
from django.db.models import QuerySet

from inventory.models import Bridge
from reliability._map.atlas import STATUSES, Atlas
from reliability.filters import StandingFilter

_REMEMBERED = 32
_AT_HAND: dict[tuple[str, Any], Callable[[Atlas], Any]] = {
    ("status", "below"): lambda atlas: atlas.column("status") == STATUSES.index("below"),
    ("status", "due"): lambda atlas: atlas.column("status") == STATUSES.index("due"),
    ("status", "above"): lambda atlas: atlas.column("status") == STATUSES.index("above"),
    ("concern", "none"): lambda atlas: atlas.column("assessed") & ~atlas.column("concern"),
    ("in_use", True): lambda atlas: ~atlas.column("closed"),
    ("scour_known", True): lambda atlas: ~atlas.column("scour_unknown"),
}
"""Filters that most of a stock may pass, which would take the database a second. A test holds them to the list's."""


def chosen_by(filters: StandingFilter, atlas: Atlas) -> Any:
    """`filters` must have been validated."""
    chosen, values = np.ones(len(atlas.ids), bool), filters.form.cleaned_data
    for (name, value), holds in _AT_HAND.items():
        if values.get(name) == value:
            chosen &= holds(atlas)
            values[name] = None
    bridges = filters.qs
    return chosen & _among(atlas, bridges) if bridges.query.where else chosen


def _among(atlas: Atlas, bridges: QuerySet[Bridge]) -> Any:
    """The ids come as one text, since a row for each would take several times as long as finding them."""
    try:
        query, values = bridges.order_by().values("pk").query.sql_with_params()
    except EmptyResultSet:
        return False
    if (found := atlas.matches.get(key := repr((query, values)))) is None:
        joined = "string_agg(id::text, ',')" if connection.vendor == "postgresql" else "group_concat(id)"
        with connection.cursor() as cursor:
            cursor.execute(f"WITH found (id) AS ({query}) SELECT {joined} FROM found", values)
            found = np.isin(atlas.ids, np.fromstring(cursor.fetchone()[0] or "", np.int64, sep=","))
        if len(atlas.matches) >= _REMEMBERED:
            atlas.matches.clear()
        atlas.matches[key] = found
    return found
