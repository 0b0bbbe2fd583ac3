"""Charts for earthquakes."""
