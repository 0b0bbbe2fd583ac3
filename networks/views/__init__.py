"""Pages for networks, routes, budgets and prices."""
