"""Conversions at the edge. Each table gives the size of a unit in the one used inside."""

GRAVITY = 9.80665  # m/s², standard
POUND_KG = 0.45359237

LENGTH_M = {
    **dict.fromkeys(["m", "metre", "metres", "meter", "meters"], 1.0),
    **dict.fromkeys(["ft", "feet", "foot"], 0.3048),
    **dict.fromkeys(["mi", "mile", "miles"], 1609.344),
    **dict.fromkeys(["in", "inch", "inches"], 0.0254),
    "km": 1000.0,
    "cm": 0.01,
    "mm": 0.001,
}
LENGTH_KM = {unit: size / 1000 for unit, size in LENGTH_M.items()}
FORCE_KN = {
    "kn": 1.0,
    **dict.fromkeys(["kg", "kgs"], GRAVITY / 1000),
    **dict.fromkeys(["t", "tonne", "tonnes"], GRAVITY),
    **dict.fromkeys(["lb", "lbs"], POUND_KG * GRAVITY / 1000),
    **dict.fromkeys(["kip", "kips"], POUND_KG * GRAVITY),
}
AREA_M2 = dict.fromkeys(("m2", "sqm"), 1.0) | dict.fromkeys(("ft2", "sqft", "sf"), LENGTH_M["ft"] ** 2)
