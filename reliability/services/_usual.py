"""The results of many bridges, with a short way for the usual one, which is most of a stock.

That is a bridge in use with a load rating, no models and no work, where nothing but scour stands beside screening and
the structure is the more urgent. Its result is read straight from screening's arrays. Any other goes through
`evaluation`, which says what every result must be; a test holds this to it.
"""

import logging
from collections.abc import Hashable, Sequence
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from core.formatting import compact_json
from reliability import _checks, _collapse, _parts, evaluation
from reliability._checks import NOW, Check
from reliability.assumptions import Assumptions
from reliability.engine.collapse import CAUSES, TRAFFIC
from reliability.inputs import Inputs, Model
from reliability.modes import AUTOMATIC, CannotAssess, Case, scour, screening
from reliability.services import _results, inspections
from reliability.services._results import Asked, Result
from reliability.services.alerts import Verdict

logger = logging.getLogger(__name__)
_BASIS = str(screening.BASIS)
_MOST_WATERS = 10_000
_OF_WATER = {mode.kind: mode for mode in (scour.MODE, scour.UNKNOWN)}


class _Water(NamedTuple):
    """What scour and floods add to a result, which many bridges share.

    `rates` are this year's for each of `CAUSES` after traffic, and `summed` the known ones in the order of adding.
    """

    marks: Sequence[str]
    rates: tuple[float | None, ...]
    summed: Sequence[float]
    check: Check | None = None
    margin: float = np.inf
    mode: tuple[Any, ...] = ()
    summary: tuple[Any, ...] = ()


class _Bridge(NamedTuple):
    """`place` is among those asked, and `row` in screening's arrays."""

    place: int
    row: int
    asked: Asked
    prepared: screening._Prepared
    water: _Water


def results(asked: Sequence[Asked], assumptions: Assumptions) -> list[Result]:
    try:
        found, screened = _sooner(asked, assumptions)
    except Exception:
        logger.info("These bridges are assessed the long way, in which one that goes wrong fails alone", exc_info=True)
        found, screened = {}, None
    others = [place for place in range(len(asked)) if place not in found]
    cases = [Case(asked[place].given) for place in others]
    for place, outcome in zip(
        others, evaluation._each_alone_on_error(cases, assumptions, False, screened), strict=True
    ):
        found[place] = _results.of(outcome, asked[place])
    return [found[place] for place in range(len(asked))]


def _sooner(asked: Sequence[Asked], assumptions: Assumptions) -> tuple[dict[int, Result], _parts._Screened | None]:
    """The usual bridges' results by their places, and screening's curves of the rest."""
    if any(AUTOMATIC.get(mode.kind) is not mode for mode in (screening.MODE, *_OF_WATER.values())):
        return {}, None
    places, prepared, beside = [], [], dict[int, Model | None]()
    for place, (given, _, _) in enumerate(asked):
        models = _parts.models_of(given)
        if models and models[0].kind == screening.MODE.kind:
            places.append(place)
            prepared.append(screening._prepare(_parts.as_seen_by(models[0], given), assumptions))
            if prepared[-1].obstacle or given.models or given.works or given.facts.service == "closed":
                continue
            if len(models) == 1 or (len(models) == 2 and models[1].kind in _OF_WATER):
                beside[place] = models[1] if len(models) == 2 else None
    if not beside:
        return {}, None
    batch = screening._Batch([each.history for each in prepared], asked[0].given.last_year, assumptions)
    waters = _waters(asked, beside, assumptions)
    bridges = [
        _Bridge(place, row, asked[place], prepared[row], water)
        for row, place in enumerate(places)
        if (water := waters.get(place))
    ]
    found = _read(batch, bridges) if bridges else {}
    rest = [(row, asked[place].given) for row, place in enumerate(places) if place not in found]
    return found, {id(given): batch.curve(row, prepared[row], given) for row, given in rest}


def _waters(
    asked: Sequence[Asked], beside: dict[int, Model | None], assumptions: Assumptions
) -> dict[int, _Water | None]:
    """By place. A stock's bridges come in a few thousand kinds at most, and each is worked out once."""
    known = _known_waters(assumptions.scour, assumptions.flooding, assumptions.collapse, asked[0].given.year)
    if len(known) > _MOST_WATERS:
        known.clear()
    waters = {}
    for place, model in beside.items():
        given = asked[place].given
        river = model and (model.kind, model.name, model.line, scour._states(given), given.facts.road_class)
        if (water := known.get(key := (river, given.collapse_level))) is None:
            water = known[key] = _water(given, model, assumptions)
        waters[place] = water
    return waters


@lru_cache(maxsize=2)
def _known_waters(*settings: Hashable) -> dict[Hashable, _Water | None]:
    return {}


