"""Where Django finds the models of both halves."""

from lcc.planning import models as planning
from lcc.seismic import models as seismic

__all__ = ["planning", "seismic"]
