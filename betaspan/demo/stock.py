"""A generated stock, strung along the roads and the railway of a district that does not exist."""

from datetime import date, timedelta
from itertools import pairwise

import numpy as np
from django.utils import timezone

from inventory.codes import SERVICE_OF
from inventory.models import Bridge, Inspection, LoadRating
from inventory.models.bridge import area_of, condition_of
from inventory.models.records import refresh_condition
from reliability.models import DeteriorationFit, SignOff
from reliability.services import deterioration

REGION = "example"
TOWNS = {
    "Westport": (-3.62, 52.10),
    "Highcross": (-3.42, 52.38),
    "Millford": (-3.28, 52.16),
    "Southgate": (-3.20, 51.96),
    "Northfield": (-3.02, 52.44),
    "Castleton": (-2.94, 52.20),
    "Fenwick": (-2.78, 52.00),
    "Eastham": (-2.58, 52.28),
}
"""Longitude and latitude."""
# Each way's towns, its bridges between one town and the next, and its vehicles a day.
WAYS = {
    "R1": (("Westport", "Millford", "Castleton", "Eastham"), 18, 24_000),
    "R2": (("Westport", "Highcross", "Northfield", "Eastham"), 14, 9000),
    "R3": (("Westport", "Southgate", "Fenwick", "Eastham"), 14, 7000),
    "R4": (("Highcross", "Millford", "Southgate"), 10, 2500),
    "R5": (("Northfield", "Castleton", "Fenwick"), 11, 1800),
    "L1": (("Highcross", "Castleton", "Southgate"), 10, None),
}
_STREAMS = ("Alder", "Black", "Cold", "Mill", "Otter", "Reed", "Salmon", "Stony", "Willow", "Heron", "Long", "Fern")
_OBSTACLES = ("Brook", "Water", "Beck", "Lane", "Drain", "Gorge", "Canal", "Road")
# Earliest and latest year built, median span (m), and NBI structure type.
_BUILDS = {
    "steel": (1905, 2005, 24, 302),
    "concrete": (1925, 1995, 11, 101),
    "prestressed": (1958, 2020, 22, 502),
    "masonry": (1840, 1915, 8, 811),
    "timber": (1950, 1995, 6, 702),
}
_SHARES = (0.38, 0.3, 0.23, 0.06, 0.03)
_SCOUR_CODES = {"8": 0.64, "5": 0.2, "7": 0.08, "4": 0.02, "3": 0.04, "U": 0.02}
_CLOSED = "R5-203"
# By a bridge's lowest rating, the chance that it was one higher two years before. It gives the default pace's shares.
_JUST_FELL = {6: 0.05, 4: 0.09}


def identifier(way: str, leg: int, place: int) -> str:
    return f"{way}-{leg + 1}{place + 1:02}"


def load() -> None:
    random, past = np.random.default_rng(1833), np.random.default_rng(1)
    bridges = []
    for way, (towns, count, traffic) in WAYS.items():
        for leg, (start, end) in enumerate(pairwise(np.array([TOWNS[town] for town in towns]))):
            for place, share in enumerate((np.arange(count) + random.uniform(0.2, 0.8, count)) / count):
                bend = 0.05 * np.sin(2 * np.pi * share) * (end - start)[::-1] * (1, -1)
                longitude, latitude = (start + share * (end - start) + bend).round(5).tolist()
                bridge = _bridge(random, traffic)
                bridge.identifier, bridge.longitude, bridge.latitude = identifier(way, leg, place), longitude, latitude
                bridge.name = f"{way} over {random.choice(_STREAMS)} {random.choice(_OBSTACLES)}"
                bridges.append(bridge)
    histories = [_inspections(random, past, bridge) for bridge in bridges]
    rated = [(bridge, history) for bridge, history in zip(bridges, histories, strict=True) if random.random() > 0.035]
    ratings = {bridge.identifier: _rating(random, bridge, history) for bridge, history in rated}
    for bridge, history in zip(bridges, histories, strict=True):
        _describe(random, bridge, history[-1], ratings.get(bridge.identifier))
    Bridge.objects.bulk_create(bridges)
    Inspection.objects.bulk_create(inspection for history in histories for inspection in history)
    LoadRating.objects.bulk_create(ratings.values())
    refresh_condition([bridge.pk for bridge in bridges])


def follow_up() -> None:
    """Test the forecast of deterioration, for the page on how far to trust it. An owner's own fit is left alone."""
    if not DeteriorationFit.objects.exists() and not Bridge.objects.filter(is_example=False).exists():
        deterioration.start()


def remove() -> None:
    DeteriorationFit.objects.filter(is_example=True).delete()
    SignOff.objects.filter(assessment__bridge__is_example=True).delete()
    Bridge.objects.filter(is_example=True).delete()


