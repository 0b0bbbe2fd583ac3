"""The severe load-bearing elements among a bridge's inputs."""

from collections.abc import Collection, Mapping
from datetime import date

from inventory._elements import in_force
from reliability.inputs import Severe, Work


def load(bridge_ids: Collection[int], works: Mapping[int, tuple[Work, ...]]) -> dict[int, tuple[Severe, ...]]:
    """In one query. Only a later inspection of the element, or a replacement of the structure, clears one."""
    replacements = {pk: [date.fromisoformat(work.date) for work in done if work.renew] for pk, done in works.items()}
    return {
        pk: tuple(Severe(row.element, day.isoformat()) for day, row in history.in_force if in_force.is_severe(row))
        for pk, history in in_force.histories(bridge_ids, replacements).items()
    }
