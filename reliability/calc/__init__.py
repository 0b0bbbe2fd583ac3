"""The requests behind `betaspan calc`: JSON in, JSON out, with no database."""

# kind: (module, its request schema, its function)
KINDS = {
    "series": ("reliability.calc.series", "SeriesRequest", "calculate"),
    "service-life": ("reliability.calc.arch", "ServiceLifeRequest", "calculate_service_life"),
    "mexe": ("reliability.calc.arch", "MexeRequest", "calculate_mexe"),
    "interval": ("reliability.calc.interval", "IntervalRequest", "calculate_interval"),
    "sensitivity": ("reliability.calc.interval", "SensitivityRequest", "calculate_sensitivity"),
    "member-life": ("reliability.calc.member", "MemberRequest", "calculate_member"),
    "rainflow": ("reliability.calc.member", "RainflowRequest", "calculate_rainflow"),
    "limit-state": ("reliability.calc.limit_state", "LimitStateRequest", "calculate"),
}
