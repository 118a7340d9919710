"""Schemes for u' = -k u whose error is known: level n solves the equation exactly, but with k + error(n)."""

from dataclasses import dataclass

import numpy as np
from scipy import special

import reliability_tf as rt
from reliability_tf.equations.solution import Solution
from reliability_tf.solvers import solver
from reliability_tf.solvers.scheme import Solved, TooLarge

STD, BETA = 0.1, 3.0
CRITICAL = 1 + BETA * STD  # of k
PF = special.ndtr(-BETA)


def margin(s):
    return s.u(t=1) - np.exp(-CRITICAL)


def decay(limit_state=margin, inputs=(), **changes):
    return rt.PhysicsProblem(
        **{
            "inputs": {"k": rt.normal(mean=1, std=STD), "other": rt.normal(mean=0, std=1), **dict(inputs)},
            "domain": {"t": (0, 1)},
            "fields": ["u"],
            "residual": lambda p: p.diff("u", "t") + p.k * p.u,
            "conditions": [rt.Condition(at={"t": 0}, residual=lambda p: p.u - 1)],
            "limit_state": limit_state,
            **changes,
        }
    )


@dataclass
class Record:
    built: int = 0
    solves: int = 0
    finest: int = 0


def install(monkeypatch, error, *, levels=12, work=1e-5, growth=2, batch=10_000, fails=lambda level, k: k != k):
    """`error` takes the level and k, and gives the error in beta. It is negative if the scheme is too safe."""
    record = Record()

    @dataclass
    class Scheme:
        problem: object
        level: int
        description: str
        work: float
        batch: int
        memory: float = 2**25  # so that `rt.solve` holds 32 samples

        def solve(self, samples):
            assert len(samples["k"]) <= batch
            record.solves, record.finest = record.solves + len(samples["k"]), max(record.finest, self.level)

            def evaluate(name, derivative, values):
                k = values["k"]
                rate = np.where(fails(self.level, k), np.nan, k + STD * error(self.level, k))
                return (-rate) ** len(derivative) * np.exp(-rate * values["t"])

            failed = np.flatnonzero(fails(self.level, samples["k"])).tolist()
            solution = Solution(samples, self.problem.domain, ["u"], evaluate)
            return Solved(solution, dict.fromkeys(failed, "the solution blows up"))

    class Hierarchy:
        def __init__(self, problem):
            self.problem, record.built = problem, record.built + 1

        def level(self, level):
            if level >= levels:
                raise TooLarge("too many unknowns")
            return Scheme(self.problem, level, f"level {level}", work * growth**level, batch)

    monkeypatch.setattr(solver, "Hierarchy", Hierarchy)
    return record
