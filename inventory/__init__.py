"""Bridges and their dated records, with a reader for each file format."""
