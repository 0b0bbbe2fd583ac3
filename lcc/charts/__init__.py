"""Charts for earthquakes, strategies and programmes."""
