"""Where an installation keeps its data, and the settings that come from the environment."""

import os
import secrets
from contextlib import suppress
from pathlib import Path
from urllib.parse import unquote, urlsplit

from platformdirs import user_data_path

from betaspan import _addresses


def home() -> Path:
    path = Path(os.environ.get("BETASPAN_HOME") or user_data_path("betaspan", appauthor=False)).expanduser().resolve()
    path.mkdir(mode=0o700, parents=True, exist_ok=True)
    return path


def flag(name: str) -> bool:
    return os.environ.get(name, "").lower() in ("1", "true", "yes", "on")


def words(name: str) -> list[str]:
    return os.environ.get(name, "").replace(",", " ").split()


def secret_key(folder: Path) -> str:
    """The operator's key, or else one made on first use and kept beside the data."""
    if key := os.environ.get("BETASPAN_SECRET_KEY"):
        return key
    path = folder / "secret_key"
    if not path.exists():
        draft = folder / f"secret_key.{os.getpid()}"
        try:
            draft.touch(mode=0o600)
            draft.write_text(secrets.token_urlsafe(50))
        except OSError as error:
            error.filename = str(path)
            with suppress(OSError):
                draft.unlink()
            raise
        draft.replace(path)
    return path.read_text()


def whole(name: str, default: int) -> int:
    text = os.environ.get(name) or str(default)
    if not text.isdecimal() or not int(text):
        raise ValueError(f'{name} must be a whole number above 0, not "{text}".')
    return int(text)


def mail() -> dict[str, object]:
    """Django's mail settings, from smtp://, smtp+tls:// or smtps://user:password@host:port. No host means no mail."""
    text = os.environ.get("BETASPAN_MAIL_URL", "")
    address = _addresses.split("BETASPAN_MAIL_URL", text) if text else urlsplit("")
    ports = {"smtp": 25, "smtp+tls": 587, "smtps": 465}
    if address.geturl() and (address.scheme not in ports or not address.hostname):
        raise ValueError("BETASPAN_MAIL_URL must begin with smtp://, smtp+tls:// or smtps://, and name a host.")
    return {
        "EMAIL_HOST": address.hostname or "",
        "EMAIL_PORT": address.port or ports.get(address.scheme, 25),
        "EMAIL_HOST_USER": unquote(address.username or ""),
        "EMAIL_HOST_PASSWORD": unquote(address.password or ""),
        "EMAIL_USE_TLS": address.scheme == "smtp+tls",
        "EMAIL_USE_SSL": address.scheme == "smtps",
    }
