"""Inputs, problems, results and errors. NumPy and SciPy only."""
