"""The published bridges of docs/references.md, and an example of a custom limit state."""

from datetime import date
from itertools import pairwise

from betaspan.demo.stock import REGION
from inventory.models import AxleSurvey, Bridge, Site, Span, TrafficPeriod
from reliability.models import FailureModel

_KELANI_TRAINS = {1880: 20, 1910: 24, 1930: 32, 1950: 42, 1970: 56, 1975: 64, 1985: 72, 1995: 80, 2005: 0}
# Example values: each set's cycles a train, and its cycles to failure in millions.
_KELANI_SETS = {"Main girder": (1, 20), "Cross girder": (2, 12.5), "Rail bearer": (2, 13), "Tension diagonal": (1, 14)}


def load() -> None:
    _arch_bridge("A1 90/1", "Bridge A1 90/1", None, "As published. Ohga et al. do not count the axles.")
    assumed = "The mean and COV of Ohga et al., with a million axles a year assumed, to show what the count does."
    _arch_bridge("A1 90/1 annual", "Bridge A1 90/1, with an assumed axle count", 1e6, assumed)
    _railway_bridge()
    _scour_example()


def remove() -> None:
    Site.objects.filter(is_example=True).exclude(bridges__is_example=False).delete()


def _add_model(bridge: Bridge, kind: str, name: str, parameters: dict[str, object], replaces: bool = True) -> None:
    model = FailureModel(bridge=bridge, kind=kind, name=name, parameters=parameters, replaces_screening=replaces)
    model.full_clean()
    model.save()


def _arch_bridge(number: str, name: str, axles_per_year: float | None, notes: str) -> None:
    site, _ = Site.objects.get_or_create(name=f"At {number} (example)", defaults={"is_example": True})
    AxleSurvey.objects.get_or_create(
        site=site, date=date(2009, 7, 1), mean_kn=85.5, cov=0.3, axles_per_year=axles_per_year, notes=notes
    )
    bridge = Bridge.objects.create(
        identifier=number,
        region=REGION,
        name=name,
        material="masonry",
        year_built=1833,
        length_m=70,
        max_span_m=15,
        span_count=4,
        site=site,
        is_example=True,
        notes="The four-span masonry arch bridge that Ohga and others assess, in Sri Lanka.",
    )
    for span in range(1, 5):
        Span.objects.create(
            bridge=bridge, number=span, length_m=15, material="masonry", rise_m=4.2, ring_m=1.4, fill_m=1.05
        )
    parameters = {
        "arches": [{"initial_pal_kn": 1000}] * 4,
        "dynamic": 1.25,
        "pal_cov": 0.1,
        "correlation": 0.9,
        "ranges": {},
    }
    _add_model(bridge, "arch", "Four masonry arches", parameters)


def _railway_bridge() -> None:
    bridge = Bridge.objects.create(
        identifier="Kelani",
        region=REGION,
        name="Kelani railway bridge",
        kind="rail",
        material="iron",
        year_built=1885,
        length_m=160,
        span_count=8,
        over_water=True,
        is_example=True,
        notes="The traffic is Dissanayake and Karunananda's. The member data are examples, because theirs rest on "
        "a report that is not to hand. As published, and not reproduced here, the remaining lives are: main girders "
        "306, 163 and 163 years; cross girders 25; rail bearers 26; tension diagonals 231, 275, 121 and 156.",
    )
    for start, end in pairwise(_KELANI_TRAINS):
        TrafficPeriod.objects.create(bridge=bridge, from_year=start, to_year=end, trains_per_day=_KELANI_TRAINS[start])
    sets: list[dict[str, object]] = [
        {"name": f"{name} (example)", "cycles": {"per_train": cycles, "to_failure": millions * 1e6}}
        for name, (cycles, millions) in _KELANI_SETS.items()
    ]
    section = {"area_mm2": 9000, "area_cov": 0.04, "required_mm2": 5500, "required_cov": 0.08}
    exposure = {"exposed_perimeter_mm": 700, "environment": "marine", "loss_cov": 0.25, "since": 2015}
    sets[2]["corrosion"] = section | exposure
    _add_model(bridge, "members", "Riveted members (example data)", {"members": sets})


def _scour_example() -> None:
    variables = [
        {"name": "depth", "distribution": "normal", "mean": 5.0, "cov": 0.08, "role": "resistance"},
        {"name": "scour", "distribution": "gumbel", "mean": 1.6, "cov": 0.2},
        {"name": "lowering", "distribution": "lognormal", "mean": 0.02, "cov": 0.3},
    ]
    parameters = {"g": "depth - scour - lowering * t", "start_year": 2000, "variables": variables}
    bridge = Bridge.objects.filter(is_example=True, scour="5", loadrating_set__isnull=False)[0]
    _add_model(bridge, "limit-state", "Pier scour (example)", parameters, replaces=False)
