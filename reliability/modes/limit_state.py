"""A failure mode of the engineer's own: named variables, and a formula that may use the time."""

from dataclasses import replace
from typing import Any, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from core import charts
from core.schema import FieldError, Schema, Year
from reliability import lines
from reliability.calc.limit_state import TIME, check_defined, check_name, design_point, doubts, limit_state
from reliability.calc.variables import VariableInput
from reliability.engine import sampling
from reliability.engine.basis import ANNUAL, CUMULATIVE
from reliability.engine.distributions import Variable
from reliability.engine.effects import timeline
from reliability.engine.form import LimitState
from reliability.engine.formula import FUNCTIONS
from reliability.engine.probability import BETA_LIMIT, FloatArray, annual_from_cumulative
from reliability.modes.base import CannotAssess, Case, Curve, Mode, recorded_effects

MAX_VARIABLES = 40
_PAST_YEARS = 20
_AROUND = (-2, 3)
"""Years either side over which a cumulative β's slope is taken; one year's failures are too few to count well."""


class _Named(Schema):
    name: str = Field(title="Name")


class NamedVariable(VariableInput, _Named):
    role: Literal["other", "resistance", "load", "dead"] = Field(
        "other", title="Role", json_schema_extra={"labels": {"load": "Traffic load", "dead": "Dead load"}}
    )


class CustomMode(Schema):
    g: str = Field(
        title="Limit state g; failure is g < 0",
        description=f"Such as R * (1 - 0.003 * t) - D - L. Use + - * / ^, pi, {', '.join(FUNCTIONS)}, and the years t.",
        json_schema_extra={"wide": True},
    )
    basis: Literal["annual", "cumulative"] = Field(
        "annual",
        title="g < 0 means failure",
        description="For the first, each load must be a year's largest.",
        json_schema_extra={"labels": {"annual": "In year t", "cumulative": "At any time up to t"}},
    )
    start_year: Year | None = Field(None, title="t is 0 in (year)", description="Left blank, the year built.")
    repair_restarts_time: bool = Field(
        False,
        title="A repair undoes this decline",
        description="Then t starts again from 0. A replacement always does.",
    )
    variables: list[NamedVariable] = Field(
        min_length=1,
        max_length=MAX_VARIABLES,
        title="Variables",
        description="They are independent. Strengthening scales each resistance, and restriction each traffic load. "
        "Use any units that agree with each other in your formula: these values are never converted.",
    )

    @model_validator(mode="after")
    def _is_a_limit_state(self) -> Self:
        names = [each.name for each in self.variables]
        for index, name in enumerate(names):
            check_name(name, ("variables", index, "name"))
            if name in (TIME, *names[:index]):
                raise FieldError(("variables", index, "name"), "is taken, by the time or by an earlier variable")
        state = self.state(10.0)
        check_defined(state)
        if not state.variables:
            raise FieldError("g", "must use a variable that has a deviation")
        if self.basis == "cumulative" and TIME not in state.formula.names:
            raise FieldError("basis", "can be cumulative only where the formula uses the time t")
        return self

    def state(self, t: float) -> LimitState:
        return limit_state(self.g, {each.name: each for each in self.variables}, {TIME: t})


