"""Pages that belong to no one app, and the base classes of those that do."""
