"""NumPy and SciPy functions over arrays, with no Django."""
