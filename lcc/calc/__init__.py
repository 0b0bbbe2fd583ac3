"""The requests behind `betaspan calc`: JSON in, JSON out, with no database."""

# kind: (module, its request schema, its function)
KINDS = {
    "seismic-pier": ("lcc.calc.pier", "PierRequest", "calculate"),
    "seismic-risk": ("lcc.calc.risk", "RiskRequest", "calculate"),
    "yield-spectrum": ("lcc.calc.spectrum", "SpectrumRequest", "calculate"),
}
