"""The settings of single sign-on, read from the environment. docs/access.md lists them."""

import ipaddress
import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from urllib.parse import urlsplit

_PREFIX = "BETASPAN_OIDC_"
_ROLES = ("viewer", "inspector", "engineer", "administrator")
TOKEN_DAYS = 30


@dataclass(frozen=True)
class Options:
    issuer: str
    client_id: str
    client_secret: str = field(repr=False)
    roles: tuple[tuple[str, str], ...]
    """Pairs of a group and a role's label."""
    default_role: str
    groups_claim: str
    scopes: str
    label: str
    ca_file: str
    session_hours: int
    token_days: int


def read(environment: Mapping[str, str]) -> Options | None:
    """None without an issuer. A ValueError names the variable that cannot be used."""
    given = {name.removeprefix(_PREFIX): text.strip() for name, text in environment.items() if name.startswith(_PREFIX)}
    if not given.get("ISSUER"):
        if given.get("CLIENT_ID"):
            raise ValueError(f"{_PREFIX}CLIENT_ID is set, so {_PREFIX}ISSUER is needed too.")
        return None
    issuer = given["ISSUER"].removesuffix("/.well-known/openid-configuration").rstrip("/")
    if not is_secure(issuer) or len(issuer) > 255 or set(issuer) & set("?#") or "@" in urlsplit(issuer).netloc:
        raise ValueError(f"{_PREFIX}ISSUER must be an https:// address, such as https://id.example.org/realms/staff.")
    for name in ("CLIENT_ID", "CLIENT_SECRET"):
        if not given.get(name):
            raise ValueError(f"{_PREFIX}ISSUER is set, so {_PREFIX}{name} is needed too.")
    roles = tuple(_pair(entry) for entry in given.get("ROLES", "").split(";") if entry.strip())
    default_role = given.get("DEFAULT_ROLE", "").lower()
    if default_role and default_role not in _ROLES:
        raise ValueError(f'{_PREFIX}DEFAULT_ROLE: "{default_role}" is not one of {", ".join(_ROLES)}.')
    if not roles and not default_role:
        raise ValueError(f"Set {_PREFIX}ROLES or {_PREFIX}DEFAULT_ROLE: without either, nobody could sign in.")
    if (ca_file := given.get("CA_FILE", "")) and not Path(ca_file).is_file():
        raise ValueError(f"{_PREFIX}CA_FILE: there is no file {ca_file}.")
    scopes = (given.get("SCOPES") or "profile email").replace(",", " ").split()
    return Options(
        issuer=issuer,
        client_id=given["CLIENT_ID"],
        client_secret=given["CLIENT_SECRET"],
        roles=roles,
        default_role=default_role,
        groups_claim=given.get("GROUPS_CLAIM") or "groups",
        scopes=" ".join(dict.fromkeys(["openid", *scopes])),
        label=given.get("NAME") or "single sign-on",
        ca_file=ca_file,
        session_hours=_whole(given, "SESSION_HOURS", 12),
        token_days=_whole(given, "TOKEN_DAYS", TOKEN_DAYS),
    )


def is_secure(address: str) -> bool:
    """Plain HTTP would show the client's secret to the network, so it will do only within this machine."""
    try:
        parts = urlsplit(address)
        if parts.scheme == "http":
            return parts.hostname == "localhost" or ipaddress.ip_address(parts.hostname or "").is_loopback
    except ValueError:
        return False
    return parts.scheme == "https" and bool(parts.hostname)


def _pair(entry: str) -> tuple[str, str]:
    """A directory's name for a group holds commas and equals signs, so the role is what follows the last."""
    group, _, role = (part.strip() for part in entry.rpartition("="))
    if not group or role.lower() not in _ROLES:
        raise ValueError(f'{_PREFIX}ROLES: "{entry.strip()}" is not GROUP=ROLE. The roles are {", ".join(_ROLES)}.')
    if re.search(rf"=\s*({'|'.join(_ROLES)})\s*,(?!\s*(cn|ou|dc|o)=)", entry, re.IGNORECASE):
        raise ValueError(f'{_PREFIX}ROLES: part the pairs of "{entry.strip()}" with semicolons.')
    return group, role.lower()


def _whole(given: Mapping[str, str], name: str, default: int) -> int:
    text = given.get(name) or str(default)
    if not text.isdecimal() or not 1 <= int(text) <= 9999:
        raise ValueError(f'{_PREFIX}{name} must be a whole number from 1 to 9999, not "{text}".')
    return int(text)
