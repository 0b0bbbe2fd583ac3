from django.contrib.auth import views as auth
from django.urls import path, reverse_lazy
from rest_framework.routers import SimpleRouter

from core.api.jobs import ImportView, JobViewSet
from core.views import imports, jobs

_password = auth.PasswordChangeView.as_view(template_name="core/password.html", success_url=reverse_lazy("overview"))

urlpatterns = [
    path("health/", jobs.health, name="health"),
    path("sign-in/", auth.LoginView.as_view(template_name="core/sign_in.html"), name="login"),
    path("sign-out/", auth.LogoutView.as_view(), name="logout"),
    path("password/", _password, name="password"),
    path("jobs/", jobs.job_list, name="job-list"),
    path("jobs/<int:pk>/", jobs.job_page, name="job"),
    path("import/", imports.import_page, name="import"),
    path("import/<slug:kind>/", imports.import_page, name="import"),
]

router = SimpleRouter()
router.register("jobs", JobViewSet)
api_urlpatterns = [*router.urls, path("import/<slug:kind>/", ImportView.as_view(), name="import")]
