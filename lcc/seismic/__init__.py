"""Earthquakes: hazard, fragility, the stock's risk, spectra and piers. It never imports `lcc.planning`."""