def calculate(parameters: CustomMode, case: Case) -> Curve:
    inputs, base = case.inputs, parameters.state(0.0)
    timed = TIME in base.formula.names
    start = parameters.start_year or inputs.facts.year_built or (None if timed else inputs.year)
    if start is None:
        raise CannotAssess(
            "it needs the year in which t is 0. Give it in the model, or give the bridge its year built."
        )
    start = max(start, inputs.replaced_in)
    years = np.arange(min(start, inputs.year), inputs.last_year + 1)
    work = timeline([*recorded_effects(inputs.works), *case.planned], years)
    shown = years >= inputs.year - _PAST_YEARS
    now, cumulative = int((years[shown] < inputs.year).sum()), parameters.basis == "cumulative"
    age = work.age(np.maximum(years - start, 0.0), reset_by_repair=parameters.repair_restarts_time)[shown]
    ages = np.maximum(age + np.array([0, *_AROUND] if cumulative else [0])[:, None], 0) * timed
    states = np.stack(np.broadcast_arrays(ages, work.capacity[shown], work.load[shown]), axis=-1)
    distinct, place = np.unique(states.reshape(-1, 3), axis=0, return_inverse=True)
    roles = {each.name: {"resistance": 1, "load": 2}.get(each.role, 0) for each in parameters.variables}

    def scaled(index: int, values: dict[str, Any]) -> dict[str, Any]:
        factors = (1.0, *distinct[index, 1:])
        return {name: x * factors[roles[name]] if roles.get(name) else x for name, x in values.items()}

    def state(index: int) -> LimitState:
        means, sds = (
            scaled(index, {n: getattr(v, part) for n, v in base.variables.items()}) for part in ("mean", "sd")
        )
        variables = {name: Variable(each.family, means[name], sds[name]) for name, each in base.variables.items()}
        return replace(base, variables=variables, fixed=scaled(index, {**base.fixed, TIME: distinct[index, 0]}))

    def value(index: int, x: dict[str, FloatArray]) -> FloatArray:
        return base.formula(scaled(index, {**base.fixed, TIME: distinct[index, 0], **x}))

    found = sampling.estimate_series(base, state, value, len(distinct))
    place = place.reshape(ages.shape)
    if np.isposinf(found.beta).all():
        raise CannotAssess("no failure was found in any year, so there is no β. Check the formula's signs and units.")
    betas, cov, today = np.clip(found.beta, -BETA_LIMIT, BETA_LIMIT)[place], found.cov[place[0]], place[0, now]
    first_order = design_point(state(today))
    warnings = doubts(
        found.beta[today], cov[now:][np.isfinite(cov[now:])].max(initial=0), found.undefined.max(), first_order["beta"]
    )
    if np.isinf(cov[now:]).any():
        warnings.append(f"In some years no failure was found. Their β is drawn as {BETA_LIMIT:g}, and means only that.")
    if np.isneginf(found.beta[place[0, now:]]).any():
        warnings.append(f"In some years every sample failed. Their β is drawn as −{BETA_LIMIT:g}, and means only that.")
    for role, factor in (("resistance", work.capacity), ("load", work.load)):
        if (factor != 1).any() and not any(each.role == role for each in parameters.variables):
            warnings.append(f"No variable has the role of {role}, so work that changes the {role} has no effect here.")
    if (work.load < 1).any() and sum(each.role == "load" for each in parameters.variables) > 1:
        warnings.append("The restriction lightens several loads. If one of them is dead load, give it that role.")
    beta = annual = betas[0]
    if cumulative:
        slope = (betas[2] - betas[1]) / (ages[2] - ages[1])
        annual = annual_from_cumulative(beta, beta + np.minimum(slope, 0) * work.pace[shown], age)
    details: dict[str, Any] = {
        "g": parameters.g,
        "variables": [each.model_dump() for each in parameters.variables],
        "form": first_order,
    }
    details |= {"beta": found.beta[today], "cov": cov[now], "t": ages[0, now] if timed else None}
    error = 1.96 * np.where(np.isfinite(cov), cov, 0) / (np.abs(beta) + 0.8)  # near enough dβ / d ln Pf
    basis = CUMULATIVE if cumulative else ANNUAL
    return Curve(basis, beta, annual, beta - error, beta + error, "Sampling error, 95%", {}, details, (), warnings)


def _panel(details: dict[str, Any], target_beta: float) -> dict[str, Any]:
    point, importance = details["form"]["design_point"] or {}, details["form"]["importance"] or {}
    rows = [
        each | {"at": point.get(each["name"]), "share": importance.get(each["name"])} for each in details["variables"]
    ]
    names = sorted(importance, key=importance.get)  # type: ignore[arg-type]
    trace = charts.bars("Importance", [100 * importance[name] for name in names], names, charts.BLUE, orientation="h")
    figure = charts.figure(
        [trace], charts.axis("Importance (%)"), charts.axis(type="category"), height=120 + 24 * len(names)
    )
    return details | {"variables": rows, "importance": figure if names else None}


MODE = Mode(
    "limit-state",
    "Custom limit state",
    "Bending, shear, scour or any other mode, as a formula over named variables.",
    CustomMode,
    lines.GENERAL,
    calculate,
    "reliability/modes/limit_state.html",
    _panel,
    replaces_screening=False,
    slow=True,
)
