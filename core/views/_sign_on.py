"""Signing in, with a password or through a provider; and linking a provider's user to an account."""

import logging
from datetime import timedelta
from typing import Any

from django import forms
from django.conf import settings
from django.contrib import auth, messages
from django.contrib.auth.decorators import login_not_required
from django.contrib.auth.forms import AuthenticationForm
from django.contrib.auth.models import User
from django.contrib.auth.views import LoginView
from django.db import transaction
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from django.urls import reverse
from django.utils import timezone
from django.views.decorators.cache import never_cache

from core import roles
from core._access import accounts
from core.errors import Refused
from core.models import ProviderUser
from core.roles import Role, require
from core.views.base import form_page, posted

_log = logging.getLogger(__name__)
# Anyone can write the address that carries a provider's error, so its own words go only to the log.
_DECLINED = {
    "access_denied": "The provider did not let you in, or you cancelled.",
    "invalid_scope": "The provider does not offer a scope that was asked for. Check BETASPAN_OIDC_SCOPES.",
    "temporarily_unavailable": "The provider is not available. Try again later.",
}


class SignIn(LoginView):
    template_name = "core/sign_in.html"

    def get_context_data(self, **given: Any) -> dict[str, Any]:
        return super().get_context_data(**given) | _offer()


def _offer() -> dict[str, str]:
    """A link, since `form-action` stops a form from leading to another site. It begins where the provider will send
    the user back to, so that the session's cookie is there."""
    if (options := settings.SINGLE_SIGN_ON) is None:
        return {}
    return {"provider": options.label, "provider_url": settings.SITE_URL + reverse("provider-sign-in")}


@login_not_required
@never_cache
def begin(request: HttpRequest) -> HttpResponse:
    if (options := settings.SINGLE_SIGN_ON) is None:
        return redirect("login")
    from core._access import provider

    try:
        return provider.begin(request, options)
    except Refused as error:
        return _failed(request, error, 503)


@login_not_required
@never_cache
def callback(request: HttpRequest) -> HttpResponse:
    if (options := settings.SINGLE_SIGN_ON) is None:
        return redirect("login")
    from core._access import provider

    if code := request.GET.get("error"):
        _log.warning("The provider answered %.100r: %.500r", code, request.GET.get("error_description", ""))
        return _failed(request, Refused(_DECLINED.get(code, "The provider refused. The server's log says why.")), 403)
    try:
        user = accounts.admit(provider.finish(request, options), options)
    except Refused as error:
        return _failed(request, error, 503 if isinstance(error, provider.Unavailable) else 403)
    onward = request.session.pop("oidc_login_next", None)
    auth.login(request, user, "django.contrib.auth.backends.ModelBackend")
    request.session.set_expiry(timezone.now() + timedelta(hours=options.session_hours))
    return redirect(onward if onward and onward.startswith("/") else settings.LOGIN_REDIRECT_URL)


def _failed(request: HttpRequest, error: Refused, status: int) -> HttpResponse:
    _log.warning("Single sign-on failed: %s%s", error, f" ({error.__cause__!r:.500})" if error.__cause__ else "")
    onward = request.GET.get("next") or request.session.get("oidc_login_next") or ""
    context = {"form": AuthenticationForm(request), "failure": str(error), "next": onward}
    return render(request, "core/sign_in.html", context | _offer(), status=status)


class _LinkForm(forms.Form):
    subject = forms.CharField(max_length=255, help_text="The provider's identifier for the person: its sub claim.")
    user = forms.ModelChoiceField(User.objects.order_by("username"), required=False, label="Existing account")
    username = forms.CharField(max_length=150, required=False, label="Or a new account, named")

    def clean(self) -> dict[str, Any]:
        given = self.cleaned_data
        if not self.errors and bool(given["user"]) == bool(given["username"]):
            raise forms.ValidationError("Choose an existing account, or name a new one, but not both.")
        if given.get("username") and User.objects.filter(username__iexact=given["username"]).exists():
            self.add_error("username", "There is already an account of that name.")
        return given


@require(Role.ADMINISTRATOR)
def link_form(request: HttpRequest) -> HttpResponse:
    form = _LinkForm(posted(request), initial=request.GET.dict())
    if form.is_valid():
        given = form.cleaned_data
        try:
            with transaction.atomic():
                user = given["user"] or roles.ensure_user(given["username"])
                accounts.link(user, given["subject"], request.user)
        except Refused as error:
            form.add_error(None, str(error))
        else:
            messages.success(request, f"Linked: {user} now signs in through the provider.")
            return redirect("user-list")
    intro = (
        "Whoever has this subject at the provider will sign in as the account, with the role of their groups. "
        "The account's password ends. Anyone may have a colleague's name at a provider, so be sure who it is."
    )
    return form_page(request, [form], "Link to single sign-on", reverse("user-list"), intro=intro, submit="Link")


def waiting() -> list[ProviderUser]:
    """Those whom the provider admits, and whose name or e-mail address an account already has."""
    options = settings.SINGLE_SIGN_ON
    return list(ProviderUser.objects.filter(user=None, issuer=options.issuer)) if options else []


def dismiss(request: HttpRequest) -> HttpResponse:
    """They are listed again if they try again."""
    for known in waiting():
        if known.subject == request.POST["dismiss"]:
            known.delete()
    return redirect("user-list")
