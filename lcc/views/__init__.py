"""Pages for earthquakes, strategies and programmes."""
