"""Earthquakes, life-cycle cost and the multi-year programme."""
