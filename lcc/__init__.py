"""Earthquakes, life-cycle cost and the multi-year programme: one Django app, in the halves `seismic` and `planning`."""

from core._moved import keep_old_modules

keep_old_modules()
