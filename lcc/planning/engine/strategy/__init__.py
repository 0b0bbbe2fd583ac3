"""The cost of a schedule of work on one bridge, and the search for the best."""
