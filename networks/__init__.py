"""Roads, routes, disconnection and budgets."""
