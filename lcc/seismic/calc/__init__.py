"""The requests behind `betaspan calc`: JSON in, JSON out, with no database."""

# kind: (module, its request schema, its function)
KINDS = {
    "scenario": ("lcc.seismic.calc._scenario", "ScenarioRequest", "calculate"),
    "seismic-pier": ("lcc.seismic.calc.pier", "PierRequest", "calculate"),
    "seismic-risk": ("lcc.seismic.calc.risk", "RiskRequest", "calculate"),
    "yield-spectrum": ("lcc.seismic.calc.spectrum", "SpectrumRequest", "calculate"),
}
