"""The requests behind `betaspan calc`: JSON in, JSON out, with no database."""

# kind: (module, its request schema, its function)
KINDS = {
    "series": ("reliability.calc.series", "SeriesRequest", "calculate"),
    "service-life": ("reliability.calc.arch", "ServiceLifeRequest", "calculate_service_life"),
    "mexe": ("reliability.calc.arch", "MexeRequest", "calculate_mexe"),
}
