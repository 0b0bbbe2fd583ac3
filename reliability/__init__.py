"""Betaspan's failure modes, acceptance lines and assessments."""
