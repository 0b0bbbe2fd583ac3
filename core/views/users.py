"""Users and tokens: everyone's for an administrator, and one's own for anyone."""

from typing import Any

from django import forms
from django.conf import settings
from django.contrib import messages
from django.contrib.auth import update_session_auth_hash
from django.contrib.auth.forms import PasswordChangeForm
from django.contrib.auth.models import User
from django.contrib.auth.password_validation import password_validators_help_texts
from django.http import HttpRequest, HttpResponse, HttpResponseBase
from django.shortcuts import get_object_or_404, redirect, render
from django.urls import reverse
from django.views.decorators.cache import never_cache

from core import users
from core._access import accounts, tokens
from core._access.authentication import suspension
from core.errors import Refused
from core.models import ProviderUser
from core.roles import Role, require, role_of
from core.views import _sign_on, _tokens, _units
from core.views.base import exported, form_page, page_of, posted


class _PasswordForm(PasswordChangeForm):
    """Django gives the rules as markup, and a field's help is plain text here."""

    def __init__(self, *arguments: Any, **options: Any) -> None:
        super().__init__(*arguments, **options)
        self.fields["new_password1"].help_text = " ".join(password_validators_help_texts())


class UserForm(forms.ModelForm):
    role = forms.TypedChoiceField(choices=[(role.value, role.label.capitalize()) for role in Role], coerce=int)
    digest = forms.BooleanField(required=False, label="Gets the e-mail digest of alerts")
    field_order = ["username", "first_name", "last_name", "email", "role", "digest", "is_active"]

    class Meta:
        model = User
        fields = ["username", "first_name", "last_name", "email", "is_active"]
        labels = {"is_active": "May sign in and use the API"}
        help_texts = {
            "username": "",
            "is_active": "Clear this when someone leaves: their tokens and sign-ins end for good. The history stays.",
        }


@require(Role.ADMINISTRATOR)
def user_list(request: HttpRequest) -> HttpResponseBase:
    if "dismiss" in request.POST:
        return _sign_on.dismiss(request)
    page = page_of(request, users.everyone())
    rows = [(user, role_of(user).label, users.gets_digest(user)) for user in page]
    context = {"page": page, "rows": rows, "holders": users._token_holders(), "waiting": _sign_on.waiting()}
    return exported(request, users.sheet) or render(request, "core/user_list.html", context)


@require(Role.ADMINISTRATOR)
@never_cache
def user_form(request: HttpRequest, pk: int | None = None) -> HttpResponse:
    user = get_object_or_404(User, pk=pk) if pk else None
    form = UserForm(
        posted(request),
        instance=user,
        initial={"role": role_of(user), "digest": users.gets_digest(user)} if user else {},
    )
    if hasattr(user, "provider_user"):
        form.fields["role"].help_text = "Their groups at the provider set this again at each sign-in."
    if form.is_valid():
        try:
            saved = users.save(
                form.instance, Role(form.cleaned_data["role"]), form.cleaned_data["digest"], request.user
            )
        except Refused as error:
            form.add_error(None, str(error))
        else:
            return redirect("user-list") if pk else _access(request, saved, "password")
    return form_page(request, [form], f"Edit {user}" if user else "New user", reverse("user-list"))


@require(Role.ADMINISTRATOR)
@never_cache
def user_access(request: HttpRequest, pk: int) -> HttpResponse:
    return _access(request, get_object_or_404(User, pk=pk), request.POST.get("renew", ""))


@never_cache
def account(request: HttpRequest) -> HttpResponse:
    """One's own password is changed on its own page, which asks for the old one."""
    if "units" in request.POST:
        return _units.choose_own(request)
    renew = request.POST.get("renew", "")
    return _access(request, User.objects.get(pk=request.user.pk or 0), "" if renew == "password" else renew)


def _access(request: HttpRequest, user: User, renew: str) -> HttpResponse:
    """A new secret is shown this once, and is never put in a message or the address."""
    theirs = tokens.everyones().filter(user=user)
    if "revoke" in request.POST:
        return _tokens.revoke(request, theirs)
    context: dict[str, Any] = {"person": user, "is_own": user == request.user, "form": _tokens.TokenForm()}
    known = ProviderUser.objects.filter(user=user).first()
    try:
        if renew == "password":
            context["password"] = users.new_password(user)
            if user == request.user:
                update_session_auth_hash(request, user)
        elif renew == "another-token":
            form = _tokens.TokenForm(request.POST)
            context |= {"token": key} if (key := form.make(user)) else {"form": form}
        elif renew in ("token", "no-token"):
            context["token"] = users.replace_token(user, with_new=renew == "token")
        elif renew == "unlink" and known:
            accounts.unlink(known, request.user)
            messages.success(request, f"Unlinked. {user} needs a new password, or a new link, to sign in.")
            return redirect(request.path)
    except Refused as error:
        messages.error(request, str(error))
    context |= {
        "has_token": tokens.unexpired().filter(user=user).exists(),
        "page": page_of(request, theirs),
        "their_role": role_of(user).label,
        "known": known,
        "sign_on": settings.SINGLE_SIGN_ON is not None,
        "token_days": settings.SINGLE_SIGN_ON and settings.SINGLE_SIGN_ON.token_days,
        "suspension": suspension(user),
    }
    return render(request, "core/access.html", context | _units.choices(request.user))


def locked_out(request: HttpRequest, *details: Any) -> HttpResponse:
    return render(request, "core/locked_out.html", status=429)
