"""My bridges: the part of the stock that a user works with."""

from inventory._selection.choice import current
from inventory._selection.selection import Selection

WHOLE = Selection()

__all__ = ["WHOLE", "Selection", "current"]
