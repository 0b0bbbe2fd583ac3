"""Bridges, their parts and their dated records."""

from inventory.models._elements import ElementInspection
from inventory.models._limits import UserLimit
from inventory.models._selections import SavedSelection
from inventory.models.attachments import Attachment
from inventory.models.axle_loads import AxleSurvey, Site
from inventory.models.bridge import Alias, Bridge, BridgeRecord, Condition, Material, bridges_changed
from inventory.models.records import (
    Inspection,
    LoadRating,
    Member,
    SectionLoss,
    Span,
    SpecialInspection,
    TrafficPeriod,
    Work,
)
from inventory.models.stress import StressRecord

__all__ = [
    "Alias",
    "Attachment",
    "AxleSurvey",
    "Bridge",
    "BridgeRecord",
    "Condition",
    "ElementInspection",
    "Inspection",
    "LoadRating",
    "Material",
    "Member",
    "SavedSelection",
    "SectionLoss",
    "Site",
    "Span",
    "SpecialInspection",
    "StressRecord",
    "TrafficPeriod",
    "UserLimit",
    "Work",
    "bridges_changed",
]
