"""Checks, before any training, that the equation to be solved is the one that the user wrote."""
