"""Pages for earthquakes."""
