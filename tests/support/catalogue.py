"""A small catalogue with no ranges or parts, whose plans can be worked out by hand. The first release had these."""

from core import history
from networks.models import Treatment

PLAIN = [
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


def use_plain_catalogue():
    with history.acting(None):  # as if the present examples had never been there
        Treatment.objects.all().delete()
    Treatment.objects.bulk_create(
        Treatment(name=name, category=category, is_example=True, **figures) for name, category, figures in PLAIN
    )
