"""How earthquakes shake bridges, which an app above this one knows."""

from collections.abc import Callable, Collection

from reliability.engine.probability import FloatArray

Probits = Callable[[Collection[int], FloatArray], dict[int, FloatArray]]
SHAKING: list[Probits] = []
"""Each gives, for bridges' ids and annual rates of exceedance, Φ⁻¹ of the chance of collapse at that shaking."""
