"""The bridges of the papers."""

from datetime import date

from betaspan.demo.stock import REGION
from inventory.models import AxleSurvey, Bridge, Site, Span
from reliability.models import FailureModel


def load() -> None:
    _arch_bridge("A1 90/1", "Bridge A1 90/1", None, "As published. The paper does not count the axles.")
    assumed = "The paper's mean and COV, with a million axles a year assumed, to show what the count does."
    _arch_bridge("A1 90/1 annual", "Bridge A1 90/1, with an assumed axle count", 1e6, assumed)


def remove() -> None:
    Site.objects.filter(is_example=True).exclude(bridges__is_example=False).delete()


def _add_model(bridge: Bridge, kind: str, name: str, parameters: dict[str, object], replaces: bool = True) -> None:
    model = FailureModel(bridge=bridge, kind=kind, name=name, parameters=parameters, replaces_screening=replaces)
    model.full_clean()
    model.save()


def _arch_bridge(identifier: str, name: str, axles_per_year: float | None, notes: str) -> None:
    site, _ = Site.objects.get_or_create(name=f"At {identifier} (example)", defaults={"is_example": True})
    AxleSurvey.objects.get_or_create(
        site=site, date=date(2009, 7, 1), mean_kn=85.5, cov=0.3, axles_per_year=axles_per_year, notes=notes
    )
    bridge = Bridge.objects.create(
        identifier=identifier,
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
    for number in range(1, 5):
        Span.objects.create(
            bridge=bridge, number=number, length_m=15, material="masonry", rise_m=4.2, ring_m=1.4, fill_m=1.05
        )
    parameters = {"arches": [{"initial_pal_kn": 1000}] * 4, "dynamic": 1.25, "pal_cov": 0.1, "correlation": 0.9}
    _add_model(bridge, "arch", "Four masonry arches", parameters)
