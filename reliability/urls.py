from django.urls import path
from rest_framework.routers import SimpleRouter

from reliability import _alerts_api, _groups_api, _health_api, _list_api, _shares_api, _steps_api, _thinning_api, api
from reliability._map import api as map_api
from reliability._map import views as map_views
from reliability.views import (
    _actions,
    _alerts,
    _elements,
    _groups,
    _list,
    _search,
    _shares,
    _thinning,
    attention,
    bridge,
    settings,
    stock,
    stress,
)

urlpatterns = [
    path("settings/thinning/", _thinning.page, name="thinning"),
    path("", stock.overview, name="overview"),
    path("rate-first/", stock.rate_first, name="rate-first"),
    path("trust/", stock.trust_page, name="trust"),
    path("compare/", _groups.compare_page, name="compare"),
    path("map/", map_views.page, name="map"),
    path("map/bridges/<int:pk>/", map_views.summary, name="map-summary"),
    path("condition/", _shares.condition_page, name="condition"),
    path("condition/targets/add/", _shares.target_form, name="condition-target-add"),
    path("condition/targets/<int:pk>/", _shares.target_form, name="condition-target-edit"),
    path("condition/targets/<int:pk>/delete/", _shares.target_delete, name="condition-target-delete"),
    path("settings/condition/", _shares.settings_page, name="condition-settings"),
    path("assess/", stock.assess, name="assess"),
    path("bridges/", _list.bridge_list, name="bridge-list"),
    path("bridges/act/", _actions.act, name="bridge-act"),
    path("account/columns/", _list.columns_page, name="bridge-columns"),
    path("search/", _search.search, name="search"),
    path("search/suggestions/", _search.suggestions, name="search-suggestions"),
    path("bridges/<int:bridge_id>/line/", bridge.line_form, name="bridge-line"),
    path("bridges/<int:bridge_id>/models/add/<slug:kind>/", bridge.model_form, name="model-add"),
    path("bridges/<int:bridge_id>/models/<int:pk>/", bridge.model_form, name="model-edit"),
    path("bridges/<int:bridge_id>/models/<int:pk>/delete/", bridge.model_delete, name="model-delete"),
    path("assessments/<int:pk>/", bridge.assessment_page, name="assessment"),
    path("assessments/<int:pk>/report/", bridge.report_page, name="assessment-report"),
    path("assessments/<int:pk>/sign/", bridge.sign_form, name="assessment-sign"),
    path("alerts/", _alerts.alert_list, name="alert-list"),
    path("inspections/", attention.inspection_list, name="inspections-due"),
    path("settings/", settings.line_list, name="line-list"),
    path("settings/lines/add/", settings.line_form, name="line-add"),
    path("settings/lines/<int:pk>/", settings.line_form, name="line-edit"),
    path("settings/lines/<int:pk>/delete/", settings.line_delete, name="line-delete"),
    path("settings/screening/", settings.assumptions_page, name="assumptions"),
    path("settings/deterioration/", settings.deterioration_page, name="deterioration"),
    path("settings/elements/", _elements.settings_page, name="element-settings"),
    path("condition/elements/", _elements.stock_page, name="element-health"),
    path("sites/stress/", stress.record_list, name="stress-list"),
    path("sites/stress/<int:pk>/", stress.record_page, name="stress-record"),
    path("sites/stress/<int:pk>/edit/", stress.record_form, name="stress-edit"),
    path("sites/stress/<int:pk>/delete/", stress.record_delete, name="stress-delete"),
]

router = SimpleRouter()
router.register("bridges", api.BridgeViewSet)
router.register("bridge-actions", _list_api.BridgeActions, "bridge-actions")
router.register("assessments", api.AssessmentViewSet)
router.register("failure-models", api.FailureModelViewSet)
router.register("acceptance-lines", api.AcceptanceLineViewSet)
router.register("condition-targets", _shares_api.TargetViewSet)
router.register("alerts", _alerts_api.AlertViewSet)
router.register("stress-records", api.StressRecordViewSet)
router.register("deterioration-fits", api.DeteriorationFitViewSet)
router.register("element-fits", _health_api.ElementFitViewSet)
api_urlpatterns = [
    *router.urls,
    path("search/", _list_api.SearchView.as_view(), name="search"),
    path("bridges/<int:pk>/health/", _health_api.HealthOfBridgeView.as_view(), name="bridge-health"),
    path("bridges/<int:pk>/next-steps/", _steps_api.NextStepsView.as_view(), name="bridge-next-steps"),
    path("compare/", _groups_api.CompareView.as_view(), name="compare"),
    path("map/bridges/", map_api.MapView.as_view(), name="map-bridges"),
    path("bridge-health/", _health_api.BridgeHealthView.as_view(), name="bridge-health-list"),
    path("group-health/", _health_api.GroupHealthView.as_view(), name="group-health"),
    path("element-assumptions/", _health_api.ElementAssumptionsView.as_view(), name="element-assumptions"),
    path("overview/", api.OverviewView.as_view(), name="overview"),
    path("condition/", _shares_api.ConditionView.as_view(), name="condition"),
    path("condition-settings/", _shares_api.SettingsView.as_view(), name="condition-settings"),
    path("bridges/<int:pk>/condition/", _shares_api.OutlookView.as_view(), name="bridge-condition"),
    path("thinning/", _thinning_api.SettingsView.as_view(), name="thinning"),
    path("thinning/run/", _thinning_api.RunView.as_view(), name="thinning-run"),
    path("trust/", api.TrustView.as_view(), name="trust"),
    path("rate-first/", api.ToRateView.as_view(), name="rate-first"),
    path("model-kinds/", api.ModelKindsView.as_view(), name="model-kinds"),
    path("policy/", api.PolicyView.as_view(), name="policy"),
    path("assumptions/", api.AssumptionsView.as_view(), name="assumptions"),
]
