from django.urls import path
from rest_framework.routers import SimpleRouter

from lcc.planning import api
from lcc.planning.models import Commitment, Project
from lcc.planning.views import _projects, programmes, strategies, work

urlpatterns = [
    path("bridges/<int:bridge_id>/strategies/", strategies.page, name="strategies"),
    path("bridges/<int:bridge_id>/commit/", work.commitment_form, name="commitment-add"),
    path("programmes/", programmes.programme_list, name="programme-list"),
    path("programmes/add/", programmes.programme_form, name="programme-add"),
    path("programmes/<int:pk>/", programmes.programme_page, name="programme"),
    path("programmes/<int:pk>/edit/", programmes.programme_form, name="programme-edit"),
    path("programmes/<int:pk>/copy/", programmes.programme_form, {"copy": True}, name="programme-copy"),
    path("programmes/<int:pk>/recalculate/", programmes.recalculate, name="programme-recalculate"),
    path("programmes/<int:pk>/delete/", programmes.programme_delete, name="programme-delete"),
    path("programmes/<int:pk>/report/", programmes.report, name="programme-report"),
    path("programmes/<int:pk>/projects/", programmes.programme_rows, {"kind": "projects"}, name="programme-projects"),
    path("programmes/<int:pk>/left/", programmes.programme_rows, {"kind": "shortfalls"}, name="programme-left"),
    path("programmes/<int:pk>/withdraw/", _projects.withdraw, name="programme-withdraw"),
    path("programmes/projects/<int:pk>/", _projects.page, name="project"),
    path("programmes/projects/<int:pk>/commit/", work.commit, name="project-commit"),
    path("programmes/projects/<int:pk>/done/", work.record_done, {"model": Project}, name="project-done"),
    path("programmes/committed/", work.commitment_list, name="commitment-list"),
    path("programmes/committed/add/", work.commitment_form, name="commitment-add"),
    path("programmes/committed/<int:pk>/", work.commitment_form, name="commitment-edit"),
    path("programmes/committed/<int:pk>/delete/", work.commitment_delete, name="commitment-delete"),
    path("programmes/committed/<int:pk>/done/", work.record_done, {"model": Commitment}, name="commitment-done"),
]

_router = SimpleRouter()
_router.register("programmes", api.ProgrammeViewSet)
_router.register("programme-projects", api.ProjectViewSet)
_router.register("programme-shortfalls", api.ShortfallViewSet)
_router.register("commitments", api.CommitmentViewSet)
api_urlpatterns = [*_router.urls, path("bridges/<int:id>/strategies/", api.StrategiesView.as_view(), name="strategies")]
