"""Pages for strategies and programmes."""
