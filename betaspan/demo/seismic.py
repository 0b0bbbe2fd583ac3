"""Furuta and Koyama's two cases, and invented hazard curves and ground motions that show the rest of the method."""

from contextlib import suppress

import numpy as np
import scipy
from django.db import transaction
from django.db.models import ProtectedError

from inventory.models import Bridge
from lcc.seismic.calc.hazard import PGA
from lcc.seismic.engine import hazus
from lcc.seismic.models import GroundMotion, HazardCurve, HazardLink, PierStudy, SpectrumStudy
from lcc.seismic.services import attaching, piers, spectra

_BACK_CALCULATED = (
    "Furuta and Koyama's pier, costs and Table 2. Their hazard curve and spectra are in figures that we do not have, "
    "so the median required strength is back-calculated from their printed β, and the chance of 0.9, with no "
    "discounting, is chosen so that their optimum appears. This checks the method; it is no independent reproduction."
)
_INVENTED_LOSSES = {"serviceability": 3, "ultimate": 15}
_DT_S = 0.02


def load() -> None:
    shaking = _curve("Example district", hazus.MEASURE, 0.10)
    offer = attaching.Offer(shaking.pk, HazardLink.How.CHOICE.value)
    bridges = Bridge.objects.filter(is_example=True).exclude(latitude=None).values_list("pk", flat=True)
    attaching.settle(attaching.accept({(pk, shaking.measure): offer for pk in bridges}))
    for case, (state, median_kn) in enumerate(zip(piers.STATES, (6876, 6816), strict=True), 1):
        quake = piers.PAPER_EARTHQUAKES[state] | {"required_strength_median_kn": median_kn, "probability": 0.9}
        name = f"Furuta and Koyama, case {case} (back-calculated inputs)"
        _pier(name, {state: quake, "discount_years": 0}, notes=_BACK_CALCULATED)
    study = SpectrumStudy.objects.create(name="Three synthetic waves", is_example=True)
    study.motions.set([_motion(seed) for seed in (1, 2, 3)])
    quakes = {state: piers.OWN_SCATTER[state] | {"loss_ratio": loss} for state, loss in _INVENTED_LOSSES.items()}
    _pier(
        "The whole method, on invented hazard and waves",
        quakes | {"thicknesses": {"from_mm": 42, "to_mm": 74, "step_mm": 2}},
        hazard=_curve("Example pier site", PGA, 0.9),
        serviceability_spectrum=study,
        ultimate_spectrum=study,
        notes="Furuta and Koyama's pier and unit costs. "
        "The hazard curve, the waves and the losses, which here count the deck "
        "and the closure too, are invented.",
    )


def follow_up() -> None:
    with transaction.atomic():
        for study in SpectrumStudy.objects.filter(is_example=True, job=None, result__isnull=True):
            spectra.start(study)


def remove() -> None:
    """What one of the user's own studies rests on is kept."""
    PierStudy.objects.filter(is_example=True).delete()
    HazardLink.objects.filter(bridge__is_example=True).delete()
    for model in (SpectrumStudy, GroundMotion, HazardCurve):
        for record in model.objects.filter(is_example=True):
            with suppress(ProtectedError):
                record.delete()


def _curve(name: str, measure: str, level_475_g: float) -> HazardCurve:
    """A parabola on log axes, through the level that is exceeded once in 475 years."""
    steps = np.linspace(-4, 3.5, 21) if level_475_g < 0.5 else np.linspace(-4, 1.5, 16)
    return HazardCurve.objects.create(
        name=name,
        measure=measure,
        levels_g=[float(f"{level:.3g}") for level in level_475_g * np.exp(steps)],
        annual_rates=[float(f"{rate:.4g}") for rate in np.exp(-2.2 * steps - 0.2 * steps**2) / 475],
        source="Invented as an example. It stands for no real site.",
        is_example=True,
    )


def _motion(seed: int) -> GroundMotion:
    """Band-limited noise that swells and dies away."""
    times = np.arange(750) * _DT_S
    band = scipy.signal.butter(2, (0.4, 6), "bandpass", fs=1 / _DT_S, output="sos")
    wave = scipy.signal.sosfilt(
        band, np.random.default_rng(seed).normal(size=len(times)) * times**2 * np.exp(-times / 2)
    )
    fields = {"description": "Generated noise, not a record.", "dt_s": _DT_S, "is_example": True}
    samples = {"acceleration_g": 0.3 * wave / np.abs(wave).max()}
    return GroundMotion.objects.get_or_create(name=f"Synthetic wave {seed}", defaults=fields | samples)[0]


def _pier(name: str, parameters: dict[str, object], **fields: object) -> None:
    given = piers.PierParameters.model_validate(piers.PAPER_PIER | parameters).model_dump()
    PierStudy.objects.create(name=name, currency="JPY", parameters=given, is_example=True, **fields)
