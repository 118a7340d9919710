"""The direct solver on 10,000 samples of an ODE, beside a loop over solve_ivp and a Runge-Kutta method in NumPy.

Errors are the greatest in the response over 40 samples, as a share of its standard deviation. Each peer gets its
cheapest setting that is as exact as our coarsest level. Where that is far more than Pf needs, solve_ivp is also timed
at an error of 1e-3. Times are of the CPU, all threads together. The loop is timed on those 40 samples and scaled.
"""

import resource
import time
from collections.abc import Callable
from functools import partial
from itertools import product
from typing import Any, NamedTuple

import numpy as np
from scipy.integrate import solve_ivp

import reliability_tf as rt
from reliability_tf.solvers.formulation import Formulation
from reliability_tf.solvers.ode.scheme import InitialValueProblem

SAMPLES, CHECKED, LOOSEST = 10_000, 40, 1e-3


class Case(NamedTuple):
    inputs: dict[str, Any]
    end: float
    rates: Callable[..., tuple]  # of (library, t, state, inputs), for a library with sin and maximum
    start: tuple[float, ...]
    stiff: bool = False  # then the response is the first field's last value, and otherwise its greatest size


def floor(end: float = 15) -> Case:
    inputs = rt.normal(mean=13, std=0.4), rt.lognormal(mean=0.03, std=0.009), rt.gumbel(mean=1, std=0.15)

    def rates(library: Any, t: Any, x: Any, v: Any, omega: Any, zeta: Any, force: Any) -> tuple:
        return v, force * library.sin(11 * t) - omega * (2 * zeta * v + omega * x)

    return Case(dict(zip(("omega", "zeta", "force"), inputs, strict=True)), end, rates, (0, 0))


def blast() -> Case:
    inputs = rt.normal(mean=60, std=3), rt.lognormal(mean=0.04, std=0.008), rt.lognormal(mean=100, std=20)

    def rates(library: Any, t: Any, x: Any, v: Any, omega: Any, duration: Any, peak: Any) -> tuple:
        return v, peak * library.maximum(1 - t / duration, 0) - omega * omega * x

    return Case(dict(zip(("omega", "duration", "peak"), inputs, strict=True)), 0.3, rates, (0, 0))


def kinetics() -> Case:
    def rates(_: Any, t: Any, a: Any, b: Any, c: Any, k1: Any, k3: Any) -> tuple:
        net, loss = k1 * a - k3 * b * c, 3e7 * b * b
        return -net, net - loss, loss

    inputs = {"k1": rt.lognormal(mean=0.04, std=0.006), "k3": rt.lognormal(mean=1e4, std=1500)}
    return Case(inputs, 40, rates, (1, 0, 0), stiff=True)


def physics(case: Case) -> rt.PhysicsProblem:
    import tensorflow as tf

    fields = ["x", "y", "z"] if case.stiff else ["x"]

    def state(p: Any) -> list[Any]:
        return [p.x, p.y, p.z] if case.stiff else [p.x, p.diff("x", "t")]

    def residual(p: Any) -> list[Any]:
        rates = case.rates(tf, p.t, *state(p), *(getattr(p, name) for name in case.inputs))
        if case.stiff:
            return [p.diff(name, "t") - rate for name, rate in zip(fields, rates, strict=True)]
        return [p.diff("x", "t", "t") - rates[1]]

    def response(s: Any) -> np.ndarray:
        return s.x(t=case.end) if case.stiff else abs(s.x).max("t")

    initial = rt.Condition(at={"t": 0}, residual=lambda p: [u - u0 for u, u0 in zip(state(p), case.start, strict=True)])
    return rt.PhysicsProblem(case.inputs, {"t": (0, case.end)}, fields, residual, response, conditions=[initial])


def direct(problem: rt.PhysicsProblem, solver: InitialValueProblem, samples: dict[str, np.ndarray]) -> np.ndarray:
    scheme, count = solver.level(0), len(next(iter(samples.values())))
    batches = (
        {name: each[i : i + scheme.batch] for name, each in samples.items()} for i in range(0, count, scheme.batch)
    )
    return np.concatenate([problem.limit_state(scheme.solve(batch).solution) for batch in batches])


def peak(history: np.ndarray) -> np.ndarray:
    """The top of a parabola through the three highest of equal steps."""
    history = np.abs(history)
    before, top, after = np.take_along_axis(history, history.argmax(axis=0).clip(1, len(history) - 2) + np.c_[-1:2], 0)
    return top + (after - before) ** 2 / (8 * (2 * top - before - after))


