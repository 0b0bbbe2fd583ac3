"""Routes for networks, saved pairs, prices and plans."""
