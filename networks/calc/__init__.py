"""The requests behind `betaspan calc`: JSON in, JSON out, with no database."""

# kind: (module, its request schema, its function)
KINDS: dict[str, tuple[str, str, str]] = {
    "routes": ("networks.calc.routes", "RoutesRequest", "calculate"),
    "detours": ("networks.calc._detours", "DetoursRequest", "calculate"),
    "allocate": ("networks.calc.allocate", "AllocateRequest", "calculate"),
}
