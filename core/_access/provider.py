"""Talking to the provider, through mozilla-django-oidc. Imported only when somebody uses single sign-on.

The library makes the state, nonce and PKCE challenge, exchanges the code, and checks the nonce. It has no discovery,
checks neither a token's issuer nor its audience, and finds users by e-mail address. Those parts are replaced here.
"""

import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any
from urllib.parse import quote, urlsplit

import jwt
import requests
from django.conf import settings
from django.core.exceptions import SuspiciousOperation
from django.http import HttpRequest, HttpResponse
from django.urls import reverse
from mozilla_django_oidc.auth import OIDCAuthenticationBackend
from mozilla_django_oidc.views import OIDCAuthenticationRequestView

from core._access.accounts import Claims, claim_at
from core._access.options import Options, is_secure
from core.errors import Refused

_CALLBACK = "provider-callback"
_TIMEOUT_S = 10
_CLOCK_SKEW_S = 60
_DISCOVERY_KEPT_S = 3600
_ATTEMPT_KEPT_S = 1800
_ALGORITHMS = [f"{family}{bits}" for family in ("RS", "PS", "ES") for bits in (256, 384, 512)]
_ENDPOINTS = ("authorization_endpoint", "token_endpoint", "jwks_uri")
_CLOCKS = "Check the clocks of this server and the provider."
_FLAWS: dict[type[Exception], str] = {
    jwt.ExpiredSignatureError: f"it has expired. {_CLOCKS}",
    jwt.ImmatureSignatureError: f"it is dated in the future. {_CLOCKS}",
    jwt.InvalidAudienceError: "it is meant for another application.",
    jwt.InvalidIssuerError: "it comes from another issuer.",
    jwt.InvalidSignatureError: "its signature is wrong.",
}
# A provider that hangs may hold only a few of the threads that serve pages.
_lines = threading.BoundedSemaphore(3)
_discovered: dict[Options, tuple[float, dict[str, Any]]] = {}


class Unavailable(Refused):
    """The fault is in the provider or the settings, and not in who is signing in."""


def begin(request: HttpRequest, options: Options) -> HttpResponse:
    """The redirect to the provider's own page."""
    with _talking():
        return _Request(_configuration(options)).get(request)


def finish(request: HttpRequest, options: Options) -> Claims:
    """The verified claims of whoever has come back with a code. Each attempt can be finished once."""
    attempt = request.session.get("oidc_states", {}).pop(request.GET.get("state"), None)
    if not attempt or not request.GET.get("code") or time.time() - attempt["added_on"] > _ATTEMPT_KEPT_S:
        raise Refused("This sign-in has lapsed, or was begun in another browser or at another address. Try again.")
    request.session.save()
    with _talking():
        return _Backend(options).authenticate(request, nonce=attempt["nonce"], code_verifier=attempt["code_verifier"])


@contextmanager
def _talking() -> Iterator[None]:
    if not _lines.acquire(timeout=1):
        raise Unavailable("The provider is slow to answer. Try again in a moment.")
    try:
        yield
    except Refused:
        raise
    except (jwt.PyJWTError, SuspiciousOperation) as error:
        flaw = "it belongs to another sign-in." if isinstance(error, SuspiciousOperation) else f"{error}."
        raise _untrusted(_FLAWS.get(type(error), flaw)) from error
    except requests.exceptions.SSLError as error:
        raise Unavailable("The provider's certificate is not trusted. Check BETASPAN_OIDC_CA_FILE.") from error
    except requests.HTTPError as error:
        status = getattr(error.response, "status_code", "")
        raise Unavailable(f"The provider answered with an error (HTTP {status}). Try again later.") from error
    except (ValueError, KeyError, TypeError, AttributeError) as error:
        raise Unavailable("The provider's answer is not OpenID Connect. Check BETASPAN_OIDC_ISSUER.") from error
    except OSError as error:
        raise Unavailable("The provider cannot be reached. Try again later.") from error
    finally:
        _lines.release()


def _untrusted(flaw: str) -> Unavailable:
    return Unavailable(f"The provider's answer cannot be trusted: {flaw}")


def _fetch(address: str, options: Options) -> Any:
    response = requests.get(address, timeout=_TIMEOUT_S, verify=options.ca_file or True)
    if response.status_code == 404:
        raise Unavailable("No provider was found at the address that is set. Check BETASPAN_OIDC_ISSUER.")
    response.raise_for_status()
    return response.json()


def _discover(options: Options) -> dict[str, Any]:
    if (kept := _discovered.get(options)) and time.monotonic() - kept[0] < _DISCOVERY_KEPT_S:
        return kept[1]
    document = _fetch(f"{options.issuer}/.well-known/openid-configuration", options)
    if document["issuer"].rstrip("/") != options.issuer:
        raise Unavailable(f"The provider calls itself {document['issuer']}. Set BETASPAN_OIDC_ISSUER to that.")
    addresses = [*(document[name] for name in _ENDPOINTS), document.get("userinfo_endpoint") or options.issuer]
    if not all(map(is_secure, addresses)):
        raise Unavailable("The provider gives an address of its own that does not begin with https://.")
    _discovered[options] = (time.monotonic(), document)
    return document


