"""Reliability mathematics over NumPy arrays, with no Django."""
