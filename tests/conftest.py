import gc
import warnings

import pytest
from hypothesis import settings

import reliability_tf as rt

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=30, database=None)
settings.load_profile("seeded")
# Imports and tracing make millions of objects that last, which Python's default of 700 has it search again and again.
gc.set_threshold(20_000)


@pytest.fixture(scope="session")
def train():
    """`rt.pinn_ra` with a small network, and without the warning that a short training earns."""

    def run(problem, **options):
        small = {
            "width": 12,
            "points": 300,
            "condition_points": 100,
            "rmsprop_iterations": 200,
            "lbfgs_iterations": 200,
        }
        with warnings.catch_warnings(action="ignore", category=rt.ReliabilityWarning):
            return rt.pinn_ra(problem, **{**small, "sampling_tolerance": 0.02, "progress": False, "rng": 0, **options})

    return run


@pytest.fixture(scope="session")
def cooling():
    """Arguments for u' = -k u. With k uniform on (0.5, 1.5), P(u(t) <= c) is 1.5 + log(c) / t."""
    return {
        "inputs": {"k": rt.uniform(0.5, 1.5)},
        "domain": {"t": (0, 1)},
        "fields": {"u": lambda p, net: 1 + p.t * net},
        "residual": lambda p: p.diff("u", "t") + p.k * p.u,
        "limit_state": lambda s: s.u(t=1) - 0.3,
    }


@pytest.fixture(scope="session")
def cooled(cooling):
    return rt.pinn(rt.PhysicsProblem(**cooling), progress=False, rng=0)


@pytest.fixture(scope="session")
def connected(cooling):
    """The same by the fully connected network, which `points` selects."""
    return rt.pinn(rt.PhysicsProblem(**cooling), points=1000, progress=False, rng=0)
