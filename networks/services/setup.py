"""The unit costs and treatments that every installation starts with. All of their figures are examples."""

from typing import Any

from django.db import connections

from networks.models import CostBasis, Treatment

_TREATMENTS: list[tuple[str, str, dict[str, Any]]] = [
    ("Preventive upkeep", "upkeep", {"cost_per_m2": 60, "ageing_factor": 0.5, "ageing_years": 10}),
    ("Repair to good condition", "repair", {"cost_per_m2": 600, "lump_sum": 20_000, "repair_to": 7, "closure_days": 5}),
    (
        "Strengthen by a quarter",
        "strengthening",
        {"cost_per_m2": 900, "lump_sum": 40_000, "capacity_factor": 1.25, "closure_days": 10},
    ),
    ("Restrict loads to 75%", "restriction", {"lump_sum": 250_000, "load_factor": 0.75}),
    ("Seismic retrofit", "retrofit", {"cost_per_m2": 450, "lump_sum": 30_000, "seismic_factor": 1.5}),
    ("Replace", "replacement", {"cost_per_m2": 3000, "renew": True, "closure_days": 90}),
    ("Protect against scour", "countermeasure", {"cost_per_m2": 100, "lump_sum": 100_000, "scour_protection": True}),
]
_NOTES = {"restriction": "The lump sum stands for signs, enforcement and the detours of the heaviest vehicles."}


def seed(using: str = "default", **signal: Any) -> None:
    """Once only, so that a treatment that the user has deleted stays deleted."""
    tables = connections[using].introspection.table_names()
    if CostBasis._meta.db_table not in tables or CostBasis.objects.using(using).exists():
        return
    CostBasis.objects.using(using).bulk_create([CostBasis()])  # not `save`: the history is of what users do
    Treatment.objects.using(using).bulk_create(
        Treatment(name=name, category=category, is_example=True, notes=_NOTES.get(category, ""), **figures)
        for name, category, figures in _TREATMENTS
    )
