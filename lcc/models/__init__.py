"""Seismic records and studies, strategies and programmes."""

from lcc.models import planning, seismic

__all__ = ["planning", "seismic"]
