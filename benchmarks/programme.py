"""A 20-year programme for a generated stock, and for Maryland where its file is beside the checkout.

Run with `python -m benchmarks.programme`.
"""

import time
from collections import Counter
from datetime import date
from functools import partial
from pathlib import Path

import numpy as np

from benchmarks.harness import installation, report, timed

MARYLAND = Path(__file__).resolve().parents[2] / "shared" / "data" / "nbi" / "MD17.txt"
_GENERATED = 2000
_SECONDS = 60
_GAP = 0.01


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


def _measure(stock: str, region: str, budget: float, aim: str) -> None:
    from lcc.planning.services.programme import calculating
    from lcc.planning.services.requests import ProgrammeRequest

    asked = {"name": stock, "yearly_budget": budget, "years": 20, "aim": aim, "scope": {"region": region}}
    started = time.process_time()
    (result, projects, _), seconds = timed(partial(calculating.calculate, ProgrammeRequest.model_validate(asked)))
    work = f"{stock}, {result['bridges']:,} bridges, {budget / 1e6:g} million a year, aim `{aim}`"
    used = time.process_time() - started
    report(f"{work}: time", f"{seconds:.0f} s ({used:.0f} s CPU)", "60 s CPU", used <= _SECONDS)
    spent = Counter[int]()
    for project in projects:
        spent[project.year] += project.cost  # type: ignore[assignment]
    most = max(spent.values(), default=0)
    report("… dearest year", f"{most:,.0f}", f"{budget:,.0f}", most <= budget)
    first, *later = result["objectives"]
    gaps = f"{first['gap']:.2%}, to a bound of {first['bound']:,.0f}"
    gaps += "".join(f" (then {each['gap']:.1%} on cost)" for each in later)
    report("… gap", gaps, "1%", first["gap"] <= _GAP)
    for figure, scale, unit in (("bridge_years_below", 1, ""), ("present_cost", 1e6, " million")):
        ours, worst, nothing = (
            result["tracks"][name][figure] / scale for name in ("programme", "worst_first", "nothing")
        )
        measured = f"{ours:,.0f}{unit}; worst first {worst:,.0f}; nothing {nothing:,.0f}"
        aimed = (aim == "line") == (scale == 1)
        report(
            f"… {figure.replace('_', ' ')}",
            measured,
            "under worst first" if aimed else "none",
            not aimed or ours <= worst,
        )


def main() -> None:
    with installation():
        from core import importing
        from reliability.services import assessing

        with assessing.held():
            _generate()
            if MARYLAND.exists():
                importing.run("bridges", [(MARYLAND, MARYLAND.name)])
        _measure("Generated", "generated", 3e6, "line")
        if MARYLAND.exists():
            for budget, aim in ((10e6, "line"), (10e6, "cost"), (20e6, "line"), (40e6, "line")):
                _measure("Maryland", "24", budget, aim)


if __name__ == "__main__":
    main()
