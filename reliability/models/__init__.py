"""Acceptance lines, failure models, assessments and alerts."""

from reliability.models._health import BridgeHealth, ElementFit, ElementSettings, GroupHealth
from reliability.models._shares import ConditionSettings, ConditionSnapshot, ConditionTarget
from reliability.models._thinning import ThinningSettings
from reliability.models.alerts import Alert
from reliability.models.assessments import Assessment, SignOff, Snapshot, Standing, Status, Urgency
from reliability.models.bridge import BridgeLine, FailureModel
from reliability.models.policy import AcceptanceLine, AssumptionSet, DeteriorationFit, Policy, policy_changed

__all__ = [
    "AcceptanceLine",
    "Alert",
    "Assessment",
    "AssumptionSet",
    "BridgeHealth",
    "BridgeLine",
    "ConditionSettings",
    "ConditionSnapshot",
    "ConditionTarget",
    "DeteriorationFit",
    "ElementFit",
    "ElementSettings",
    "FailureModel",
    "GroupHealth",
    "Policy",
    "SignOff",
    "Snapshot",
    "Standing",
    "Status",
    "ThinningSettings",
    "Urgency",
    "policy_changed",
]
