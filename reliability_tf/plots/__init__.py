"""Matplotlib views of problems and results."""
