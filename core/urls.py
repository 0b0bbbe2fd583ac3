from django.contrib.auth import views as auth
from django.urls import path, reverse_lazy
from rest_framework.routers import SimpleRouter

from core._maps import views as maps
from core.api import _access, admin
from core.api.jobs import ImportView, JobViewSet
from core.views import _faults, _sign_on, _tokens, _undo, _units, history, imports, jobs, schedules, users

_password = auth.PasswordChangeView.as_view(
    template_name="core/password.html", form_class=users._PasswordForm, success_url=reverse_lazy("account")
)

urlpatterns = [
    path("health/", _faults.health, name="health"),
    path("sign-in/", _sign_on.SignIn.as_view(), name="login"),
    path("sign-in/provider/", _sign_on.begin, name="provider-sign-in"),
    path("sign-in/provider/callback/", _sign_on.callback, name="provider-callback"),
    path("sign-out/", auth.LogoutView.as_view(), name="logout"),
    path("account/", users.account, name="account"),
    path("password/", _password, name="password"),
    path("jobs/", jobs.job_list, name="job-list"),
    path("jobs/<int:pk>/", jobs.job_page, name="job"),
    path("jobs/<int:pk>/control/", jobs.job_control, name="job-control"),
    path("jobs/<int:pk>/changes/", _undo.change_list, name="job-changes"),
    path("jobs/<int:pk>/undo/", _undo.undo_page, name="job-undo"),
    path("jobs/<int:pk>/kept/", _undo.kept_list, name="job-kept"),
    path("import/", imports.import_page, name="import"),
    path("import/upload/<uuid:pk>/", imports.upload_page, name="upload"),
    path("import/<slug:kind>/", imports.import_page, name="import"),
    path("map/tiles/<int:z>/<int:x>/<int:y>/", maps.tile, name="map-tile"),
    path("settings/units/", _units.default_page, name="default-units"),
    path("settings/history/", history.change_list, name="change-list"),
    path("settings/schedules/", schedules.schedule_list, name="schedule-list"),
    path("settings/schedules/add/", schedules.schedule_form, name="schedule-add"),
    path("settings/schedules/<int:pk>/", schedules.schedule_form, name="schedule-edit"),
    path("settings/schedules/<int:pk>/delete/", schedules.schedule_delete, name="schedule-delete"),
    path("settings/schedules/<int:pk>/run/", schedules.schedule_run, name="schedule-run"),
    path("settings/users/", users.user_list, name="user-list"),
    path("settings/users/add/", users.user_form, name="user-add"),
    path("settings/users/link/", _sign_on.link_form, name="user-link"),
    path("settings/users/tokens/", _tokens.token_list, name="token-list"),
    path("settings/users/<int:pk>/", users.user_form, name="user-edit"),
    path("settings/users/<int:pk>/access/", users.user_access, name="user-access"),
]

router = SimpleRouter()
router.register("jobs", JobViewSet)
router.register("changes", admin.ChangeViewSet)
router.register("saved-matches", admin.SavedMatchViewSet)
router.register("schedules", admin.ScheduleViewSet)
router.register("tokens", _access.TokenViewSet)
router.register("provider-users", _access.ProviderUserViewSet)
router.register("users", admin.UserViewSet)
api_urlpatterns = [
    *router.urls,
    path("import/<slug:kind>/", ImportView.as_view(), name="import"),
    path("map/roads/", maps.RoadsView.as_view(), name="map-roads"),
]
