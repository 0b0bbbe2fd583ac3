"""The addresses in the environment. They may hold passwords, so no message here repeats any part of one."""

import os
import re
from pathlib import Path
from typing import Any
from urllib.parse import SplitResult, parse_qsl, quote, urlencode, urlsplit

import dj_database_url

_ESCAPING = "In a user name or password, write / as %2F, ? as %3F, # as %23, @ as %40 and % as %25."
_PARTS = re.compile(r"([A-Za-z][\w+.-]*)://([^/?#]*)([^?#]*)(.*)", re.DOTALL)
_MAY_HOLD_AT = re.compile(r"(?<=[?&])(user|password|passfile|host|options|application_name|ssl\w+)=[^&#]*")
_DEMANDS = ("required", "optional", "none")


def split(name: str, text: str) -> SplitResult:
    """The parts of the variable `name`'s address, with its user name and password escaped alike for every library."""
    if found := _PARTS.fullmatch(text.strip()):
        scheme, authority, path, rest = found.groups()
        account, at, host = authority.rpartition("@")
        # An @ further on is the end of a password that holds / ? or #, whose start would be taken for the host.
        is_file = not authority and scheme in ("sqlite", "redis+socket")
        if is_file or "@" not in path + (_MAY_HOLD_AT.sub("", rest) if path or not authority else rest):
            try:
                account = quote(os.fsencode(account), safe=":%")
                address = urlsplit(f"{scheme}://{account}{at}{host}{path}{rest}")
                if is_file or address.port != 0:
                    return address
            except ValueError:
                pass
    raise ValueError(f"{name} is not an address of the form scheme://user:password@host:port. {_ESCAPING}")


def database() -> dict[str, Any]:
    """Django's settings for DATABASE_URL."""
    text = os.environ["DATABASE_URL"]
    if not text.startswith("sqlite:"):
        text = _joined(split("DATABASE_URL", text))
    try:
        return dict(dj_database_url.parse(text, conn_max_age=60, conn_health_checks=True))
    except ValueError:
        pass
    raise ValueError(f"DATABASE_URL must be of the form postgres://user:password@host:port/name. {_ESCAPING}")


def broker() -> str:
    """Celery's address for REDIS_URL, which may list several for it to try in turn."""
    if not (text := os.environ.get("REDIS_URL")):
        return "memory://"
    return ";".join(_verified(split("REDIS_URL", each)) for each in re.split(r";(?=(?:rediss?|sentinel)://)", text))


def _verified(address: SplitResult) -> str:
    """Celery checks no certificate unless the address tells it to."""
    options = dict(parse_qsl(address.query))
    if address.scheme != "rediss":
        if os.environ.get("BETASPAN_REDIS_CA_FILE"):
            raise ValueError("BETASPAN_REDIS_CA_FILE is set, so REDIS_URL must begin with rediss://.")
        return _joined(address)
    demand = options["ssl_cert_reqs"] = options.get("ssl_cert_reqs", "required").lower().removeprefix("cert_")
    if demand not in _DEMANDS:
        raise ValueError(f"In REDIS_URL, ssl_cert_reqs must be one of {', '.join(_DEMANDS)}.")
    options.setdefault("ssl_check_hostname", "false" if demand == "none" else "true")
    if authority := os.environ.get("BETASPAN_REDIS_CA_FILE"):
        if not Path(authority).is_file():
            raise ValueError(f"BETASPAN_REDIS_CA_FILE: there is no file {authority}.")
        options["ssl_ca_certs"] = str(Path(authority).resolve())
    return _joined(address._replace(query=urlencode(options)))


def _joined(address: SplitResult) -> str:
    """`geturl` would drop the // of an address with no host."""
    return f"{address.scheme}://{address.netloc}{address.path}{address.query and '?'}{address.query}"


def site(https: bool, other_hosts: list[str]) -> dict[str, Any]:
    """Django's settings for where users find the site: at BETASPAN_URL, and by the names `other_hosts`."""
    hosts, origins = ["localhost", "127.0.0.1", "[::1]", *other_hosts], [f"https://{host}" for host in other_hosts]
    found = {"SITE_URL": "", "ALLOWED_HOSTS": hosts, "CSRF_TRUSTED_ORIGINS": origins, "SERVER_OPTIONS": {}}
    if not (text := os.environ.get("BETASPAN_URL", "").strip()):
        return found
    scheme, host, port = _origin(text if "://" in text else f"{'https' if https else 'http'}://{text}")
    hosts.append(host)
    origins += [f"{scheme}://{name}{port}" for name in (host, *other_hosts)]
    if not https:
        # BETASPAN_HTTPS says that all requests come through a proxy. Without it, only one on this host is believed.
        headers = {"x-forwarded-proto", "x-forwarded-for"}
        found["SERVER_OPTIONS"] = {"trusted_proxy": "127.0.0.1", "trusted_proxy_headers": headers}
    return found | {
        "SITE_URL": f"{scheme}://{host}{port}",
        "SECURE_SSL_HOST": host + port if scheme == "https" else None,
    }


def _origin(text: str) -> tuple[str, str, str]:
    """The scheme, host and port, as a browser writes them."""
    try:
        address = urlsplit(text)
        host, port = (address.hostname or "").encode("idna").decode(), address.port
    except ValueError:
        address, host, port = urlsplit(""), "", None
    usual = {"http": 80, "https": 443}.get(address.scheme)
    if not (usual and re.fullmatch(r"[\w.:-]+", host)) or "@" in text or address.query or address.fragment:
        raise ValueError("BETASPAN_URL must be of the form https://host or https://host:port.")
    if address.path.strip("/"):
        raise ValueError("BETASPAN_URL must have no path. Give Betaspan a host name or a port of its own.")
    return address.scheme, f"[{host}]" if ":" in host else host, "" if port in (None, usual) else f":{port}"
