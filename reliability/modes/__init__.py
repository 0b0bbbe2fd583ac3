"""Failure modes. Each is one module, which registers itself; `base` describes the interface."""

from reliability.modes import arch, limit_state, members
from reliability.modes.base import MODES, CannotAssess, Case, Curve, Mode, recorded_effects, register

for _mode in (arch.UIC, arch.MODIFIED, members.MODE, limit_state.MODE):
    register(_mode)

__all__ = ["MODES", "CannotAssess", "Case", "Curve", "Mode", "recorded_effects", "register"]
