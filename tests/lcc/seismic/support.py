"""A power-law hazard, whose damage rates have a closed form, and bridges that stand on it."""

import math

import numpy as np

from inventory.models import Bridge
from lcc.seismic.models import HazardCurve, HazardLink

LEVELS = np.geomspace(0.001, 100, 11).tolist()
RATES = [1e-4 * level**-2.5 for level in LEVELS]
TABLE = "Sa(1.0) (g),Annual rate\n" + "".join(f"{x!r},{y!r}\n" for x, y in zip(LEVELS, RATES, strict=True))
SINGLE_SPAN_MEDIANS = (0.8, 1.0, 1.2, 1.7)

PIER = {
    "width_mm": 2000,
    "height_m": 10,
    "axial_load_kn": 10840,
    "unit_costs": {"material_per_t": 97585, "transport_per_t": 9000, "painting_per_m2": 1700},
}
CASE_1 = {"required_strength_median_kn": 6876, "sigma_ln": 0.0537, "probability": 0.9, "loss_ratio": 0.8}
CASE_2 = {"required_strength_median_kn": 6816, "sigma_ln": 0.19, "probability": 0.9, "loss_ratio": 1.1}
STUDY = PIER | {"thicknesses": {"from_mm": 42, "to_mm": 60, "step_mm": 2}, "discount_years": 0}


def closed_form(median, dispersion=0.6):
    """The rate of reaching a lognormal state under the hazard 1e-4 x^-2.5."""
    return 1e-4 * median**-2.5 * math.exp((2.5 * dispersion) ** 2 / 2)


def loss_ratio(medians):
    steps = (0.03, 0.08 - 0.03, 0.25 - 0.08, 1 - 0.25)
    return sum(step * closed_form(median) for step, median in zip(steps, medians, strict=True))


def curve(name="Site", measure="SA(1.0)", **fields):
    return HazardCurve.objects.create(name=name, measure=measure, levels_g=LEVELS, annual_rates=RATES, **fields)


def single_span(identifier="B1", **fields):
    """Hazus class 3, with 200 m² of deck."""
    facts = {"span_count": 1, "length_m": 20, "deck_width_m": 10, "skew_deg": 0, "year_built": 1960}
    return Bridge.objects.create(identifier=identifier, **(facts | fields))


def exposed(identifier="B1", **fields):
    bridge = single_span(identifier, **fields)
    HazardLink.objects.create(bridge=bridge, curve=curve(f"At {identifier}"))
    return bridge


def at2(values, dt=0.02, unit="ACCELERATION TIME SERIES IN UNITS OF G", count=None):
    rows = ["".join(f"{value:15.7E}" for value in values[i : i + 5]) for i in range(0, len(values), 5)]
    return "\n".join(["PEER NGA", "Test, 1/1/2000", unit, f"NPTS= {count or len(values)}, DT= {dt} SEC", *rows, ""])


def wave(seed=1, size=150):
    return (0.2 * np.random.default_rng(seed).normal(size=size) * np.hanning(size)).round(5).tolist()


def posted(values, prefix="p"):
    """Nested parameters as a schema's form sends them."""
    fields = {}
    for name, value in values.items():
        key = f"{prefix}.{name}"
        fields |= {key: "on", **posted(value, key)} if isinstance(value, dict) else {key: value}
    return fields
