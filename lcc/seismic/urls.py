from django.urls import include, path
from rest_framework.routers import SimpleRouter

from lcc.seismic.api import _earthquakes as earthquake_api
from lcc.seismic.api import hazards as hazard_api
from lcc.seismic.api import studies as study_api
from lcc.seismic.views import _earthquakes, _findings, hazards, piers, risk, spectra

_pages = [
    path("", risk.ranking, name="seismic-risk"),
    path("update/", risk.update, name="seismic-update"),
    path("failure-modes/", risk.join, name="seismic-join"),
    path("bridges/<int:bridge_id>/", risk.bridge_page, name="bridge-seismic"),
    path("bridges/<int:bridge_id>/fragility/", risk.fragility_form, name="fragility-edit"),
    path("bridges/<int:bridge_id>/fragility/delete/", risk.fragility_delete, name="fragility-delete"),
    path("bridges/<int:bridge_id>/curves/<int:pk>/delete/", risk.detach, name="hazard-detach"),
    path("after/", _earthquakes.earthquake_list, name="earthquake-list"),
    path("after/<int:pk>/", _earthquakes.inspect_first, name="earthquake"),
    path("after/<int:pk>/print/", _earthquakes.printable, name="earthquake-print"),
    path("after/<int:pk>/effects/", _earthquakes.effects, name="earthquake-effects"),
    path("after/<int:pk>/effects/update/", _earthquakes.recalculate, name="earthquake-recalculate"),
    path("after/<int:pk>/edit/", _earthquakes.edit, name="earthquake-edit"),
    path("after/<int:pk>/delete/", _earthquakes.delete, name="earthquake-delete"),
    path("after/<int:pk>/bridges/<int:bridge_id>/", _findings.finding, name="earthquake-finding"),
    path("after/<int:pk>/bridges/<int:bridge_id>/delete/", _findings.delete, name="earthquake-finding-delete"),
    path("hazard/", hazards.curve_list, name="hazard-list"),
    path("hazard/add/", hazards.curve_form, name="hazard-add"),
    path("hazard/attach/", hazards.attach, name="hazard-attach"),
    path("hazard/<int:pk>/", hazards.curve_page, name="hazard"),
    path("hazard/<int:pk>/edit/", hazards.curve_form, name="hazard-edit"),
    path("hazard/<int:pk>/delete/", hazards.curve_delete, name="hazard-delete"),
    path("motions/", spectra.motion_list, name="motion-list"),
    path("motions/<int:pk>/", spectra.motion_page, name="motion"),
    path("motions/<int:pk>/edit/", spectra.motion_form, name="motion-edit"),
    path("motions/<int:pk>/delete/", spectra.motion_delete, name="motion-delete"),
    path("spectra/", spectra.spectrum_list, name="spectrum-list"),
    path("spectra/add/", spectra.spectrum_form, name="spectrum-add"),
    path("spectra/<int:pk>/", spectra.spectrum_page, name="spectrum"),
    path("spectra/<int:pk>/edit/", spectra.spectrum_form, name="spectrum-edit"),
    path("spectra/<int:pk>/delete/", spectra.spectrum_delete, name="spectrum-delete"),
    path("piers/", piers.pier_list, name="pier-list"),
    path("piers/add/", piers.pier_form, name="pier-add"),
    path("piers/<int:pk>/", piers.pier_page, name="pier"),
    path("piers/<int:pk>/edit/", piers.pier_form, name="pier-edit"),
    path("piers/<int:pk>/copy/", piers.pier_form, {"copy": True}, name="pier-copy"),
    path("piers/<int:pk>/delete/", piers.pier_delete, name="pier-delete"),
]
urlpatterns = [path("earthquakes/", include(_pages))]

_router = SimpleRouter()
_router.register("hazard-curves", hazard_api.HazardCurveViewSet)
_router.register("hazard-links", hazard_api.HazardLinkViewSet)
_router.register("fragilities", hazard_api.FragilityViewSet)
_router.register("seismic-risks", hazard_api.BridgeRiskViewSet)
_router.register("ground-motions", study_api.GroundMotionViewSet)
_router.register("spectrum-studies", study_api.SpectrumStudyViewSet)
_router.register("pier-studies", study_api.PierStudyViewSet)
_router.register("earthquakes", earthquake_api.EarthquakeViewSet)
_router.register("earthquake-findings", earthquake_api.FindingViewSet)
api_urlpatterns = _router.urls