def scipy_loop(case: Case, method: str, rtol: float, samples: dict[str, np.ndarray]) -> np.ndarray:
    times = None if case.stiff else np.linspace(0, case.end, 4000 if rtol > 1e-9 else 40_000)
    responses = []
    for inputs in zip(*(each.tolist() for each in samples.values()), strict=True):

        def rates(t: float, state: np.ndarray, inputs: tuple = inputs) -> tuple:
            return case.rates(np, t, *state.tolist(), *inputs)

        x = solve_ivp(rates, (0, case.end), case.start, method, times, rtol=rtol, atol=1e-3 * rtol).y[0]
        responses.append(x[-1] if case.stiff else peak(x[:, None])[0])
    return np.array(responses)


def runge_kutta(case: Case, steps: int, samples: dict[str, np.ndarray]) -> np.ndarray:
    inputs, h = list(samples.values()), case.end / steps
    x, v = np.zeros((2, len(inputs[0])))
    history = np.zeros((steps + 1, len(x)))
    for step in range(steps):
        t = step * h
        x1, v1 = case.rates(np, t, x, v, *inputs)
        x2, v2 = case.rates(np, t + h / 2, x + h / 2 * x1, v + h / 2 * v1, *inputs)
        x3, v3 = case.rates(np, t + h / 2, x + h / 2 * x2, v + h / 2 * v2, *inputs)
        x4, v4 = case.rates(np, t + h, x + h * x3, v + h * v3, *inputs)
        x, v = x + h / 6 * (x1 + 2 * (x2 + x3) + x4), v + h / 6 * (v1 + 2 * (v2 + v3) + v4)
        history[step + 1] = x
    return peak(history)


def timed(function: Callable[..., Any], *arguments: Any) -> tuple[Any, float]:
    start = time.process_time()
    return function(*arguments), time.process_time() - start


def prepared(case: Case) -> tuple[rt.PhysicsProblem, Callable[..., np.ndarray]]:
    problem = physics(case)
    ours = partial(direct, problem, InitialValueProblem(Formulation(problem)))
    ours(problem.inputs.sample(256, rng=0))
    return problem, ours


def compare(name: str, case: Case) -> None:
    (problem, ours), set_up = timed(prepared, case)
    samples = problem.inputs.sample(SAMPLES, rng=1)
    few = {key: each[:CHECKED] for key, each in samples.items()}
    reference = scipy_loop(case, "LSODA", 1e-11, few)

    def error(responses: np.ndarray) -> float:
        return np.abs(responses[:CHECKED] - reference).max() / reference.std()

    started = time.perf_counter()
    responses, seconds = timed(ours, samples)
    elapsed = time.perf_counter() - started
    print(f"{name}: {seconds:.2f} s ({elapsed:.2f} s elapsed) at {error(responses):.0e}; compiling, {set_up:.1f} s")
    target = error(responses)
    targets = (target, LOOSEST) if target < LOOSEST / 10 else (target,)
    for method, allowed in product(("LSODA", "Radau") if case.stiff else ("LSODA", "DOP853"), targets):
        for rtol in np.logspace(-2, -9, 15):
            responses, taken = timed(scipy_loop, case, method, rtol, few)
            if error(responses) <= allowed:
                break
        taken *= SAMPLES / CHECKED
        print(f"  {method} at {rtol:.0e}: {taken:.1f} s at {error(responses):.0e}; {taken / seconds:.0f} × ours")
    if not case.stiff:
        steps = next(n for n in np.geomspace(16, 16384, 61).astype(int) if error(runge_kutta(case, n, few)) <= target)
        responses, taken = timed(runge_kutta, case, steps, samples)
        print(f"  RK4, {steps} steps: {taken:.3f} s at {error(responses):.0e}; ours is {seconds / taken:.1f} × that")


def scaling() -> None:
    (problem, short), (_, long) = prepared(floor()), prepared(floor(150))
    base = timed(short, problem.inputs.sample(SAMPLES, rng=1))[1]
    for label, ours, count in (("samples", short, 10 * SAMPLES), ("cycles", long, SAMPLES)):
        print(f"Ten times the {label}: {timed(ours, problem.inputs.sample(count, rng=1))[1] / base:.1f} times the time")
    print(f"Peak memory: {resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20:.2f} GiB")


if __name__ == "__main__":
    scaling()  # first, so that the peak memory is its own
    for title, each in (("Floor", floor()), ("Blast pulse", blast()), ("Stiff kinetics", kinetics())):
        compare(title, each)