def _configuration(options: Options) -> dict[str, Any]:
    """What the library would read from Django's settings."""
    document = _discover(options)
    methods = document.get("token_endpoint_auth_methods_supported") or ["client_secret_basic"]
    # HTTP's Basic scheme ends the client's id at the first colon.
    is_basic = "client_secret_basic" in methods and ":" not in options.client_id
    return {
        "OIDC_OP_AUTHORIZATION_ENDPOINT": document["authorization_endpoint"],
        "OIDC_OP_TOKEN_ENDPOINT": document["token_endpoint"],
        "OIDC_OP_JWKS_ENDPOINT": document["jwks_uri"],
        "OIDC_OP_USER_ENDPOINT": document.get("userinfo_endpoint"),
        "OIDC_RP_CLIENT_ID": options.client_id,
        "OIDC_RP_CLIENT_SECRET": quote(options.client_secret, safe="") if is_basic else options.client_secret,
        "OIDC_TOKEN_USE_BASIC_AUTH": is_basic,
        "OIDC_RP_SCOPES": options.scopes,
        "OIDC_RP_SIGN_ALGO": "RS256",  # has it ask for a published key; `get_payload_data` takes any of _ALGORITHMS
        "OIDC_USE_NONCE": True,
        "OIDC_USE_PKCE": True,
        "OIDC_VERIFY_SSL": options.ca_file or True,
        "OIDC_TIMEOUT": _TIMEOUT_S,
        "OIDC_AUTHENTICATION_CALLBACK_URL": _CALLBACK,
    }


def _redirect_address(request: HttpRequest) -> str:
    path = reverse(_CALLBACK)
    return settings.SITE_URL + path if settings.SITE_URL else request.build_absolute_uri(path)


class _Configured:
    _values: dict[str, Any]

    def get_settings(self, name: str, *default: Any) -> Any:
        return self._values.get(name, *default)


class _Request(_Configured, OIDCAuthenticationRequestView):
    def __init__(self, configuration: dict[str, Any]) -> None:
        self._values = configuration
        super().__init__()

    def get_extra_params(self, request: HttpRequest) -> dict[str, str]:
        return {"redirect_uri": _redirect_address(request)}

    def get(self, request: HttpRequest) -> HttpResponse:
        response, endpoint = super().get(request), self.OIDC_OP_AUTH_ENDPOINT
        if urlsplit(endpoint).query:  # the library adds a second question mark
            response["Location"] = response["Location"].replace(f"{endpoint}?", f"{endpoint}&", 1)
        return response


class _Backend(_Configured, OIDCAuthenticationBackend):
    """Its `authenticate` gives claims, and not a user."""

    def __init__(self, options: Options) -> None:
        self._options, self._values = options, _configuration(options)
        super().__init__()

    def get_token(self, payload: dict[str, str]) -> dict[str, Any]:
        try:
            answer = super().get_token(payload | {"redirect_uri": _redirect_address(self.request)})
        except requests.HTTPError as error:
            if error.response is None or error.response.status_code not in (400, 401):
                raise
            if "invalid_grant" in error.response.text:
                raise Refused("The provider no longer accepts this sign-in. Try again.") from error
            raise Unavailable(
                "The provider does not accept Betaspan. Check BETASPAN_OIDC_CLIENT_ID and BETASPAN_OIDC_CLIENT_SECRET."
            ) from error
        if not answer.get("id_token"):
            raise _untrusted("it holds no ID token.")
        return answer

    def retrieve_matching_jwk(self, token: str) -> jwt.PyJWK:
        """The library insists on a `kid`, which a provider with one key need not send."""
        header = jwt.get_unverified_header(token)
        if (algorithm := header.get("alg")) not in _ALGORITHMS:
            raise _untrusted("it is not signed with a public key. Have the provider use RS256.")
        kind = "EC" if algorithm.startswith("ES") else "RSA"
        for key in _fetch(self.OIDC_OP_JWKS_ENDPOINT, self._options)["keys"]:
            is_fit = (key["kty"], key.get("use", "sig"), key.get("alg", algorithm)) == (kind, "sig", algorithm)
            if is_fit and header.get("kid") in (None, key.get("kid")):
                return jwt.PyJWK(key, algorithm)
        raise _untrusted("it is signed with a key that the provider does not publish.")

    def get_payload_data(self, token: str, key: jwt.PyJWK) -> dict[str, Any]:
        client = self._options.client_id
        claims = jwt.decode(
            token,
            key,
            algorithms=_ALGORITHMS,
            audience=client,
            issuer=_discover(self._options)["issuer"],
            leeway=_CLOCK_SKEW_S,
            options={"require": ["iss", "aud", "sub"]},
        )
        if claims.get("azp", client) != client:
            raise jwt.InvalidAudienceError
        return claims

    def get_or_create_user(self, access_token: str, id_token: str, payload: dict[str, Any]) -> Claims:
        """Some providers put the groups and names in the ID token, and others give them only when asked."""
        if "exp" not in payload:
            raise _untrusted("it has no expiry.")
        if not 0 < len(payload["sub"]) <= 255 or not payload["sub"].isprintable():
            raise _untrusted("it names nobody.")
        has_groups = claim_at(payload, self._options.groups_claim) is not None
        if not self.OIDC_OP_USER_ENDPOINT or (has_groups and payload.keys() & {"preferred_username", "email"}):
            return payload
        more = self.get_userinfo(access_token, id_token, payload)
        if more.get("sub") != payload["sub"]:
            raise _untrusted("it describes two different people.")
        return more | payload if has_groups else payload | more
