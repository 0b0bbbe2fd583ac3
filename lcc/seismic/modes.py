"""Earthquakes as a cause of collapse of every bridge with a hazard curve, and as a mode that can join its β."""

from functools import partial
from typing import Any, Literal

import numpy as np
from django.db import transaction
from django.db.models import QuerySet
from pydantic import Field

from core import history
from core.bulk import batches
from core.schema import Schema
from lcc.seismic.engine import hazard, hazus
from lcc.seismic.engine.retrofit import SeismicState, combined_factor, states_by_year
from lcc.seismic.models import BridgeRisk, HazardLink
from lcc.seismic.services import attaching, risk
from reliability import lines
from reliability.engine.basis import ANNUAL
from reliability.engine.collapse import EARTHQUAKE
from reliability.engine.effects import REPLACEMENT, RETROFIT, IntArray
from reliability.engine.probability import FloatArray, beta_from_pf
from reliability.models import FailureModel
from reliability.modes import CannotAssess, Case, Curve, Mode
from reliability.services import assessing

_AS_NEW = 9999
_UNDATED_PAST_YEARS = 100


class CollapseParameters(Schema):
    state: Literal["complete", "extensive"] = Field(
        "complete",
        title="Counts as failure",
        json_schema_extra={"labels": {"complete": "Complete damage", "extensive": "Extensive damage or worse"}},
    )


def _load(bridge_ids: list[int], for_plans: bool = False) -> dict[int, Any]:
    """Each bridge's damage rates from every year in which they changed, and last those of a new bridge there.

    `for_plans` adds what a retrofit is worked out from: the hazard, and the fragility as it stands and as new.
    """
    data: dict[int, Any] = {}
    steps, cases = [], []
    for pk, exposure in risk.load(bridge_ids).items():
        years = sorted({0, *exposure.replaced, exposure.entered.retrofit_year or 0})
        exposure.replaced.append(_AS_NEW)
        try:
            found = [risk.resistance(exposure, year) for year in (*years, _AS_NEW)]
            link = risk.link_for(exposure, found[0].measure)
        except risk.Unknown as gap:
            data[pk] = {"reason": str(gap)}
            continue
        data[pk] = {"steps": [], "curve": str(link.curve), "hazus_class": found[-2].hazus_class}
        if for_plans:
            data[pk]["hazard"] = link.curve.points
            data[pk]["fragilities"] = [(own.medians_g, own.dispersion, own.retrofit_factor) for own in found[-2:]]
        steps += [(pk, year, year == years[-1]) for year in (*years, _AS_NEW)]
        cases += [(own, link) for own in found]
    for (pk, year, is_current), damage in zip(steps, risk.damages(cases), strict=True):
        # Rounding keeps the last digit, which varies with the batch, out of the fingerprint.
        data[pk]["steps"].append([year, [float(f"{rate:.9g}") for rate in damage.rates]])
        if is_current:
            data[pk]["cautions"] = damage.cautions
    return data


def _load_exposed(bridge_ids: list[int], for_plans: bool = False) -> dict[int, Any]:
    """Only the bridges whose risk is known."""
    linked = HazardLink.objects.filter(bridge_id__among=set(bridge_ids)).values_list("bridge_id", flat=True)
    return {pk: data for pk, data in _load(sorted(set(linked)), for_plans).items() if "reason" not in data}


def _rates(case: Case, state: int, years: IntArray) -> FloatArray:
    """The rate of reaching a damage state in each year, under the recorded and the planned work."""
    data = case.data
    *recorded, (_, as_new) = data["steps"]
    rates = np.zeros(len(years))
    for year, then in recorded:
        rates[years >= year] = then[state]
    works = sorted(case.planned, key=lambda effect: (effect.year, not effect.renew))
    planned = states_by_year([(max(e.year - int(years[0]), 0), e.renew, e.seismic_factor) for e in works], len(years))
    for each in set(planned) - {SeismicState()}:
        changed = as_new if each.factor == 1 else _retrofitted(data, each)
        rates[[year == each for year in planned]] = changed[state]
    return rates


