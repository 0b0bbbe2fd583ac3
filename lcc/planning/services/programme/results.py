"""A choice among a `Stock`'s options as figures and rows, and the summary of any programme's rows."""

from collections.abc import Collection, Mapping, Sequence
from typing import Any

import numpy as np

from lcc.planning.engine.programme.solver import Solution
from lcc.planning.engine.programme.stock import Aim, Need, Stock
from lcc.planning.engine.strategy.costs import PARTS, Measure
from lcc.planning.models import Project, Shortfall
from reliability.engine.effects import IntArray
from reliability.engine.probability import FloatArray
from reliability.marks import MARKS

_REASONS = ("money", "uneconomic", "no_treatment", "other_aim")


def figures(
    stock: Stock, solutions: Mapping[str, Solution], worst: IntArray, needs: Mapping[int, Need], budget: FloatArray
) -> dict[str, Any]:
    choices = {"programme": solutions["cost"].choice, "worst_first": worst, "nothing": stock.nothing}
    tracks = {name: _track(stock, choice) for name, choice in choices.items()}
    tracks["nothing"] |= {"spend": np.zeros(len(budget)), "total_spend": 0.0}
    return {
        "tracks": tracks,
        "objectives": [
            {"objective": name, "value": each.total, "bound": each.bound, "gap": each.gap}
            for name, each in solutions.items()
        ],
        "needs": [_need(years, need, stock.track(need.solution.choice).spend) for years, need in needs.items()],
    }


def _track(stock: Stock, choice: IntArray) -> dict[str, Any]:
    track = stock.track(choice)
    return {
        **{name: getattr(track, name) for name in ("spend", "below", "risk", "backlog")},
        "costs": dict(zip(PARTS, track.parts, strict=True)),
        "present_cost": track.parts.sum(),
        "total_spend": track.spend.sum(),
        "bridge_years_below": track.below.sum(),
    }


def _need(catch_up_years: int, need: Need, spend: FloatArray) -> dict[str, Any]:
    return {
        "catch_up_years": catch_up_years,
        "yearly_budget": spend.max(),
        "bound": need.solution.bound,
        "gap": need.solution.gap,
        "afterwards": spend[catch_up_years:].max() if catch_up_years < len(spend) else None,
        "spend": spend,
        "total_spend": spend.sum(),
        "beyond_help": int(need.beyond_help.sum()),
    }


def projects(stock: Stock, choice: IntArray, unplanned: Sequence[tuple[int, int, Measure]], year: int) -> list[Project]:
    rows = [_project(pk, year + offset, measure) for pk, offset, measure in unplanned]
    for menu, option in zip(stock.menus, (choice - stock.nothing).tolist(), strict=True):
        for offset, index in menu.schedules[option]:
            row = _project(menu.asset.key, year + offset, menu.asset.measures[index])
            row.beta_without, row.beta_with = menu.beta[[0, option], offset].tolist()
            row.target_beta = menu.asset.target_beta
            rows.append(row)
    return rows


def _project(bridge_id: int, year: int, measure: Measure) -> Project:
    return Project(
        bridge_id=bridge_id,
        treatment_id=measure.key,
        name=measure.name,
        year=year,
        cost=measure.cost,
        committed=not measure.offered,
    )


def shortfalls(
    stock: Stock, choice: IntArray, aim: Aim, unknown: Mapping[int, str], per_axle: Collection[int], year: int
) -> list[Shortfall]:
    """Every bridge that spends a year below its line, with why, and every one whose safety is in doubt."""
    rows = [Shortfall(bridge_id=pk, reason=Shortfall.Reason.UNKNOWN, note=why) for pk, why in unknown.items()]
    for menu, option in zip(stock.menus, (choice - stock.nothing).tolist(), strict=True):
        pk, below = menu.asset.key, menu.below
        row = Shortfall(bridge_id=pk, least_beta=float(menu.beta[option].min()), target_beta=menu.asset.target_beta)
        row.note = MARKS["per-axle"].meaning if pk in per_axle else ""
        if len(years := np.flatnonzero(below[option]).tolist()):
            short, totals = below.sum(axis=1), menu.parts.sum(axis=1)
            better = menu.first + np.flatnonzero(short[menu.first :] < short[option])
            if not len(better):
                row.reason = Shortfall.Reason.NO_TREATMENT
            elif aim == "cost" and totals[better].min() >= totals[option] and pk not in per_axle:
                row.reason = Shortfall.Reason.UNECONOMIC
            else:
                row.reason = Shortfall.Reason.MONEY
            row.from_year, row.years_below = year + years[0], len(years)
            row.lifted_in = None if below[option, -1] else year + years[-1] + 1
            rows.append(row)
        elif pk in per_axle:
            row.reason = Shortfall.Reason.PER_AXLE
            rows.append(row)
    return rows


def summary(works: Sequence[Project], short: Sequence[Shortfall]) -> dict[str, Any]:
    treatments: dict[str, dict[str, Any]] = {}
    for project in works:
        for item in project.items:
            entry = treatments.setdefault(item["name"], {"name": item["name"], "count": 0, "cost": 0.0})
            entry["count"] += 1
            entry["cost"] += item["cost"]
    left = [row for row in short if row.from_year is not None]
    return {
        "projects": len(works),
        "committed": sum(project.committed for project in works),
        "treatments": sorted(treatments.values(), key=lambda entry: -entry["cost"]),
        "left": {
            "count": len(left),
            "under_zero": sum((row.least_beta or 0) < 0 for row in left),
            "never_lifted": sum(row.lifted_in is None for row in left),
            **{reason: sum(row.reason == reason for row in left) for reason in _REASONS},
        },
    }
