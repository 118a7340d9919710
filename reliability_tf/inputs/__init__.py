"""Distributions, random fields, dependence, and the map to standard normal space."""