def _cause(parameters: None, case: Case) -> Curve:
    rates = _rates(case, -1, np.arange(case.inputs.year, case.inputs.last_year + 1))
    beta = beta_from_pf(hazard.probability_from_rate(rates, 1))
    return Curve(ANNUAL, beta, beta, collapse={EARTHQUAKE: rates})


def _calculate(parameters: CollapseParameters, case: Case) -> Curve:
    data, inputs = case.data, case.inputs
    if "reason" in data:
        raise CannotAssess(data["reason"])
    first_year = min(inputs.facts.year_built or inputs.year - _UNDATED_PAST_YEARS, inputs.year)
    years = np.arange(first_year, inputs.last_year + 1)
    rates = _rates(case, hazus.STATES.index(parameters.state), years)
    beta = beta_from_pf(hazard.probability_from_rate(rates, 1))
    now = inputs.year - int(years[0])
    details = {"state": parameters.state, "annual_rate": rates[now], "beta": beta[now]}
    details |= {key: data[key] for key in ("curve", "hazus_class")}
    # `CAUSE` gives the collapse rate, whether or not this mode has been added.
    return Curve(ANNUAL, beta, beta, details=details, warnings=data["cautions"], collapse={})


def _retrofitted(data: dict[str, Any], state: SeismicState) -> FloatArray:
    if "fragilities" not in data:
        raise CannotAssess("a retrofit needs its fragility, which only a forecast loads.")
    medians_g, dispersion, earlier = data["fragilities"][state.renewed]
    gain = combined_factor(earlier, state.factor) / earlier
    return hazard.damage_rates([data["hazard"]], gain * np.array([medians_g]), [[dispersion]])[0]


def _done(data: dict[str, Any]) -> list[str]:
    return [RETROFIT] if "fragilities" in data and data["fragilities"][0][-1] > 1 else []


MODE = Mode(
    risk.COLLAPSE_MODE,
    "Collapse in an earthquake",
    "Adds the annual chance of collapse, from the bridge's hazard curve and fragility, to its other ways of failing.",
    CollapseParameters,
    lines.GENERAL,
    _calculate,
    "lcc/seismic/mode.html",
    load=_load,
    replaces_screening=False,
    work=frozenset({REPLACEMENT, RETROFIT}),
    load_for_plans=partial(_load, for_plans=True),
    cause=EARTHQUAKE,
    covers_strength=lambda parameters: False,
)
CAUSE = Mode(
    "earthquake",
    "Earthquake",
    "The rate of complete damage, from the bridge's hazard curve and fragility.",
    calculate=_cause,
    applies=lambda inputs: True,
    has_line=False,
    load=_load_exposed,
    load_for_plans=partial(_load_exposed, for_plans=True),
    work=MODE.work,
    done=_done,
    cause=EARTHQUAKE,
)


@transaction.atomic
def set_joined_in(rows: QuerySet[BridgeRisk], joined: bool) -> int:
    """Add collapse to these bridges' failure modes, or take it out. Gives the number that changed.

    A bridge whose seismic risk is unknown is not given the mode, which would leave it with no β at all.
    """
    bridge_ids = list((rows.filter(reason="") if joined else rows).values_list("pk", flat=True))
    changed: set[int] = set()
    for ids in batches(bridge_ids, risk.BATCH):
        models = FailureModel.objects.filter(bridge_id__in=ids, kind=MODE.kind)
        have = set(models.values_list("bridge_id", flat=True))
        changed |= set(ids) - have if joined else have
        if joined:
            fields = {"kind": MODE.kind, "name": MODE.label, "parameters": CollapseParameters().model_dump()}
            history.create_many(
                [FailureModel(bridge_id=pk, replaces_screening=False, **fields) for pk in ids if pk not in have]
            )
        else:
            models.delete()
    attaching.settle(changed)
    assessing.follow_change()
    return len(changed)
