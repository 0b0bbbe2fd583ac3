"""The bridges of the papers."""

from datetime import date

from betaspan.demo.stock import REGION
from inventory.models import AxleSurvey, Bridge, Site, Span
from reliability.models import FailureModel


def load() -> None:
    _arch_bridge()


def remove() -> None:
    Site.objects.filter(is_example=True).exclude(bridges__is_example=False).delete()


def _add_model(bridge: Bridge, kind: str, name: str, parameters: dict[str, object], replaces: bool = True) -> None:
    model = FailureModel(bridge=bridge, kind=kind, name=name, parameters=parameters, replaces_screening=replaces)
    model.full_clean()
    model.save()


def _arch_bridge() -> None:
    site, _ = Site.objects.get_or_create(name="Route A1 at bridge 90/1 (example)", defaults={"is_example": True})
    AxleSurvey.objects.get_or_create(
        site=site,
        date=date(2009, 7, 1),
        mean_kn=85.5,
        cov=0.3,
        axles_per_year=1e6,
        notes="The year, mean and COV are the paper's. It gives no count: a million axles a year is an assumption.",
    )
    bridge = Bridge.objects.create(
        identifier="A1 90/1",
        region=REGION,
        name="Bridge A1 90/1",
        material="masonry",
        year_built=1833,
        length_m=70,
        max_span_m=15,
        span_count=4,
        site=site,
        is_example=True,
        notes="The four-span masonry arch bridge that Ohga and others assess, in Sri Lanka.",
    )
    for number in range(1, 5):
        Span.objects.create(
            bridge=bridge, number=number, length_m=15, material="masonry", rise_m=4.2, ring_m=1.4, fill_m=1.05
        )
    parameters = {"arches": [{"initial_pal_kn": 1000}] * 4, "dynamic": 1.25, "pal_cov": 0.1, "correlation": 0.9}
    _add_model(bridge, "arch", "Four masonry arches", parameters)
