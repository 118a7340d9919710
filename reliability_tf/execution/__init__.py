"""Paying for calls: external programs, the evaluation log and executors. Arrays in, arrays out."""
