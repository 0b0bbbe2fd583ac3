from networks.models._events import Event, EventSettings
from networks.models._worth import BridgeWorth, Criticality
from networks.models.budgets import Action, Plan, PlanItem
from networks.models.costs import CostBasis, Treatment
from networks.models.roads import Calculated, Link, Network, Node, Pair, Place, Placement

__all__ = [
    "Action",
    "BridgeWorth",
    "Calculated",
    "CostBasis",
    "Criticality",
    "Event",
    "EventSettings",
    "Link",
    "Network",
    "Node",
    "Pair",
    "Place",
    "Placement",
    "Plan",
    "PlanItem",
    "Treatment",
]
