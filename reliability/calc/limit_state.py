"""`limit-state`: a formula over named random variables."""

import re
from collections.abc import Mapping, Sequence
from typing import Annotated, Any, Self

import numpy as np
import scipy
from pydantic import Field, model_validator

from core import formatting
from core.schema import FieldError, Path, Real, Schema
from reliability.calc.variables import VariableInput
from reliability.engine import formula, sampling
from reliability.engine.form import LimitState, form
from reliability.engine.probability import pf_from_beta

MAX_VARIABLES = 100
TIME = "t"
_DISAGREEMENT = 1.2
_ROUGH_COV = 0.1


class LimitStateRequest(Schema):
    variables: dict[str, VariableInput] = Field(min_length=1, max_length=MAX_VARIABLES)
    g: str
    t: Real | None = None
    seed: Annotated[int, Field(ge=0, lt=2**63)] = 0

    @model_validator(mode="after")
    def _is_a_formula(self) -> Self:
        for name in self.variables:
            check_name(name, ("variables", name))
        if self.t is not None and TIME in self.variables:
            raise FieldError(TIME, "is also the name of a variable")
        if self.t is None and TIME in parse_formula(self.g, [*self.variables, TIME]).names - self.variables.keys():
            raise FieldError(TIME, "is required, because the formula uses the time")
        check_defined(self.state())
        return self

    def state(self) -> LimitState:
        return limit_state(self.g, self.variables, {} if self.t is None else {TIME: self.t})


def check_name(name: str, path: Path) -> None:
    if not re.fullmatch(formula.NAME, name) or len(name) > 40:
        raise FieldError(path, "must be a letter followed by letters, digits or _, and at most 40 of them")
    if name in formula.FUNCTIONS:
        raise FieldError(path, f'"{name}" is the name of a function')


def parse_formula(text: str, names: Sequence[str]) -> formula.Formula:
    try:
        return formula.Formula.parse(text, list(dict.fromkeys(names)))
    except formula.FormulaError as error:
        raise FieldError("g", str(error)) from None


def limit_state(text: str, variables: Mapping[str, VariableInput], fixed: Mapping[str, float]) -> LimitState:
    """Constants, and variables that the formula does not use, take no part in the search."""
    parsed = parse_formula(text, [*variables, *fixed])
    used = {name: given for name, given in variables.items() if name in parsed.names}
    constants = {name: given.mean for name, given in used.items() if given.deviation == 0}
    random = {name: given.variable() for name, given in used.items() if name not in constants}
    return LimitState(parsed, random, {**fixed, **constants})


def check_defined(state: LimitState) -> None:
    if np.isnan(state(np.random.default_rng(0).standard_normal((len(state.variables), 200)))).mean() > 0.25:
        raise FieldError("g", "has no value for ordinary values of the variables; look at its roots and logarithms")


def calculate(request: LimitStateRequest) -> dict[str, Any]:
    state = request.state()
    unused = [name for name in request.variables if name not in state.formula.names]
    warnings = [f"The formula does not use {', '.join(unused)}."] if unused else []
    if not state.variables:
        certain = sampling.Estimate(float(state(np.empty((0, 1)))[0] < 0), np.nan, 0.0, 0)
        return _result(certain, design_point(state), [*warnings, "Nothing in the formula is random."])
    first_order, best = design_point(state), sampling.estimate(state, request.seed)
    if best is None:
        best = sampling.Estimate(0.0, np.inf, np.nan, 0)
        warnings.append(
            "No failure was found, so there is no β. Failure is impossible, too rare to calculate, or confined to a "
            "region too narrow to find. Check the formula's signs and units."
        )
    elif best.pf == 1:
        warnings.append("Every sample failed. Failure is g < 0: check the formula's signs and units.")
    return _result(best, first_order, warnings + doubts(best.beta, best.cov, best.undefined, first_order["beta"]))


def design_point(state: LimitState) -> dict[str, Any]:
    """FORM from the origin and from many other starts. The nearest design point found is the one given."""
    size = len(state.variables)
    if size:
        spread = 2.5 * np.random.default_rng(0).standard_normal((size, 60))
        found = form(state, np.hstack([np.zeros((size, 1)), spread]))
        # A point that faces the other way lies on the far side of a failure region.
        usable = found.converged & (
            ((found.beta < 0) == (state(np.zeros((size, 1)))[0] < 0)) | (abs(found.beta) < 1e-6)
        )
    if not size or not usable.any():
        return {"converged": False, "beta": None, "pf": None, "design_point": None, "importance": None}
    best = int(np.where(usable, np.abs(found.beta).round(4), np.inf).argmin())
    return {
        "converged": True,
        "beta": float(found.beta[best]),
        "pf": float(pf_from_beta(found.beta[best])),
        "design_point": {name: float(x) for name, x in state.physical(found.point[:, best]).items()},
        "importance": dict(zip(state.variables, (found.direction[:, best] ** 2).tolist(), strict=True)),
    }


def doubts(beta: float, cov: float, undefined: float, form_beta: float | None) -> list[str]:
    """What a reader should know about a sampled β and the FORM β beside it."""
    found = []
    if form_beta is None:
        found.append("FORM did not converge, so there is no design point.")
    elif np.isfinite(beta):
        ratio = scipy.special.log_ndtr(-beta) - scipy.special.log_ndtr(-form_beta)
        if abs(ratio) > np.log(_DISAGREEMENT) + 2 * cov:
            found.append(
                f"FORM (β {formatting.beta(form_beta)}) and sampling (β {formatting.beta(beta)}) disagree: the limit "
                "state is curved, or has several failure regions. The sampled value is the one used."
            )
    if cov > _ROUGH_COV:
        found.append(f"The sampled Pf is rough: its standard error is {cov:.0%}.")
    if undefined > 0.01:
        found.append(f"The formula has no value in {undefined:.0%} of the failures. Those are counted as failures.")
    return found


def _result(best: sampling.Estimate, first_order: dict[str, Any], warnings: list[str]) -> dict[str, Any]:
    error = best.cov * best.pf
    interval = {"pf_lower": max(best.pf - 1.96 * error, 0), "pf_upper": min(best.pf + 1.96 * error, 1)}
    return {
        "pf": best.pf,
        "beta": best.beta,
        "form": first_order,
        "sampling": {"cov": best.cov, "standard_error": error, **interval, "samples": best.samples},
        "warnings": warnings,
    }
