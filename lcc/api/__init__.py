"""Routes for earthquakes, strategies and programmes."""
