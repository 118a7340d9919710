"""`max_seconds`, on a simulated clock that only the costly kinds of work move, so that nothing is really timed."""

from types import SimpleNamespace

import numpy as np
import pytest

import reliability_tf as rt
from reliability_tf.density.characteristics.network import ResponseNetwork
from reliability_tf.density.characteristics.time_mesh import TimeMesh
from reliability_tf.density.dynamics import Dynamics
from reliability_tf.training import deadline
from reliability_tf.training.levenberg_marquardt import LevenbergMarquardt

BEAM = rt.catalog.free_cantilever(time=(14, 15))


@pytest.fixture
def clock(monkeypatch):
    """`clock(velocity=, response=, step=)` sets the seconds for a value of each, and for a step on one weight."""
    now = [0.0]

    def charge(owner, name, cost):
        original = getattr(owner, name)

        def charged(self, *arguments):
            now[0] += cost(*arguments)
            return original(self, *arguments)

        monkeypatch.setattr(owner, name, charged)

    def start(velocity=0.0, response=0.0, step=0.0):
        monkeypatch.setattr(deadline, "time", SimpleNamespace(monotonic=lambda: now[0]))
        charge(Dynamics, "velocity", lambda _, t: velocity * len(t))
        # Most of an error estimate is sorting each time's sample: the integrated one once, and then the network's.
        charge(TimeMesh, "displacements", lambda variables, times, _: response * variables.shape[1] * len(times))
        charge(ResponseNetwork, "responses", lambda _, initial, times: response * len(initial) * len(times))
        charge(LevenbergMarquardt, "advance", lambda state: step * len(state.weights) ** 2)
        return now

    return start


@pytest.mark.parametrize(
    "costs",
    [{"velocity": 2e-5, "step": 1e-4}, {"response": 5e-5, "step": 1e-4}, {"step": 1e-3}],
    ids=["a slow velocity", "a slow error estimate", "slow steps"],
)
def test_the_limit_covers_the_whole_call_and_the_error_still_holds(clock, costs):
    now, x = clock(**costs), np.linspace(-1, 1, 2001)
    with pytest.warns(rt.ReliabilityWarning, match="time ran out"):
        density = rt.deep_pdem(BEAM.problem, max_seconds=20, progress=False, rng=0)
    assert now[0] <= 1.1 * 20 + 5
    assert np.abs(density.cdf(x, 14.5) - BEAM.cdf(x, 14.5)).max() <= density.error


def test_a_limit_too_short_to_integrate_the_velocity_is_refused_in_time(clock):
    now = clock(velocity=2e-5)
    with pytest.raises(rt.ConvergenceError, match="max_seconds=1 is too short"):
        rt.deep_pdem(BEAM.problem, max_seconds=1, progress=False, rng=0)
    assert now[0] <= 1.1 + 5
