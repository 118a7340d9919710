"""The solution of a problem's equations at given inputs."""

import math
from collections.abc import Mapping
from functools import partial

import numpy as np
from numpy.typing import ArrayLike
from scipy.stats import qmc

from ..base.arrays import Array
from ..base.errors import warn
from ..equations.problem import PhysicsProblem, check_physics_problem
from ..equations.solution import Solution
from ..execution.samples import Rows, Samples, sample_count, take
from ..geometry.domain import spread_over
from ..problem.solved import solver_error
from .black_box import check_tolerance
from .control.richardson import GridStudy, refine
from .joined import JoinedSolution, Part
from .scheme import Solved
from .solver import Solver, as_sentence, solver_of

_CHECKED = 32  # samples; chosen so that the study costs a batch of thousands about 1% more
_POINTS = 64  # in the domain, for each coordinate
_HELD_BYTES = 2**30


def solve(
    problem: PhysicsProblem, inputs: Mapping[str, ArrayLike] | None = None, *, tolerance: float = 1e-4
) -> Solution:
    """Solve the equations directly, and return the same `s` that a limit state gets.

    It holds about 1 GiB of solutions at most. Samples beyond that are solved again at each reading.

    Args:
        problem: The equations. Its limit state is not used.
        inputs: Values by name, each a number or one for each sample. An input that is left out takes its median.
        tolerance: The error allowed in each field, as a root mean square over the domain, relative to the field's own.
            It is measured on up to 32 samples, which include the extremes of the inputs. It warns if no level within
            the solver's limits meets it.

    Raises:
        EvaluationError: If the solver fails at a sample, with the cause.
    """
    check_physics_problem(problem)
    check_tolerance(tolerance)
    samples, solver = _completed(problem, {} if inputs is None else inputs), solver_of(problem)
    checked, latest = _checked_rows(samples), dict[int, Solved]()
    unit = qmc.Halton(len(problem.domain), rng=0).random(_POINTS * len(problem.domain))
    points = [dict(zip(problem.domain, each, strict=True)) for each in spread_over(problem.domain, {}, unit.T).T]

    def measure(level: int, count: int) -> Array:
        """Shape `(samples, fields, points)`."""
        latest.clear()
        readings = []
        for rows in solver.batches(level, count):
            solved = solver.scheme(level).solve(take(samples, checked[rows]))
            if len(rows) == sample_count(samples):
                latest[level] = solved
            values = [[getattr(solved.solution, name)(**point) for point in points] for name in problem.fields]
            readings.append(np.transpose(values, (2, 0, 1)))
        return np.concatenate(readings)

    study = GridStudy(solver, measure, len(checked), tolerance, distance=partial(_relative_difference, tolerance))
    refine(study)
    level = next((each for each in study.levels if study.error(each) <= tolerance), study.finest)
    if study.finest in latest and not latest[study.finest].failures:
        level, solution = study.finest, latest[study.finest].solution
    else:
        solution = _in_batches(solver, samples, level)
    if (error := min(study.error(each) for each in study.levels if each <= level)) > tolerance:
        reached = "the levels do not converge" if math.isinf(error) else f"the error is about {error:.1g}"
        warn(
            f"rt.solve cannot meet tolerance={tolerance:g} within the solver's limits. With "
            f"{solver.scheme(level).description}, {reached}. Raise tolerance, or give breaks= at any jump."
        )
    return solution


def _completed(problem: PhysicsProblem, given: Mapping[str, ArrayLike]) -> Samples:
    if not isinstance(given, Mapping):
        name = next(iter(problem.inputs))
        raise TypeError(f'inputs must map names to values, as in {{"{name}": [1.0, 2.0]}}, not {given!r}.')
    samples = problem.inputs.joint.with_medians(given)
    if not sample_count(samples):
        raise ValueError("inputs holds no sample. Give at least one.")
    for name, values in samples.items():
        if not np.isfinite(values).all():
            raise ValueError(f"inputs has {values[~np.isfinite(values)][0]} for {name!r}. Give finite numbers.")
    return samples


def _checked_rows(samples: Samples) -> Rows:
    """The extremes come first, since a costly level is given only the first few."""
    count = sample_count(samples)
    if count <= _CHECKED:
        return np.arange(count)
    sizes = [each if each.ndim == 1 else np.einsum("ij,ij->i", each, each) for each in samples.values()]
    extremes = [row for each in sizes if np.ptp(each) for row in (each.argmin(), each.argmax())]
    others = np.linspace(0, count - 1, _CHECKED).astype(int)
    return np.array(list(dict.fromkeys([*extremes, *others]))[:_CHECKED])


def _relative_difference(tolerance: float, coarse: Array, fine: Array) -> float:
    """For the worst sample and field. A mean over the domain converges even where a corner's own value does not."""
    differences, sizes = (np.sqrt(np.mean(each**2, axis=2)) for each in (coarse - fine, fine))
    # A field that should be zero is all error at every level. It is judged beside the others.
    largest = sizes.max(axis=1, keepdims=True)
    vanishing = (sizes < 2 * differences) & (sizes < tolerance * largest)
    return float(np.max(np.where(differences == 0, 0, differences / np.where(vanishing, largest, sizes))))


def _in_batches(solver: Solver, samples: Samples, level: int) -> Solution:
    parts, held = list[Part](), 0.0

    def add(rows: Rows, at: int) -> dict[int, str]:
        nonlocal held
        held += len(rows) * solver.scheme(at).memory
        again = partial(_solution, solver, at, samples, rows)
        solution, failures = solver.scheme(at).solve(take(samples, rows))
        parts.append(Part(rows, (lambda: solution) if held <= _HELD_BYTES else again))
        return {int(rows[row]): as_sentence(cause) for row, cause in failures.items()}

    count, finer = sample_count(samples), level + 1
    for rows in solver.batches(level, count):
        causes = add(rows, level)
        if causes and solver.retries_after(level):
            failed = np.array(sorted(causes))
            found = [add(failed[some], finer) for some in solver.batches(finer, len(failed))]
            causes = {row: cause for each in found for row, cause in each.items()}
        if causes:
            raise solver_error(samples, causes, int(rows[-1]) + 1)
    if len(parts) == 1:
        return parts[0].solution()
    return JoinedSolution(samples, solver.problem.domain, list(solver.problem.fields), parts)


def _solution(solver: Solver, level: int, samples: Samples, rows: Rows) -> Solution:
    return solver.scheme(level).solve(take(samples, rows)).solution
