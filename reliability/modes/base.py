"""The interface of a failure mode: parameters and records in, β for each year and its basis out."""

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, field
from typing import Any

from pydantic import BaseModel

from core.schema import Schema
from reliability import lines
from reliability.assumptions import Assumptions
from reliability.engine.basis import Basis
from reliability.engine.effects import RESTRICTION, STRENGTHENING, STRUCTURAL, Effect, names_in
from reliability.engine.probability import FloatArray
from reliability.inputs import Inputs, Line, Work, year_of


class CannotAssess(Exception):
    """A model that lacks something. The message tells the user what to add.

    An `estimate` is a curve from what is known all the same. It gives a collapse rate, and never a verdict.
    """

    def __init__(self, *args: object, estimate: "Curve | None" = None) -> None:
        super().__init__(*args)
        self.estimate = estimate


@dataclass(frozen=True)
class Curve:
    """One mode's β. Every array has a value a year and ends in `Inputs.last_year`; NaN is unknown.

    `annual` is None only where no annual value can be given. `lower` and `upper` enclose β in the way that `band`
    says. `others` are further named curves to draw, `details` is JSON for the mode's panel, and `line` replaces
    the usual acceptance line of the mode's kind.

    `collapse` gives each cause's rate from this year on; without it, the rate follows from `annual` and the mode's
    cause. An estimate's `spread` is β[node, year] at each of `engine.estimate.NODES`.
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
    collapse: dict[str, FloatArray] | None = None
    spread: FloatArray | None = None


@dataclass(frozen=True)
class Case:
    """What a mode calculates from, beside which it needs no database.

    `planned` are effects that are not in the records, cut down to the work that acts on the mode.
    """

    inputs: Inputs
    planned: Sequence[Effect] = ()
    data: Any = None
    parameters: Any = None


def _takes_many_only(parameters: Any, case: Case) -> Curve:
    raise TypeError("This mode takes many bridges at once: call its `calculate_many`.")


@dataclass(frozen=True)
class Mode:
    """A way in which a bridge can fail.

    **Which bridges.** With `applies`, a mode is on every bridge whose `Inputs` pass that test, and stands beside the
    structure's curve against its own `usual_line`. Without it, an engineer adds it to a bridge as a model, with
    parameters by `schema`, and it joins that curve in series. A mode with both `applies` and `load` is only on the
    bridges for which `load` gives something. One without `has_line` gives a collapse rate and no verdict.

    **What it stands for.** `cause` is one of `engine.collapse.CAUSES`. A model takes screening's place only if
    `covers_strength`, given its parameters.

    **Which work.** `work` holds the kinds of work that act on it, from `engine.effects`. It is shown no other planned
    work, and is calculated once for all the plans that differ only in such work. `done` gives the once-only kinds
    that its `Case.data` shows the structure to have had. `included` are the kinds that a model's parameters already
    take in, if the work is older than they are.

    **How many at once.** `calculate` takes validated parameters and a `Case`, and may raise `CannotAssess`. In its
    place, `calculate_many` takes many cases of one year, with the assumptions, and gives a curve or a `CannotAssess`
    for each. A `slow` mode takes more than a few milliseconds a case, so planners try its bridges in fewer years.

    **Its records.** `load` gives, for some bridges' ids, each one's JSON from records that `Inputs` does not hold; it
    arrives as `Case.data`. `load_for_plans` takes its place in a forecast, where planned work may need more than an
    assessment should store.

    **Its page.** `panel` turns a curve's details and the target β into the context of `template`, which may read the
    `assessment` too. `initial` suggests parameters for a new model. Parameters that name other records need four
    more: `choices` lists what each such field may hold, `check` raises `FieldError` for anything else, `resolve` gives
    the `Case.data` of one bridge id and its parameters, and `saved` is told of a stored model.
    """

    kind: str
    label: str
    description: str
    schema: type[BaseModel] = Schema
    usual_line: str = lines.GENERAL
    calculate: Callable[[Any, Case], Curve] = _takes_many_only
    template: str = "reliability/modes/plain.html"
    panel: Callable[[dict[str, Any], float], dict[str, Any]] = lambda details, target: details
    load: Callable[[list[int]], dict[int, Any]] | None = None
    initial: Callable[[Inputs], dict[str, Any]] = lambda inputs: {}
    replaces_screening: bool = True
    choices: Callable[[], dict[str, list[str]]] = dict
    check: Callable[[Any], None] = lambda parameters: None
    resolve: Callable[[int, dict[str, Any]], Any] | None = None
    saved: Callable[[int, dict[str, Any]], None] = lambda bridge_id, parameters: None
    applies: Callable[[Inputs], bool] | None = None
    work: frozenset[str] = STRUCTURAL
    calculate_many: Callable[[Sequence[Case], Assumptions], Sequence[Curve | CannotAssess]] | None = None
    slow: bool = False
    load_for_plans: Callable[[list[int]], dict[int, Any]] | None = None
    done: Callable[[Any], Collection[str]] = lambda data: ()
    included: frozenset[str] = frozenset({STRENGTHENING, RESTRICTION})
    has_line: bool = True
    cause: str = ""
    covers_strength: Callable[[dict[str, Any]], bool] = lambda parameters: True


MODES: dict[str, Mode] = {}
"""The modes that an engineer can add to a bridge, by kind."""
AUTOMATIC: dict[str, Mode] = {}
"""The modes that apply by themselves, by kind."""


def register(mode: Mode) -> None:
    if mode.calculate is _takes_many_only and mode.calculate_many is None:
        raise TypeError(f"The mode {mode.kind} needs `calculate` or `calculate_many`.")
    (AUTOMATIC if mode.applies else MODES)[mode.kind] = mode


def mode_of(kind: str) -> Mode:
    return AUTOMATIC.get(kind) or MODES[kind]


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
        effects.append(
            Effect(
                year,
                load_factor=work.load_factor,
                capacity_factor=work.capacity_factor,
                repair_to=work.repair_to,
                ageing_factor=work.ageing_factor,
                ageing_years=min(work.ageing_years, renewal - year) if renewal else work.ageing_years,
                load_until=load,
                capacity_until=capacity,
                recorded=True,
                acts_on=names_in(work.acts_on),
            )
        )
    return effects
