"""Failure modes. Each is one module; `base` describes the interface, and a mode counts once it is registered."""

from reliability.modes import arch, limit_state, members, scour, screening
from reliability.modes.base import (
    AUTOMATIC,
    MODES,
    CannotAssess,
    Case,
    Curve,
    Mode,
    mode_of,
    recorded_effects,
    register,
)

for _mode in (screening.MODE, scour.MODE, scour.UNKNOWN, arch.UIC, arch.MODIFIED, members.MODE, limit_state.MODE):
    register(_mode)

__all__ = ["AUTOMATIC", "MODES", "CannotAssess", "Case", "Curve", "Mode", "mode_of", "recorded_effects", "register"]