def _bridge(random: np.random.Generator, traffic: int | None) -> Bridge:
    material = str(random.choice(list(_BUILDS), p=_SHARES)) if traffic else str(random.choice(["steel", "masonry"]))
    earliest, latest, span_m, structure_type = _BUILDS[material]
    spans, longest = int(random.geometric(0.5)), round(span_m * random.lognormal(0, 0.35), 1)
    return Bridge(
        region=REGION,
        is_example=True,
        kind="road" if traffic else "rail",
        material=material,
        structure_type=structure_type + (100 if spans > 2 and structure_type < 600 else 0),
        year_built=int(random.triangular(earliest, (earliest + 2 * latest) / 3, latest)),
        span_count=spans,
        max_span_m=longest,
        length_m=round(longest * (1 + 0.85 * (spans - 1)) + 2, 1),
        deck_width_m=round(random.uniform(7, 9) + (traffic or 0) / 2500, 1),
        skew_deg=float(random.choice([0, 0, 0, 15, 30, 45])),
        daily_traffic=traffic and int(round(traffic * random.lognormal(0, 0.2), -1)),
        truck_percent=traffic and int(random.integers(4, 16)),
        traffic_year=traffic and timezone.localdate().year - 2,
        detour_km=int(random.integers(2, 35)),
        inspection_months=24,
    )


def _describe(random: np.random.Generator, bridge: Bridge, latest: Inspection, rating: LoadRating | None) -> None:
    """Its owner and its river, and a posting where it is weak."""
    way, traffic = bridge.identifier[:2], bridge.daily_traffic or 0
    bridge.deck_area_m2 = area_of(bridge.length_m, bridge.deck_width_m)
    bridge.owner = "Railway" if way == "L1" else "Trunk roads" if traffic > 5000 else "County"
    bridge.district = "West" if (bridge.longitude or 0) < -3.1 else "East"
    bridge.road_class = "" if way == "L1" else "principal arterial" if traffic > 5000 else "local"
    bridge.fracture_critical = bridge.material == "steel" and random.random() < 0.15
    bridge.over_water = not bridge.name.endswith(("Lane", "Road"))
    latest.scour = str(random.choice(list(_SCOUR_CODES), p=list(_SCOUR_CODES.values()))) if bridge.over_water else "N"
    if bridge.over_water:
        latest.channel, latest.waterway = (int(each) for each in random.integers(5, 10, 2))
    latest.posting = "open"
    if rating and rating.operating_factor < 1:
        latest.posting = str(random.choice(["posted", "recommended"], p=[0.8, 0.2]))
    if bridge.identifier == _CLOSED:
        latest.substructure, latest.condition, latest.posting = 2, "poor", "closed"
    bridge.service = SERVICE_OF[latest.posting]


def _inspections(random: np.random.Generator, past: np.random.Generator, bridge: Bridge) -> list[Inspection]:
    """Worked back from the latest. The parts move together, as the forecast has them."""
    today = timezone.localdate()
    age = today.year - (bridge.year_built or today.year)
    parts = np.clip(np.rint(9.0 - min(age, 85) / 34 + random.normal(0, 0.7) + random.normal(0, 0.4, 3)), 5, 9)
    latest, opened = today - timedelta(days=int(random.integers(20, 790))), date((bridge.year_built or 1) + 1, 1, 1)
    days = [day for step in range(7) if (day := latest - timedelta(days=730 * step)) >= opened]
    wear = (random.random((len(days), 3)) < 0.07)[:-1].sum(axis=0)
    parts, history = np.maximum(parts - wear, 3), []
    for day in days:
        deck, superstructure, substructure = ratings = parts.astype(int).tolist()
        found = {"deck": deck, "superstructure": superstructure, "substructure": substructure}
        history.append(Inspection(bridge=bridge, date=day, condition=condition_of(ratings), **found))
        parts = np.minimum(parts + (past.random() < _JUST_FELL.get(min(ratings), 0.08)), 9)
    return history[::-1]


def _rating(random: np.random.Generator, bridge: Bridge, history: list[Inspection]) -> LoadRating:
    modernity = np.interp(bridge.year_built or 0, [1900, 1960, 2000], [1.2, 1.4, 1.9])
    factor = round(float(modernity * random.lognormal(0, 0.2)), 2)
    return LoadRating(
        bridge=bridge,
        date=history[int(random.integers(0, min(len(history), 3)))].date,
        operating_factor=factor,
        inventory_factor=round(factor / 1.3, 2),
        method="judgement" if bridge.material in ("masonry", "timber") else "analysis",
    )
