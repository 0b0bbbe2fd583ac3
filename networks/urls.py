from django.urls import path
from rest_framework.routers import SimpleRouter

from networks.api import _ends, _worth
from networks.api import _events as events_api
from networks.api import budgets as budgets_api
from networks.api import roads as roads_api
from networks.api._pairs import PairViewSet
from networks.views import _critical, _events, _network, _settling, budgets, pairs, roads, settings

urlpatterns = [
    path("routes/", roads.network_list, name="network-list"),
    path("routes/add/", roads.network_form, name="network-add"),
    path("routes/<int:pk>/", _network.network_page, name="network"),
    path("routes/<int:pk>/edit/", roads.network_form, name="network-edit"),
    path("routes/<int:pk>/delete/", roads.network_delete, name="network-delete"),
    path("routes/<int:pk>/links/", roads.link_list, name="link-list"),
    path("routes/<int:pk>/nodes/", roads.node_list, name="node-list"),
    path("routes/<int:pk>/bridges/", roads.placement_list, name="placement-list"),
    *(
        path(f"routes/<int:network_id>/{folder}/{tail}/", view, {"kind": kind}, name=f"{kind}-{verb}")
        for kind, folder in (("link", "links"), ("node", "nodes"), ("placement", "bridges"))
        for verb, tail, view in (
            ("add", "add", roads.part_form),
            ("edit", "<int:pk>", roads.part_form),
            ("delete", "<int:pk>/delete", roads.part_delete),
        )
    ),
    path("routes/<int:network_id>/bridges/settle/", _settling.first, name="placement-settle-first"),
    path("routes/<int:network_id>/bridges/<int:pk>/settle/", _settling.page, name="placement-settle"),
    path("routes/<int:pk>/speeds/", _network.speeds_page, name="network-speeds"),
    path("routes/<int:pk>/critical/", _critical.critical_page, name="network-critical"),
    path("routes/<int:pk>/events/", _events.events_page, name="network-events"),
    path("routes/<int:pk>/events/assumptions/", _events.settings_form, name="network-events-edit"),
    path("routes/<int:network_id>/events/add/", _events.event_form, name="network-event-add"),
    path("routes/<int:network_id>/events/<int:pk>/", _events.event_form, name="network-event-edit"),
    path("routes/<int:network_id>/events/<int:pk>/delete/", _events.event_delete, name="network-event-delete"),
    path("routes/pairs/<int:pk>/shares/", _events.pair_shares, name="pair-shares"),
    path("routes/pairs/<int:pk>/", pairs.pair_page, name="pair"),
    path("routes/pairs/<int:pk>/edit/", pairs.pair_form, name="pair-edit"),
    path("routes/pairs/<int:pk>/delete/", pairs.pair_delete, name="pair-delete"),
    path("budgets/", budgets.plan_list, name="budget-list"),
    path("budgets/add/", budgets.plan_form, name="budget-add"),
    path("budgets/<int:pk>/", budgets.plan_page, name="budget"),
    path("budgets/<int:pk>/edit/", budgets.plan_form, name="budget-edit"),
    path("budgets/<int:pk>/delete/", budgets.plan_delete, name="budget-delete"),
    path("budgets/actions/", budgets.action_list, name="action-list"),
    path("budgets/actions/add/", budgets.action_form, name="action-add"),
    path("budgets/actions/<int:pk>/", budgets.action_form, name="action-edit"),
    path("budgets/actions/<int:pk>/delete/", budgets.action_delete, name="action-delete"),
    path("settings/costs/", settings.cost_basis, name="cost-basis"),
    path("settings/treatments/", settings.treatment_list, name="treatment-list"),
    path("settings/treatments/add/", settings.treatment_form, name="treatment-add"),
    path("settings/treatments/examples/", settings._take_examples, name="treatment-examples"),
    path("settings/treatments/<int:pk>/", settings.treatment_form, name="treatment-edit"),
    path("settings/treatments/<int:pk>/delete/", settings.treatment_delete, name="treatment-delete"),
]

router = SimpleRouter()
router.register("networks", roads_api.NetworkViewSet)
router.register("network-nodes", roads_api.NodeViewSet)
router.register("network-links", roads_api.LinkViewSet)
router.register("network-bridges", roads_api.PlacementViewSet)
router.register("network-events", events_api.EventViewSet, "networkevent")
router.register("pairs", PairViewSet)
router.register("treatments", budgets_api.TreatmentViewSet)
router.register("actions", budgets_api.ActionViewSet)
router.register("budgets", budgets_api.PlanViewSet, "budget")
router.register("budget-items", budgets_api.PlanItemViewSet, "budget-item")
api_urlpatterns = [
    *router.urls,
    path("cost-basis/", budgets_api.CostBasisView.as_view(), name="cost-basis"),
    path("networks/<int:pk>/ends/", _ends.EndsView.as_view(), name="network-ends"),
    path("networks/<int:pk>/speeds/", _ends.SpeedsView.as_view(), name="network-speeds"),
    path("networks/<int:pk>/event-settings/", events_api.EventSettingsView.as_view(), name="network-event-settings"),
    path("networks/<int:pk>/critical/", _worth.CriticalityView.as_view(), name="network-criticality"),
    path("critical-bridges/", _worth.CriticalBridgesView.as_view(), name="critical-bridges"),
]