def _water(given: Inputs, model: Model | None, assumptions: Assumptions) -> _Water | None:
    """None where a rate changes in the years ahead, or β is unknown in one of them."""
    curves = _parts._curves(_OF_WATER[model.kind], [(model, given, ())], assumptions) if model else []
    parts = [_parts.Part(model, curves[0])] if model else []
    rates = _collapse.rates(given, parts, (), assumptions)
    now = {cause: each.item(0) for cause, each in rates.items()}
    if any(each.item(-1) != now[cause] for cause, each in rates.items()):
        return None
    water = _Water((), tuple(now.get(cause) for cause in CAUSES if cause != TRAFFIC), [*now.values()])
    if not parts:
        return water
    model, curve = parts[0]
    assert not isinstance(curve, CannotAssess)
    if not AUTOMATIC[model.kind].has_line:
        return water._replace(marks=curve.marks)
    check = _checks.check(model.kind, model.name, curve, model.line, given.year)
    mode, summary = (model.kind, model.name, curve.details), evaluation._summary(check)
    water = water._replace(marks=curve.marks, check=check, margin=check.margin, mode=mode, summary=summary)
    return water if _checks.is_known(check) else None


def _read(batch: screening._Batch, bridges: list[_Bridge]) -> dict[int, Result]:
    """Leaves out a bridge whose β is unknown in some year ahead, or whose scour is the more urgent."""
    rows, givens = [each.row for each in bridges], [each.asked.given for each in bridges]
    beta, annual = batch.beta[rows], batch.annual[rows]
    np.minimum(annual, _scour_betas(bridges, annual.shape[1]), out=annual)
    curves = np.stack([beta, batch.fast[rows], batch.slow[rows], annual], axis=1, dtype="<f4")
    traffic = batch.collapse[rows] * np.array([given.collapse_level for given in givens])[:, None]
    targets = [_checks.target(screening.BASIS, given.line or given.screening_line) for given in givens]
    columns = zip(
        bridges,
        np.isnan(beta[:, NOW:]).any(axis=1).tolist(),
        beta[:, NOW].tolist(),
        targets,
        _checks.years_due(beta, np.array(targets), givens[0].year),
        annual[:, NOW].tolist(),
        traffic[:, 0].tolist(),
        (traffic[:, -1] != traffic[:, 0]).tolist(),
        curves,
        traffic.astype("<f4"),
        strict=True,
    )
    found = {}
    for bridge, has_gap, now, target, due, annual_now, rate, rate_changes, series, rates in columns:
        (given, dumped, fingerprint), history, water = bridge.asked, bridge.prepared.history, bridge.water
        margin, scour_due = now - target, water.check and water.check.due
        if has_gap or (scour_due and (due is None or (scour_due, water.margin) < (due, margin))):
            continue
        findings, status = evaluation._findings(given), evaluation._status(margin, due, given)
        marks = " ".join([*findings.marks, *bridge.prepared.marks, *water.marks])
        verdict = Verdict(
            *(fingerprint, status, "screening", _BASIS, now, target, _results.pf_of(annual_now), due, marks),
            *("", " ".join(findings.concerns), _results.was_found_below(due, given) if margin < 0 else None, None),
            *(sum([*water.summed, rate]), rate, *water.rates),
        )
        standing = (min(margin, water.margin), _results.urgency(verdict), *inspections.next_due(given, due))
        details = _details(bridge, (_checks.STRUCTURE_NAME, _BASIS, now, target, due), rate_changes)
        first_year = history.ratings[0][0]
        stored = series[:, first_year - batch.first_year :].tobytes(), rates.tobytes() if rate_changes else b""
        found[bridge.place] = Result(verdict, standing, given.year, dumped, details, first_year, *stored)
    return found


def _scour_betas(bridges: list[_Bridge], years: int) -> Any:
    """β[bridge, year], infinite where scour has none."""
    shared = {id(each.water): each.water for each in bridges}
    betas = np.full((len(shared), years), np.inf)
    for row, water in zip(betas, shared.values(), strict=True):
        if water.check:
            own = water.check.curve.beta[-years:]
            row[-len(own) :] = own
    row_of = {key: row for row, key in enumerate(shared)}
    return betas[[row_of[id(each.water)] for each in bridges]]


def _details(bridge: _Bridge, structure: tuple[str, str, float, float, int | None], rate_changes: bool) -> str:
    given, water = bridge.asked.given, bridge.water
    modes = [(screening.MODE.kind, screening.MODE.label, screening._details(bridge.prepared.history))]
    details: dict[str, Any] = {"line": [*(given.line or given.screening_line)], "band": screening.BAND, "modes": modes}
    if water.check:
        modes.append(water.mode)
        details["targets"], details["checks"] = (structure[3], water.check.target), (structure, water.summary)
    details["series"] = ("beta", "lower", "upper", "annual")
    if rate_changes:
        details["forecasts"] = (TRAFFIC,)
    return compact_json(details)
