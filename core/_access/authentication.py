"""The API's check of a token. The settings name it, so it cannot share a module with any view."""

from datetime import timedelta

from django.conf import settings
from django.contrib.auth.models import User
from django.utils import timezone
from rest_framework.authentication import TokenAuthentication
from rest_framework.exceptions import AuthenticationFailed

from core._access import last_use, options, tokens
from core.formatting import count
from core.models import ApiToken


class HashedTokenAuthentication(TokenAuthentication):
    def authenticate_credentials(self, key: str) -> tuple[User, ApiToken]:
        token = tokens.find(key)
        if token is None or not token.user.is_active:
            raise AuthenticationFailed("Invalid token.")
        if token.expired:
            raise AuthenticationFailed(f"This token expired on {timezone.localdate(token.expires_at)}.")
        if reason := suspension(token.user):
            raise AuthenticationFailed(reason)
        last_use.note(token)
        return token.user, token


def suspension(user: User) -> str:
    """Why a user's tokens do not work for now, if so. A provider never says that it has removed somebody."""
    if (known := getattr(user, "provider_user", None)) is None:
        return ""
    days = settings.SINGLE_SIGN_ON.token_days if settings.SINGLE_SIGN_ON else options.TOKEN_DAYS
    if known.confirmed_at is None:
        cause = "was refused at their last single sign-on"
    elif timezone.now() - known.confirmed_at > timedelta(days=days):
        cause = f"has not used single sign-on for {count(days, 'day')}"
    else:
        return ""
    return f"{user} {cause}. Their tokens will work again when they have signed in."
