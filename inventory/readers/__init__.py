"""A reader for each inventory file format."""
