from django.urls import path
from rest_framework.routers import SimpleRouter

from inventory import api
from inventory._elements.api import ElementInspectionViewSet
from inventory._limits.api import UserBridgesView
from inventory._limits.views import user_bridges
from inventory._selection import api as selection_api
from inventory._selection import views as selection
from inventory.views import _duplicates, _elements, bridges, inspections, sites

urlpatterns = [
    path("bridges/add/", bridges.bridge_form, name="bridge-add"),
    path("bridges/<int:pk>/", bridges.bridge_page, name="bridge"),
    *(
        path(f"bridges/<int:pk>/{tab}/", bridges._tab_page, {"tab": tab}, name=f"bridge-{tab}")
        for tab in ("safety", "condition", "records", "plans", "history")
    ),
    path("bridges/<int:pk>/edit/", bridges.bridge_form, name="bridge-edit"),
    path("bridges/<int:pk>/delete/", bridges.bridge_delete, name="bridge-delete"),
    path("bridges/<int:pk>/merge/", _duplicates.merge_page, name="bridge-merge"),
    path("bridges/<int:bridge_id>/surveys/add/", sites.bridge_survey_form, name="bridge-survey-add"),
    path("bridges/<int:bridge_id>/records/inspections/add/", inspections.inspection_form),
    path("bridges/<int:bridge_id>/records/inspections/<int:pk>/", inspections.inspection_form),
    path("inspections/<int:pk>/", inspections.inspection_page, name="inspection"),
    path("element-inspections/<int:pk>/", _elements.record_page, name="element-inspection"),
    path("element-inspections/<int:pk>/edit/", _elements.record_form, name="element-inspection-edit"),
    path("element-inspections/<int:pk>/delete/", _elements.record_delete, name="element-inspection-delete"),
    path("attachments/<int:pk>/", inspections.attachment, name="attachment"),
    path("attachments/<int:pk>/delete/", inspections.attachment_delete, name="attachment-delete"),
    path("bridges/<int:bridge_id>/records/<slug:kind>/add/", bridges.record_form, name="record-add"),
    path("bridges/<int:bridge_id>/records/<slug:kind>/<int:pk>/", bridges.record_form, name="record-edit"),
    path("bridges/<int:bridge_id>/records/<slug:kind>/<int:pk>/delete/", bridges.record_delete, name="record-delete"),
    path("selection/", selection.chooser, name="selection"),
    path("selection/use/", selection.use, name="selection-use"),
    path("selection/<int:pk>/", selection.chooser, name="selection-edit"),
    path("selection/<int:pk>/delete/", selection.delete, name="selection-delete"),
    path("settings/users/<int:pk>/bridges/", user_bridges, name="user-bridges"),
    path("sites/", sites.site_list, name="site-list"),
    path("sites/add/", sites.site_form, name="site-add"),
    path("sites/<int:pk>/", sites.site_page, name="site"),
    path("sites/<int:pk>/edit/", sites.site_form, name="site-edit"),
    path("sites/<int:pk>/delete/", sites.site_delete, name="site-delete"),
    path("sites/<int:site_id>/surveys/add/", sites.survey_form, name="survey-add"),
    path("sites/<int:site_id>/counts/add/", sites.count_form, name="count-add"),
    path("sites/<int:site_id>/surveys/<int:pk>/", sites.survey_page, name="survey"),
    path("sites/<int:site_id>/surveys/<int:pk>/edit/", sites.survey_form, name="survey-edit"),
    path("sites/<int:site_id>/surveys/<int:pk>/delete/", sites.survey_delete, name="survey-delete"),
]

# The bridges' own route is registered by `reliability`, which adds each bridge's standing to it.
router = SimpleRouter()
router.register("inspections", api.InspectionViewSet)
router.register("special-inspections", api.SpecialInspectionViewSet)
router.register("element-inspections", ElementInspectionViewSet)
router.register("attachments", api.AttachmentViewSet)
router.register("load-ratings", api.LoadRatingViewSet)
router.register("spans", api.SpanViewSet)
router.register("members", api.MemberViewSet)
router.register("traffic-periods", api.TrafficPeriodViewSet)
router.register("section-losses", api.SectionLossViewSet)
router.register("works", api.WorkViewSet)
router.register("sites", api.SiteViewSet)
router.register("axle-surveys", api.AxleSurveyViewSet)
router.register("selections", selection_api.SavedSelectionViewSet)
api_urlpatterns = [
    *router.urls,
    path("selection-values/", selection_api.ValuesView.as_view(), name="selection-values"),
    path("users/<int:id>/bridges/", UserBridgesView.as_view(), name="user-bridges"),
]
