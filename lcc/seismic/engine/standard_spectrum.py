"""The standard required yield strength spectrum of a set of records, and the scatter about it."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from reliability.engine.probability import FloatArray, as_floats

# Furuta and Koyama, Table 2, as printed: σ of ln(required strength) by ductility and earthquake type, for soils 1 to 3.
PAPER_SIGMA = {
    (1, 1): (0.0551, 0.0537, 0.0722),
    (1, 2): (0.0699, 0.0736, 0.0662),
    (2, 1): (0.1488, 0.1852, 0.1684),
    (2, 2): (0.1749, 0.1900, 0.2025),
}


@dataclass(frozen=True)
class Standard:
    """`median_g` is by period and ductility; `sigma_ln` by ductility, and the same at every period."""

    median_g: FloatArray
    sigma_ln: FloatArray


def regress(periods_s: ArrayLike, strengths_g: ArrayLike, degree: int = 3) -> Standard:
    """Fit ln(strength) as a polynomial in ln(period). `strengths_g` is by record, period and ductility.

    The scatter is the residuals' standard deviation, with a degree of freedom taken for each coefficient.
    """
    logs = np.log(as_floats(strengths_g))
    terms = np.vander(np.log(as_floats(periods_s)), degree + 1)
    # Every record has every period, so fitting their mean is fitting them all.
    fitted = terms @ np.linalg.lstsq(terms, logs.mean(axis=0))[0]
    freedom = logs.shape[0] * logs.shape[1] - degree - 1
    return Standard(np.exp(fitted), np.sqrt(((logs - fitted) ** 2).sum(axis=(0, 1)) / freedom))


def strength_at(periods_s: ArrayLike, strength_g: ArrayLike, at_s: ArrayLike) -> FloatArray:
    """A spectrum between its periods, interpolated log-log; NaN outside them."""
    logs = np.interp(np.log(at_s), np.log(periods_s), np.log(strength_g), left=np.nan, right=np.nan)
    return np.exp(logs)
