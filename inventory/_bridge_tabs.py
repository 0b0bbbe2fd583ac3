"""The tabs of a bridge's page. A higher app fills one by adding a panel under the name of its route."""

from typing import NamedTuple

from django.urls import reverse


class Tab(NamedTuple):
    """`routes` are its further pages. `cards` are the ids on it that a link to the bridge may name."""

    label: str
    route: str
    routes: tuple[str, ...] = ()
    cards: str = ""


TABS = (
    Tab("Summary", "bridge"),
    Tab(
        "Safety",
        "bridge-safety",
        ("bridge-seismic", "assessment-report"),
        "reliability beta-now due-range checks beta-chart governing estimate estimate-chart signature what-if causes "
        "collapse-chart scour member-ranking models earthquakes",
    ),
    Tab(
        "Condition",
        "bridge-condition",
        ("element-inspection",),
        "outlook outlook-sentence outlook-chart health health-index health-outlook health-chart elements",
    ),
    Tab("Records", "bridge-records", ("inspection",), "records attributes"),
    Tab("Plans", "bridge-plans", ("strategies",), "planning"),
    Tab("History", "bridge-history", ("assessment",), "history"),
)
TAB_OF_ROUTE = {route: tab for tab in TABS for route in (tab.route, *tab.routes)}


def address(bridge_id: int, tab: str) -> str:
    return reverse(f"bridge-{tab}", args=[bridge_id])
