"""Pages for bridges, their records and axle-load sites."""
