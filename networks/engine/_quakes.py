"""The levels of shaking that stand for all earthquakes, when every site reaches one return period together."""

import numpy as np

_STEP = np.log(10) / 2
LEVEL_RATES = 10 ** -np.arange(1.5, 6.1, 0.5)
"""How often each level is exceeded, a year: return periods of 32 to a million years."""
LEVEL_WEIGHTS = _STEP * LEVEL_RATES * np.append(np.ones(len(LEVEL_RATES) - 1), 1 / -np.expm1(-_STEP))
"""∫ f dλ ≈ Σ weight × f(λ), by the trapezoidal rule in ln λ. The last level stands for all rarer ones too."""
