"""Differential equations with random inputs. They know no network and no solver."""
