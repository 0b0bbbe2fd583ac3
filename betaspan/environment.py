"""Where an installation keeps its data, and the settings that come from the environment."""

import os
import secrets
from pathlib import Path

from platformdirs import user_data_path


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
        draft.touch(mode=0o600)
        draft.write_text(secrets.token_urlsafe(50))
        draft.replace(path)
    return path.read_text()
