"""Everything that is stored about earthquakes."""

from lcc.models.hazards import BridgeRisk, Fragility, HazardCurve, HazardLink, hazard_changed
from lcc.models.seismic_studies import GroundMotion, PierStudy, SpectrumStudy

__all__ = [
    "BridgeRisk",
    "Fragility",
    "GroundMotion",
    "HazardCurve",
    "HazardLink",
    "PierStudy",
    "SpectrumStudy",
    "hazard_changed",
]
