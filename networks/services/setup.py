"""The unit costs and treatments that every installation starts with. All of their figures are examples."""

from typing import Any

from django.db import connections

from networks.models import CostBasis, Treatment


def _example(category: str, per_m2: float, lump_sum: float, within: tuple[Any, Any], **more: Any) -> dict[str, Any]:
    costs = {"category": category, "cost_per_m2": per_m2, "lump_sum": lump_sum}
    return costs | {"worst_condition": within[0], "best_condition": within[1]} | more


_ANY, _WORN = (None, None), (3, 5)
_SIGNS = "The lump sum is for signs. Heavy vehicles' detours are counted apart, in every year that it stands."
_EXAMPLES = {
    "Seal a deck": _example("upkeep", 25, 5_000, (6, None), acts_on="deck", ageing_factor=0.5, ageing_years=6),
    "Overlay a deck": _example("repair", 250, 20_000, (5, 6), acts_on="deck", repair_to=7, closure_days=2),
    "Replace a deck": _example("repair", 900, 50_000, (None, 5), acts_on="deck", repair_to=9, closure_days=20),
    "Paint the steel": _example(
        "upkeep",
        150,
        20_000,
        (5, None),
        acts_on="superstructure",
        ageing_factor=0.5,
        ageing_years=20,
        materials=["steel", "iron"],
    ),
    "Repair a superstructure": _example(
        "repair", 600, 20_000, _WORN, acts_on="superstructure", repair_to=7, closure_days=5
    ),
    "Repair a substructure": _example(
        "repair", 400, 30_000, _WORN, acts_on="substructure", repair_to=7, closure_days=2
    ),
    "Line a culvert": _example("repair", 900, 40_000, _WORN, acts_on="culvert", repair_to=7),
    "Rehabilitate the whole bridge": _example(
        "repair", 1600, 80_000, _WORN, acts_on="structure, scour", repair_to=7, closure_days=30
    ),
    "Protect against scour": _example("countermeasure", 100, 100_000, _ANY, scour_protection=True),
    "Strengthen by a quarter": _example("strengthening", 900, 40_000, (3, None), capacity_factor=1.25, closure_days=10),
    "Seismic retrofit": _example("retrofit", 450, 30_000, _ANY, seismic_factor=1.5),
    "Replace": _example("replacement", 3000, 150_000, (None, 5), renew=True, closure_days=90),
    **{
        f"Restrict loads to {percent}%": _example(
            "restriction", 0, 5_000, _ANY, load_factor=percent / 100, notes=_SIGNS
        )
        for percent in (75, 50, 25)
    },
}


def seed(using: str = "default", **signal: Any) -> None:
    """Once only, so that a treatment that the user has deleted stays deleted."""
    tables = connections[using].introspection.table_names()
    if CostBasis._meta.db_table not in tables or CostBasis.objects.using(using).exists():
        return
    CostBasis.objects.using(using).bulk_create([CostBasis()])  # not `save`: the history is of what users do
    Treatment.objects.using(using).bulk_create(
        Treatment(name=name, is_example=True, **figures) for name, figures in _EXAMPLES.items()
    )
