"""Boundary value problems and PDEs: what is common to the discretisations in space."""
