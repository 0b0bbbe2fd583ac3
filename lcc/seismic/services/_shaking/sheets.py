"""The list of bridges to inspect, as a file and as the API's records."""

from typing import Any

from core.errors import Refused
from core.exporting import Sheet
from core.formatting import count
from inventory._selection import WHOLE, Selection
from lcc.seismic.engine import hazus
from lcc.seismic.services._shaking import exposure
from lcc.seismic.services._shaking.situation import Row, Situation
from networks.models import CostBasis

COLUMNS = (
    *("order", "bridge", "region", "name", "latitude", "longitude", "sa_1s_g", *hazus.STATES, "likeliest", "basis"),
    *("traffic", "hazus_class", "expected_loss", "reason"),
)


def values(row: Row) -> list[Any]:
    basis = "found" if row.finding else "unknown" if row.reason else "estimated"
    reaching: Any = row.reaching or [None] * len(hazus.STATES)
    return [
        *(row.order, row.identifier, row.region or None, row.name or None, row.latitude, row.longitude, row.sa_1s_g),
        *reaching,
        *(row.likeliest, basis, row.finding and row.finding.traffic, row.hazus_class, row.expected_loss),
        row.reason or None,
    ]


def sheet(situation: Situation, places: Any) -> Sheet:
    """Every row names its earthquake, so that a scenario's list cannot pass for a real one."""
    quake, unknown = situation.quake, len(situation.groups["unknown"])
    shared = [CostBasis.current().currency, quake.event_id, quake.nature]
    warnings = {
        f"{quake.name} is a scenario, not an actual earthquake.": quake.is_scenario,
        f"The damage of {count(unknown, 'bridge')} is unknown, which is not the same as none.": unknown,
    }
    return Sheet(
        "scenario shaking" if quake.is_scenario else "shaking",
        (*COLUMNS, "currency", "event", "event_type"),
        (values(row) + shared for row in situation.rows(places)),
        warnings=[text for text, applies in warnings.items() if applies],
    )


def latest(selection: Selection = WHOLE, event_id: str = "") -> Sheet:
    """For the earthquake whose ShakeMap was imported last, of all or of those with this id."""
    held = exposure.earthquakes()
    if (quake := (held.filter(event_id=event_id) if event_id else held).first()) is None:
        if ids := ", ".join(held.values_list("event_id", flat=True)[:20]):
            raise Refused(f'There is no earthquake "{event_id}". There is {ids}.')
        raise Refused("There is no ShakeMap yet. Import one: betaspan import shakemap FILE")
    situation = Situation(quake, selection)
    return sheet(situation, situation.places())
