"""Choosing one option for each bridge within yearly budgets. `stock` is the way in."""
