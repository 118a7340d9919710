"""Differential equations with random inputs, and the networks that solve them."""
