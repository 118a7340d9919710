"""The decay ODE of Chakraborty (2020), section 4.1."""

import numpy as np

from ..inputs.distributions import normal
from ..problem.problem import Problem
from ._benchmark import Benchmark, check_case

_END = 1.0


def decay(*, threshold: float = 0.5, time: float = _END) -> Benchmark:
    """du/dt = -Z u with u(0) = 1 and Z normal (-2, 1). It fails when u(time) <= threshold."""
    check_case(threshold, time, _END)
    return Benchmark(
        Problem({"Z": normal(mean=-2, std=1)}, lambda Z: np.exp(-Z * time) - threshold),
        domain={"t": (0, _END)},
        fields={"u": lambda p, net: 1 + p.t * net},
        residual=lambda p: p.diff("u", "t") + p.Z * p.u,
        limit_state=lambda s: s.u(t=time) - threshold,
    )
