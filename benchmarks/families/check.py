"""`python -m benchmarks.families.check [family ...]` compares each statement, solved directly, with its response."""

import sys
import time
from types import SimpleNamespace

import numpy as np

import reliability_tf as rt

from .members import CALIBRATION, HELD_OUT, draw_case


def mismatch(family: str, seed: int) -> float:
    """The largest difference at three inputs, relative to the response."""
    case = draw_case(family, seed)
    problem = case.problem(0.0)
    inputs = problem.inputs.from_standard(1.5 * np.random.default_rng(seed).normal(size=(3, problem.inputs.dimension)))
    response, s = case.response(SimpleNamespace(**inputs), 2), rt.solve(problem, inputs)
    # The threshold may be a place, so the limit state's slope turns its value into a shift of the threshold.
    margin = case.limit_state(s, response)
    return float(np.max(np.abs(1e-4 * margin / (case.limit_state(s, 1.0001 * response) - margin))))


if __name__ == "__main__":
    for name in sys.argv[1:] or CALIBRATION + HELD_OUT:
        start = time.process_time()
        print(f"{name}: {mismatch(name, 0):.1e}, in {time.process_time() - start:.0f} s", flush=True)
