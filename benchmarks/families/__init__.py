"""Seeded families of differential equations, each with a reference Pf. README.md beside this file lists them."""

from .members import CALIBRATION, HELD_OUT, Member, generate

__all__ = ["CALIBRATION", "HELD_OUT", "Member", "generate"]
