"""After how many questions has a trained network cost less than solving the equations directly for each?

`python benchmarks/network_or_solver.py [fin] [chloride] [plate]` takes under four minutes for all three.

Both sides are asked for the same accuracy, since a coefficient of variation of 1% is a 95% half-width of 1.96%. Each
runs alone in a fresh process, and pays for its own tracing and compiling. The solver is compiled once for all the
thresholds and places, and again for each new distribution, as it must be. Where the network falls short of the
tolerance it trains on, and that time counts. A side that has used its time is asked nothing more.
"""

import math
import runpy
import statistics
import sys
import time
import warnings
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path
from typing import Any, NamedTuple

import reliability_tf as rt

COV = 0.01
TOLERANCE = 1.96 * COV
SECONDS = {"fin": 15, "chloride": 35, "plate": 40}  # for each side
FIRST, THRESHOLD, PLACE, DISTRIBUTION = "first", "threshold", "time or place", "distribution"


class Question(NamedTuple):
    kind: str
    limit_state: Any = None
    inputs: dict[str, Any] | None = None


class Answer(NamedTuple):
    kind: str
    seconds: float
    interval: tuple[float, float]
    converged: bool


def example(name: str) -> Any:
    return runpy.run_path(str(Path(__file__).parents[1] / "examples" / f"{name}.py"))["problem"]


def fin() -> tuple[Any, list[Question]]:
    """An ODE."""
    return example("cooling_fin"), [
        question
        for limit, x, h in ((351, 0.08, 27), (349, 0.07, 23))
        for question in (
            Question(THRESHOLD, lambda s, limit=limit: limit - s.T(x=0.1)),
            Question(PLACE, lambda s, x=x: 353 - s.T(x=x)),
            Question(DISTRIBUTION, inputs={"h": rt.lognormal(mean=h, cov=0.2)}),
        )
    ]


def chloride() -> tuple[Any, list[Question]]:
    """A PDE in depth and time."""
    problem = example("chloride_ingress")
    life = problem.domain["t"][1]
    return problem, [
        question
        for share, age, surface in ((0.9, 0.9, 3.8), (0.75, 0.8, 3.2))
        for question in (
            Question(THRESHOLD, lambda s, share=share: share * s.critical - s.C(x=s.cover, t=life)),
            Question(PLACE, lambda s, age=age: s.critical - s.C(x=s.cover, t=age * life)),
            Question(DISTRIBUTION, inputs={"surface": rt.lognormal(mean=surface, cov=0.25)}),
        )
    ]


def plate() -> tuple[Any, list[Question]]:
    """A PDE in a plane: a disk that is heated more on one side, and cooled at its rim."""
    disk = rt.disk((0, 0), 1)
    problem = rt.PhysicsProblem(
        inputs={
            "k": rt.lognormal(mean=1, cov=0.1),
            "h": rt.lognormal(mean=4, cov=0.2),
            "q": rt.normal(mean=10, std=1),
        },
        domain={("x", "y"): disk},
        fields=["T"],
        residual=lambda p: p.k * (p.diff("T", "x", "x") + p.diff("T", "y", "y")) + p.q * (1 + p.x / 2),
        conditions=[rt.Condition({("x", "y"): disk.boundary}, lambda p: p.k * p.diff("T", "normal") + p.h * p.T)],
        limit_state=lambda s: 5.8 - s.T(x=0, y=0),
    )
    return problem, [
        question
        for limit, x, q in ((5.5, 0.2, 10.4), (5.2, 0.4, 9.7))
        for question in (
            Question(THRESHOLD, lambda s, limit=limit: limit - s.T(x=0, y=0)),
            Question(PLACE, lambda s, x=x: 5.8 - s.T(x=x, y=0)),
            Question(DISTRIBUTION, inputs={"q": rt.normal(mean=q, std=1)}),
        )
    ]


PROBLEMS = {"fin": fin, "chloride": chloride, "plate": plate}


def network(problem: Any) -> Callable[[Question, float], Any]:
    trained: list[Any] = []

    def answer(question: Question, seconds: float) -> Any:
        if not trained:
            trained.append(rt.pinn(problem, tolerance=TOLERANCE, max_seconds=seconds, progress=False, rng=0))
            return trained[0]
        return trained[0].reassess(question.limit_state, inputs=question.inputs, max_seconds=seconds, progress=False)

    return answer


def solver(problem: Any) -> Callable[[Question, float], Any]:
    from reliability_tf.solvers.solver import with_limit_state  # what `verify` uses to compile only once

    def answer(question: Question, _: float) -> Any:
        asked = with_limit_state(problem, question.limit_state or problem.limit_state)
        if question.inputs:
            parts = problem.domain, problem.fields, problem.residual, problem.limit_state
            asked = rt.PhysicsProblem({**problem.inputs, **question.inputs}, *parts, conditions=problem.conditions)
        return rt.estimate(asked, cov=COV, progress=False, rng=0)

    return answer


def measure(name: str, side: Callable[[Any], Callable[[Question, float], Any]]) -> list[Answer]:
    warnings.simplefilter("ignore", rt.ReliabilityWarning)
    problem, questions = PROBLEMS[name]()
    answer, answers = side(problem), []
    end = time.perf_counter() + SECONDS[name]
    for question in [Question(FIRST), *questions]:
        if (start := time.perf_counter()) >= end:
            break
        result = answer(question, end - start)
        answers.append(Answer(question.kind, time.perf_counter() - start, result.interval or (0, 1), result.converged))
    return answers


def overtakes_at(network_first: float, network_each: float, solver_first: float, solver_each: float) -> str:
    """The number of questions, the first included, from which the network has cost less in all."""
    if network_each >= solver_each:
        return "never" if network_first >= solver_first else "ahead at first, but not for good"
    return str(1 + max(0, math.ceil((network_first - solver_first) / (solver_each - network_each))))


def report(name: str, sides: list[list[Answer]]) -> None:
    for kind in (FIRST, THRESHOLD, PLACE, DISTRIBUTION):
        ours, theirs = ([answer for answer in side if answer.kind == kind] for side in sides)
        if not (pairs := list(zip(ours, theirs, strict=False))):
            late = " and the ".join(side for side, done in (("network", ours), ("solver", theirs)) if not done)
            print(f"| {name} | {kind} | | | | | the {late} ran out of time |", flush=True)
            continue
        seconds = [statistics.mean(answer.seconds for answer in side) for side in zip(*pairs, strict=True)]
        converged = [sum(answer.converged for answer in side) for side in zip(*pairs, strict=True)]
        overlap = sum(a.interval[0] <= b.interval[1] and b.interval[0] <= a.interval[1] for a, b in pairs)
        verdict = overtakes_at(sides[0][0].seconds, seconds[0], sides[1][0].seconds, seconds[1])
        verdict = "" if kind == FIRST else verdict if min(converged) == len(pairs) else "not all converged"
        counts = f"{converged[0]} and {converged[1]} of {len(pairs)} | {overlap} of {len(pairs)}"
        print(f"| {name} | {kind} | {seconds[0]:.2f} | {seconds[1]:.2f} | {counts} | {verdict} |", flush=True)


if __name__ == "__main__":
    print("| Problem | Question | Network, s | Solver, s | Converged | Intervals overlap | Network overtakes at |")
    print("|---" * 7 + "|")
    with ProcessPoolExecutor(1, get_context("spawn"), max_tasks_per_child=1) as pool:
        for each in sys.argv[1:] or PROBLEMS:
            report(each, [pool.submit(measure, each, side).result() for side in (network, solver)])
