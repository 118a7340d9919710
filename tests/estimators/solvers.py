"""What real solvers do to a response."""

import numpy as np


def printed(digits):
    return lambda response: np.array([float(f"{value:.{digits - 1}e}") for value in response])


def single_precision(response):
    return response.astype(np.float32).astype(float)


def jittered(size):
    """A relative error, uniform within ±size, that is the same at the same response: a hash of its bits."""

    def solver(response):
        bits = np.ascontiguousarray(response).view(np.uint64) * np.uint64(0x9E3779B97F4A7C15)
        bits = (bits ^ (bits >> np.uint64(32))) * np.uint64(0x9E3779B97F4A7C15)
        return response * (1 + size * (bits / 2.0**63 - 1))

    return solver
