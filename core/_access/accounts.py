"""From what a provider says of someone to their account here. Only the issuer and subject ever choose the account."""

import re
import unicodedata
from collections.abc import Mapping
from typing import Any

from django.conf import settings
from django.contrib.auth.models import User
from django.core.exceptions import ValidationError
from django.core.validators import validate_email
from django.db import transaction
from django.db.models import Q
from django.utils import timezone

from core import history, roles
from core._access import ending
from core._access.options import Options
from core.errors import Refused
from core.models import ProviderUser
from core.roles import Role

Claims = Mapping[str, Any]
SOURCE = "single sign-on"
# `betaspan serve` and `betaspan demo` make administrators of the accounts with these names.
_RESERVED = ("admin", "demo")


def claim_at(claims: Any, path: str) -> Any:
    """A claim, or one within it, as in realm_access.roles. A name may itself hold dots. None if it is absent."""
    if not isinstance(claims, Mapping):
        return None
    if path in claims:
        return claims[path]
    within = (claim_at(claims[name], path[len(name) + 1 :]) for name in claims if path.startswith(f"{name}."))
    return next((found for found in within if found is not None), None)


def role_for(claims: Claims, options: Options) -> Role | None:
    """The highest role of the user's groups, or else the default."""
    found = claim_at(claims, options.groups_claim)
    groups = list(found) if isinstance(found, list | dict) else [found]
    held = [Role[label.upper()] for group, label in options.roles if group in groups]
    return max(held, default=Role[options.default_role.upper()] if options.default_role else None)


def admit(claims: Claims, options: Options) -> User:
    """The account of verified claims, made or brought up to date. What a refusal changes is kept."""
    with transaction.atomic():
        outcome = _admit(claims, options)
    if isinstance(outcome, str):
        raise Refused(outcome)
    return outcome


def _admit(claims: Claims, options: Options) -> User | str:
    identity = {"issuer": options.issuer, "subject": claims["sub"]}
    known = ProviderUser.objects.select_for_update().filter(**identity).first()
    user = known.user if known else None
    if user and not user.is_active:
        return f"Your account, {user}, has been deactivated. Ask an administrator of Betaspan."
    name = user.username if user else _username(claims)
    with history.acting(history.Actor(lambda: name, SOURCE)):
        if (role := role_for(claims, options)) is None:
            if known and user:
                _suspend(known, user)
            return _why_no_role(claims, options)
        stated = {"name": _username(claims), "email": _email(claims), "confirmed_at": timezone.now()}
        known = ProviderUser.objects.update_or_create(stated, **identity)[0]
        if user is None:
            if _is_taken(name, known.email):
                return (
                    f"Betaspan already has an account with your name, {name}, or your e-mail address. Ask an "
                    "administrator to link you to it, or to a new one, under Settings → Users. Then sign in again."
                )
            user = roles.ensure_user(name)
            _attach(known, user)
        user.first_name = _text(claims, "given_name")[:150] or user.first_name
        user.last_name = _text(claims, "family_name")[:150] or user.last_name
        user.email = known.email or user.email
        user.save(update_fields=["first_name", "last_name", "email"])
        roles.assign(user, role)
    return user


@transaction.atomic
def link(user: User, subject: str, by: Any) -> ProviderUser:
    """From now on the provider's `subject` signs in as `user`, whose password and sign-ins end."""
    if (options := settings.SINGLE_SIGN_ON) is None:
        raise Refused("Single sign-on is not set up: BETASPAN_OIDC_ISSUER is not set.")
    if user.pk == by.pk:
        raise Refused("You cannot link your own account, since that ends its password. Ask another administrator.")
    known = ProviderUser.objects.select_for_update().get_or_create(issuer=options.issuer, subject=subject)[0]
    if known.user:
        raise Refused(f"{subject} is already linked to {known.user}. Unlink that account first.")
    if former := ProviderUser.objects.filter(user=user).first():
        if former.issuer == options.issuer:
            raise Refused(f"{user} is already linked to {former.subject}. Unlink the account first.")
        former.delete()
    known.confirmed_at = timezone.now()
    _attach(known, user)
    _shut_out(user)
    return known


@transaction.atomic
def unlink(known: ProviderUser, by: Any) -> None:
    """The account's sign-ins and tokens end, since they were had on the provider's word."""
    if user := known.user:
        if user.pk == by.pk:
            raise Refused("You cannot unlink your own account. Ask another administrator.")
        history.note(user, {SOURCE: str(known)}, {SOURCE: None})
        ending.end_all(user)
    known.delete()


def _attach(known: ProviderUser, user: User) -> None:
    known.user = user
    known.save()
    history.note(user, {SOURCE: None}, {SOURCE: str(known)})


def _suspend(known: ProviderUser, user: User) -> None:
    """Tokens are kept for their return, so that a slip in the map of groups destroys none."""
    if known.confirmed_at:
        history.note(user, {SOURCE: "admitted"}, {SOURCE: "refused: in no group that has a role"})
    known.confirmed_at = None
    known.save()
    _shut_out(user)


def _shut_out(user: User) -> None:
    """Leaves the provider as the only way to sign in."""
    if user.has_usable_password():
        history.note(user, {"password": "(old)"}, {"password": None})
        user.set_unusable_password()
        user.save(update_fields=["password"])
    ending.end_sign_ins(user)


def _is_taken(name: str, email: str) -> bool:
    """A second account for the same person would escape the first one's limits, or its deactivation."""
    alike = Q(username__iexact=name) | Q(email__iexact=email) if email else Q(username__iexact=name)
    return name.lower() in _RESERVED or User.objects.filter(alike).exists()


def _why_no_role(claims: Claims, options: Options) -> str:
    claim = options.groups_claim
    if claim_at(claims.get("_claim_names"), claim) is not None:
        return (
            "You are in more groups than your provider will list. Ask its administrator to send only the groups "
            "that are assigned to Betaspan."
        )
    if claim_at(claims, claim) is None:
        return (
            f'Your provider named no groups for you (it sent no "{claim}" claim), so you have no role in Betaspan. '
            "Ask an administrator."
        )
    return "None of your groups has a role in Betaspan. Ask an administrator to put you in one that has."


def _text(claims: Claims, name: str) -> str:
    value = claims.get(name)
    return "".join(filter(str.isprintable, value)).strip() if isinstance(value, str) else ""


def _username(claims: Claims) -> str:
    stated = _text(claims, "preferred_username") or _email(claims) or claims["sub"]
    return re.sub(r"[^\w.@+-]+", "_", unicodedata.normalize("NFKC", stated))[:150]


def _email(claims: Claims) -> str:
    try:
        validate_email(email := _text(claims, "email"))
    except ValidationError:
        return ""
    return email if len(email) <= 254 else ""
