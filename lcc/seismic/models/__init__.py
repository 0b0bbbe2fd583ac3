"""Everything that is stored about earthquakes."""

from lcc.seismic.models._earthquakes import Earthquake, Finding, ShakeMap
from lcc.seismic.models.hazards import BridgeRisk, Fragility, HazardCurve, HazardLink
from lcc.seismic.models.studies import GroundMotion, PierStudy, SpectrumStudy

__all__ = [
    "BridgeRisk",
    "Earthquake",
    "Finding",
    "Fragility",
    "GroundMotion",
    "HazardCurve",
    "HazardLink",
    "PierStudy",
    "ShakeMap",
    "SpectrumStudy",
]
