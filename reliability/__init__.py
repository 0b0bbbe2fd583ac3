"""Failure models, acceptance lines and assessments."""
