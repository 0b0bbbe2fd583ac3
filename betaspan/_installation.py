"""Whether Betaspan's own packages are the ones that Python finds."""

from importlib.util import find_spec
from pathlib import Path


def collision() -> str:
    """What to tell the user if another `reliability` hides ours or has overwritten it; empty if none has."""
    found = find_spec("reliability")
    if found is None or found.origin is None or b"Betaspan" in Path(found.origin).read_bytes():
        return ""
    return (
        f'Another package called "reliability" ({Path(found.origin).parent}) is in the way of Betaspan\'s own. '
        "The two cannot share a Python environment: make one for Betaspan alone, with python -m venv, and install "
        "it there."
    )
