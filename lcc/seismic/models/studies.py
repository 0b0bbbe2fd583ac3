"""Ground motions, the spectra that are calculated from them, and studies of a pier."""

from typing import Any

import numpy as np
from django.db import models
from django.urls import reverse

from core.fields import quantity, whole
from core.models import Job
from lcc.seismic.calc.hazard import GAL_PER_G
from lcc.seismic.models.hazards import HazardCurve
from reliability.engine.probability import FloatArray


class GroundMotion(models.Model):
    name = models.CharField(max_length=200, unique=True)
    description = models.CharField(max_length=300, blank=True)
    dt_s = models.FloatField(editable=False)
    sample_count = models.IntegerField(editable=False)
    peak_g = models.FloatField(editable=False)
    samples = models.BinaryField(help_text="Accelerations in g, as little-endian doubles.")
    is_example = models.BooleanField(default=False, editable=False)

    class Meta:
        ordering = ["name"]

    def __str__(self) -> str:
        return self.name

    def get_absolute_url(self) -> str:
        return reverse("motion", args=[self.pk])

    def delete(self, *args: Any, **kwargs: Any) -> tuple[int, dict[str, int]]:
        if users := set(self.spectra.defer("result")):
            raise models.ProtectedError("Spectra were calculated from this record.", {*users})
        return super().delete(*args, **kwargs)

    @property
    def acceleration_g(self) -> FloatArray:
        return np.frombuffer(self.samples, "<f8")

    @acceleration_g.setter
    def acceleration_g(self, values: FloatArray) -> None:
        self.samples = values.astype("<f8").tobytes()
        self.sample_count, self.peak_g = len(values), float(np.abs(values).max())

    @property
    def peak_gal(self) -> float:
        return self.peak_g * GAL_PER_G

    @property
    def duration_s(self) -> float:
        return (self.sample_count - 1) * self.dt_s


class SpectrumStudy(models.Model):
    """Required yield strength spectra of some records, scaled to one peak. `result` is null until its job is done."""

    name = models.CharField(max_length=200)
    motions = models.ManyToManyField(GroundMotion, related_name="spectra", verbose_name="ground motions")
    level_gal = quantity(
        "scaled to a peak of (gal)",
        1,
        5000,
        required=True,
        default=400.0,
        help_text="Furuta and Koyama take 400 and 800.",
    )
    damping = quantity("damping ratio", 0, 0.5, required=True, default=0.05, help_text="Assumed: 0.05 is 5%.")
    degree = whole(
        "degree of the regression",
        1,
        6,
        required=True,
        default=3,
        help_text="Of ln strength on ln period. Assumed: Furuta and Koyama do not give its form.",
    )
    result = models.JSONField(null=True, blank=True, editable=False)
    job = models.ForeignKey(Job, models.SET_NULL, null=True, blank=True, editable=False, related_name="+")
    is_example = models.BooleanField(default=False, editable=False)

    class Meta:
        ordering = ["name", "pk"]
        verbose_name_plural = "spectrum studies"

    def __str__(self) -> str:
        return self.name

    def get_absolute_url(self) -> str:
        return reverse("spectrum", args=[self.pk])


def _spectrum(state: str) -> "models.ForeignKey[SpectrumStudy | None]":
    return models.ForeignKey(
        SpectrumStudy, models.PROTECT, null=True, blank=True, related_name="+", verbose_name=f"spectra for {state}"
    )


class PierStudy(models.Model):
    """A study's inputs. Its result takes a millisecond, so it always follows the curve and spectra that it names."""

    name = models.CharField(max_length=200)
    currency = models.CharField(max_length=10, blank=True, help_text="Only if the costs are not in the usual one.")
    hazard = models.ForeignKey(
        HazardCurve,
        models.PROTECT,
        null=True,
        blank=True,
        related_name="+",
        verbose_name="hazard curve",
        help_text="Of peak ground acceleration. It gives each earthquake's chance.",
    )
    serviceability_spectrum = _spectrum("serviceability")
    ultimate_spectrum = _spectrum("the ultimate state")
    parameters = models.JSONField(default=dict)
    notes = models.TextField(blank=True, max_length=10_000)
    is_example = models.BooleanField(default=False, editable=False)

    SOURCES = ("hazard", "serviceability_spectrum", "ultimate_spectrum")

    class Meta:
        ordering = ["name", "pk"]
        verbose_name_plural = "pier studies"

    def __str__(self) -> str:
        return self.name

    def get_absolute_url(self) -> str:
        return reverse("pier", args=[self.pk])
