"""Readers for hazard curves and ground motions."""
