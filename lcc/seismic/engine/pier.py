"""A square, unstiffened steel box pier under earthquake, and its life-cycle cost (Furuta and Koyama)."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from core.units import GRAVITY
from reliability.engine.probability import FloatArray, as_floats

SLENDERNESS_LIMIT = 48
"""The largest width over thickness that keeps a plate of SM490Y from buckling locally (Eq. 2)."""
STEEL_T_PER_M3 = 7.85


def sm490y_yield_mpa(thickness_mm: ArrayLike) -> FloatArray:
    """355 MPa from 16 to 40 mm, and 335 above that to 75 mm. NaN for other plates."""
    thickness = as_floats(thickness_mm)
    return np.select([thickness < 16, thickness <= 40, thickness <= 75], [np.nan, 355.0, 335.0], np.nan)


@dataclass(frozen=True)
class Box:
    """A cantilever with its load at the top, in each of several plate thicknesses. `width_mm` is the outer width."""

    width_mm: float
    height_m: float
    axial_load_kn: float
    thickness_mm: FloatArray

    @property
    def area_mm2(self) -> FloatArray:
        return 4 * self.thickness_mm * (self.width_mm - self.thickness_mm)

    @property
    def inertia_mm4(self) -> FloatArray:
        return (self.width_mm**4 - (self.width_mm - 2 * self.thickness_mm) ** 4) / 12

    @property
    def slenderness(self) -> FloatArray:
        return self.width_mm / self.thickness_mm

    @property
    def axial_stress_mpa(self) -> FloatArray:
        return 1000 * self.axial_load_kn / self.area_mm2

    @property
    def steel_t(self) -> FloatArray:
        return self.area_mm2 / 1e6 * self.height_m * STEEL_T_PER_M3

    def yield_strength_kn(self, yield_stress_mpa: ArrayLike) -> FloatArray:
        """The sideways force at the top at which the base first yields: (σy - P/A) Z / h."""
        modulus_mm3 = 2 * self.inertia_mm4 / self.width_mm
        return (as_floats(yield_stress_mpa) - self.axial_stress_mpa) * modulus_mm3 / self.height_m / 1e6

    def period_s(self, elastic_modulus_gpa: float) -> FloatArray:
        """The mass of the axial load on a bending stiffness of 3EI/h³."""
        stiffness_kn_per_m = 3 * elastic_modulus_gpa * self.inertia_mm4 / 1e6 / self.height_m**3
        return 2 * np.pi * np.sqrt(self.axial_load_kn / GRAVITY / stiffness_kn_per_m)

    def initial_cost(self, steel_per_t: float, painting_per_m2: float) -> FloatArray:
        """Steel, and paint on the four outer faces."""
        return self.steel_t * steel_per_t + 4 * self.width_mm / 1000 * self.height_m * painting_per_m2


def beta(strength_kn: ArrayLike, required_median_kn: ArrayLike, sigma_ln: float) -> FloatArray:
    """β of a known strength against a lognormal requirement. Eqs. 5 to 7 converge to this."""
    return np.log(as_floats(strength_kn) / as_floats(required_median_kn)) / sigma_ln


def weight_as_published(probability: float, discount_rate: float, years: float) -> float:
    """Eq. 9: the chance of the earthquake in the service life, with its whole loss at one year."""
    return probability / (1 + discount_rate) ** years


def weight_year_by_year(annual_rate: float, discount_rate: float, life_years: int) -> float:
    """The expected number of earthquakes in each year of the life, discounted from that year's end."""
    return annual_rate * float(np.sum((1.0 + discount_rate) ** -np.arange(1.0, life_years + 1)))


def expected_loss_ratio(weights: ArrayLike, pf: ArrayLike, loss_ratios: ArrayLike) -> FloatArray:
    """Present expected loss over initial cost. Each check has a weight, a loss ratio and a row of `pf`.

    An earthquake that exceeds a rare level exceeds the commoner ones too. It is counted once, and costs the greatest
    loss among the checks that it fails, with those failures taken as nested.
    """
    weight, chance, loss = as_floats(weights), as_floats(pf), as_floats(loss_ratios)
    costliest_first = np.argsort(-loss)
    levels = np.unique(weight)
    total = np.zeros(chance.shape[1])
    for level, band in zip(levels, np.diff(levels, prepend=0.0), strict=True):
        met = costliest_first[weight[costliest_first] >= level]
        total += band * loss[met] @ np.diff(np.maximum.accumulate(chance[met]), axis=0, prepend=0.0)
    return total
