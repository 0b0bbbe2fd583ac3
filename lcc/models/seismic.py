"""Everything that is stored about earthquakes."""

from lcc.models.hazards import BridgeRisk, Fragility, HazardCurve, HazardLink
from lcc.models.seismic_studies import GroundMotion, PierStudy, SpectrumStudy

__all__ = [
    "BridgeRisk",
    "Fragility",
    "GroundMotion",
    "HazardCurve",
    "HazardLink",
    "PierStudy",
    "SpectrumStudy",
]
