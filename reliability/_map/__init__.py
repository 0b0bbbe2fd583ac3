"""The stock on a map."""
