"""One bridge's future condition with no further work, for its page and the API."""

from dataclasses import dataclass

from inventory.models import Inspection
from reliability import _condition
from reliability.assumptions import _OVERALL
from reliability.engine._condition import IN_CLASS
from reliability.engine.probability import FloatArray
from reliability.services._condition_forecast import YEARS_AHEAD
from reliability.services.loading import load


@dataclass(frozen=True)
class Part:
    """The `rating` that it was last found in or restored to, in `year`, and its `chances` [year, class]."""

    name: str
    rating: int
    year: int
    chances: FloatArray


@dataclass(frozen=True)
class Chances:
    """`whole` is [year, class], for the lowest of the parts."""

    years: list[int]
    whole: FloatArray
    parts: list[Part]


def of_bridge(bridge_id: int) -> Chances | None:
    """As `Forecaster` gives it, from today's records, without the work of β. None if its condition is unknown."""
    loaded = load([bridge_id])
    given = loaded.inputs.get(bridge_id)
    if given is None or (state := _condition.state_of(given, loaded.assumptions)) is None:
        return None
    years = list(range(given.year, given.year + YEARS_AHEAD + 1))
    (outlook,) = _condition.outlooks([(state, ())], loaded.assumptions, years[0], years[-1])
    parts = [Part(*seen, (outlook.parts[seen.part] @ IN_CLASS).clip(0, 1)) for seen in state.parts]
    parts.sort(key=lambda part: (*Inspection.RATINGS, _OVERALL).index(part.name))
    return Chances(years, outlook.classes, parts)
