"""Everything that is stored about earthquakes."""

from lcc.seismic.models.hazards import BridgeRisk, Fragility, HazardCurve, HazardLink
from lcc.seismic.models.studies import GroundMotion, PierStudy, SpectrumStudy

__all__ = [
    "BridgeRisk",
    "Fragility",
    "GroundMotion",
    "HazardCurve",
    "HazardLink",
    "PierStudy",
    "SpectrumStudy",
]
