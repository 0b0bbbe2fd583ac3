"""The interface of a failure mode: parameters and records in, β for each year and its basis out."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

from pydantic import BaseModel

from reliability.engine.basis import Basis
from reliability.engine.effects import Effect
from reliability.engine.probability import FloatArray
from reliability.inputs import Inputs, Line, Work, year_of


class CannotAssess(Exception):
    """A model that lacks something. The message tells the user what to add."""


@dataclass(frozen=True)
class Curve:
    """One mode's β. Every array has a value a year and ends in `Inputs.last_year`; NaN is unknown.

    `annual` is None only where no annual value can be given. `lower` and `upper` enclose β in the way that `band`
    says. `others` are further named curves to draw, `details` is JSON for the mode's panel, and `line` replaces
    the usual acceptance line of the mode's kind.
    """

    basis: Basis
    beta: FloatArray
    annual: FloatArray | None
    lower: FloatArray | None = None
    upper: FloatArray | None = None
    band: str = ""
    others: dict[str, FloatArray] = field(default_factory=dict)
    details: dict[str, Any] = field(default_factory=dict)
    marks: Sequence[str] = ()
    warnings: Sequence[str] = ()
    line: Line | None = None


@dataclass(frozen=True)
class Case:
    """What a mode calculates from, beside its parameters. `planned` are effects that are not in the records."""

    inputs: Inputs
    planned: Sequence[Effect] = ()
    data: Any = None


@dataclass(frozen=True)
class Mode:
    """A kind of failure model.

    `calculate` takes validated parameters and a `Case`, and may raise `CannotAssess`. `panel` turns a curve's
    details and the target β into the context of `template`. `load` gives, for some bridges' ids, each one's JSON
    from records that `Inputs` does not hold; it arrives as `Case.data`. `initial` suggests parameters for a new model.

    Parameters that name other records need the last four. `choices` lists what each such field may hold, `check`
    raises `FieldError` for anything else, `resolve` gives the `Case.data` of one bridge id and its parameters, and
    `saved` is told of a stored model.
    """

    kind: str
    label: str
    description: str
    schema: type[BaseModel]
    usual_line: str
    calculate: Callable[[Any, Case], Curve]
    template: str
    panel: Callable[[dict[str, Any], float], dict[str, Any]] = lambda details, target: details
    load: Callable[[list[int]], dict[int, Any]] | None = None
    initial: Callable[[Inputs], dict[str, Any]] = lambda inputs: {}
    replaces_screening: bool = True
    choices: Callable[[], dict[str, list[str]]] = dict
    check: Callable[[Any], None] = lambda parameters: None
    resolve: Callable[[int, dict[str, Any]], Any] | None = None
    saved: Callable[[int, dict[str, Any]], None] = lambda bridge_id, parameters: None


MODES: dict[str, Mode] = {}


def register(mode: Mode) -> None:
    MODES[mode.kind] = mode


def recorded_effects(
    works: Sequence[Work], *, capacity_found: Sequence[str | None] = (), load_found: Sequence[str | None] = ()
) -> list[Effect]:
    """The effects of work done. None is a renewal, because a detailed model sees only the records since the last.

    A factor stops at the next replacement, or when a measurement has taken it in, so that it is not counted twice.
    The two sequences hold the dates on which capacity and load were measured.
    """
    effects = []
    for work in works:
        renewals = [other.date for other in works if other.renew and other.date > work.date]
        renewal, capacity, load = (
            min((year_of(date, 0) for date in (*dates, *renewals) if date and date >= work.date), default=None)
            for dates in ((), capacity_found, load_found)
        )
        year = year_of(work.date, 0)
        upkeep = (work.ageing_factor, min(work.ageing_years, renewal - year) if renewal else work.ageing_years)
        factors = (work.load_factor, work.capacity_factor)
        effects.append(Effect(year, *factors, work.repair_to, False, *upkeep, load, capacity, recorded=True))
    return effects
