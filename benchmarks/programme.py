"""A 20-year programme for a generated stock, and for Maryland where its file is beside the checkout.

Run with `python -m benchmarks.programme`.
"""

import time
from collections import defaultdict
from datetime import date
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.harness import installation, report, timed

MARYLAND = Path(__file__).resolve().parents[2] / "shared" / "data" / "nbi" / "MD17.txt"
_GENERATED = 2000
_SECONDS = 60
_DRAFT_SECONDS = 10
_GAP = 0.01
_FIGURES = {"line": ("bridge_years_below", 1), "cost": ("present_cost", 1e6), "condition": ("mean_poor_percent", 1)}


def _generate() -> None:
    from inventory.models import Bridge, Inspection, LoadRating

    random, when = np.random.default_rng(20), date(date.today().year - 1, 6, 1)
    bridges = Bridge.objects.bulk_create(
        Bridge(
            identifier=str(number),
            region="generated",
            material=str(random.choice(["steel", "concrete", "prestressed"])),
            max_span_m=(span_m := random.lognormal(2.8, 0.5)),
            length_m=span_m * random.geometric(0.5),
            deck_width_m=random.uniform(7, 16),
            daily_traffic=int(random.lognormal(8, 1.3)),
            truck_percent=8,
            detour_km=random.uniform(1, 25),
        )
        for number in range(_GENERATED)
    )
    Inspection.objects.bulk_create(
        Inspection(bridge=bridge, date=when, superstructure=int(random.integers(5, 9))) for bridge in bridges
    )
    LoadRating.objects.bulk_create(
        LoadRating(bridge=bridge, date=when, operating_factor=random.lognormal(0.5, 0.3)) for bridge in bridges
    )


def _measure(stock: str, region: str, budget: float, aim: str, **more: Any) -> None:
    from lcc.planning.services.programme import calculating
    from lcc.planning.services.requests import ProgrammeRequest

    asked = {"name": stock, "yearly_budget": budget, "years": 20, "aim": aim, "scope": {"region": region}, **more}
    request, started, drafted = ProgrammeRequest.model_validate(asked), time.perf_counter(), []
    (result, projects, _), seconds = timed(
        partial(calculating.calculate, request, show_draft=lambda draft: drafted.append(time.perf_counter() - started))
    )
    money = " + ".join(f"{fund['amount'][0] / 1e6:.3g}" for fund in result["funds"])
    report(
        f"{stock}, {result['bridges']:,} bridges, {money} million, aim `{aim}`",
        f"{seconds:.0f} s",
        "60 s",
        seconds <= _SECONDS,
    )
    report("… first programme", f"{drafted[0]:.1f} s", "10 s", drafted[0] <= _DRAFT_SECONDS)
    spent = defaultdict[tuple[str, int], float](float)
    for payment in (payment for project in projects for payment in project.payments):
        spent[payment["fund"], payment["year"] - result["years"][0]] += payment["amount"]
    amounts = {fund["name"]: fund["amount"] for fund in result["funds"]}
    over = sum(amount > amounts[fund][year] for (fund, year), amount in spent.items())
    report("… years in which a fund is overspent", str(over), "0", not over)
    first, *later = result["objectives"]
    gaps = f"{first['gap']:.2%}" + "".join(f" (then {each['gap']:.1%} on cost)" for each in later)
    report("… gap", gaps, "1%", first["gap"] <= _GAP)
    for aimed, (figure, scale) in _FIGURES.items():
        ours, ranking, *others = (track[figure] / scale for track in result["tracks"].values())
        measured = "{:,.5g}; benefit-cost {:,.5g}; worst first {:,.5g}; nothing {:,.5g}".format(ours, ranking, *others)
        target = "at most benefit-cost" if aimed == aim else "none"
        report(f"… {figure.replace('_', ' ')}", measured, target, aimed != aim or ours <= ranking)


def main() -> None:
    with installation():
        from core import importing
        from reliability.models import ConditionTarget
        from reliability.services import assessing
        from reliability.services._shares.targets import NHS_LIMIT

        with assessing.held():
            _generate()
            if MARYLAND.exists():
                importing.run("bridges", [(MARYLAND, MARYLAND.name)])
        _measure("Generated", "generated", 3e6, "line")
        if MARYLAND.exists():
            for budget in (10e6, 40e6):
                for aim in _FIGURES:
                    _measure("Maryland", "24", budget, aim)
            funds = [{"name": "NHS", "yearly_budget": 30e6, "highway_system": "NHS"}]
            _measure("Maryland", "24", 10e6, "condition", funds=funds)
            ConditionTarget.objects.create(**NHS_LIMIT)
            _measure("Maryland", "24", 0, "targets")


if __name__ == "__main__":
    main()
