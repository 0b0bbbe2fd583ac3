"""The drawing of a network, and the charts of routes and budgets."""
