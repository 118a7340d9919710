"""Optimiser stages, the loop that runs them, and its history and checkpoints."""
