"""The reliability index of each limit state as a function of the design, and its gradient."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple, cast

import numpy as np
from scipy import special, stats

from ..base.arrays import Array
from ..base.errors import ConvergenceError
from ..estimators.calls import CountedLimitState
from ..estimators.differences import Linearisation
from ..estimators.entry import as_problem
from ..estimators.form import FORMResult, tangents_of
from ..estimators.sorm import SORMResult
from ..estimators.study import SamplingResult
from ..inputs.tails import DEEPEST
from ..problem.problem import Problem, single_mode
from ..problem.result import Result, provisional
from .design_trials import Trials
from .methods import Method, run
from .steps import has_all_digits

# Steps, as shares of a variable's range.
_SMOOTH_STEP = 1e-6  # forward, in a limit state that has all its digits
_ROUGH_STEP = 1e-2  # central. Chosen: far above the error of FORM, of a solver, or of a number in an input file
_NOISY_STEP = 0.1  # the longest for a sampler
_NOISY_CHANGE = 0.2  # in beta, each way: about 13 times the error of a sampler at its default, yet nearly linear


class Index(NamedTuple):
    """`result` is `None` if the method found nothing, and `cause` then says why."""

    beta: float
    result: Result | None
    cause: str = ""


class Indices:
    """By one method. A sampler's `seed` gives every design the same random numbers."""

    def __init__(self, trials: Trials, method: Method, seed: int, options: Mapping[str, Any]) -> None:
        self._trials, self._method, self._seed, self._options = trials, method, seed, options
        self._found: dict[bytes, list[Index]] = {}
        self._gradients: dict[bytes, Array] = {}
        self._steps: dict[tuple[str, int], float] = {}
        self.noisy = False  # until a result shows otherwise

    def at(self, x: Array) -> list[Index]:
        if (key := x.tobytes()) not in self._found:
            self._found[key] = [self._index(x, name) for name in self._trials.names]
        return self._found[key]

    def final(self, x: Array) -> dict[str, Index]:
        """A shared solver's level was chosen for another design. If that shows, the equations get their own."""
        found, trials = dict(zip(self._trials.names, self.at(x), strict=True)), self._trials
        for name, index in found.items():
            if index.result and not index.result.converged and trials.problems(x)[name] is not trials.stated(x)[name]:
                found[name] = self._index(x, name, stated=True)
        return found

    def betas(self, x: Array) -> Array:
        return np.array([each.beta for each in self.at(x)])

    def error(self, x: Array) -> Array:
        """About one standard error of each index, or 0 where there is none to be had."""
        return np.array([_standard_error(each.result) for each in self.at(x)])

    def is_exact(self, x: Array) -> bool:
        """Whether each index is one tangent plane's, which has many digits and a gradient to match."""
        return all(each.result is None or _is_one_plane(each.result) for each in self.at(x))

    def gradient(self, x: Array) -> Array:
        """A row for each limit state."""
        if (key := x.tobytes()) not in self._gradients:
            gradient = np.zeros((len(self._trials.names), len(x)))
            for row, (name, index) in enumerate(zip(self._trials.names, self.at(x), strict=True)):
                for column in self._trials.variables if index.result else ():
                    gradient[row, column] = self._derivative(x, column, name, index)
            self._gradients[key] = gradient
        return self._gradients[key]

    def _index(self, x: Array, name: str, *, stated: bool = False) -> Index:
        problem = (self._trials.stated if stated else self._trials.problems)(x)[name]
        try:
            with provisional():  # only the last design's results are the user's concern
                result = run(self._method, problem, self._seed, self._options)
        except ConvergenceError as error:
            # A design can be so strong that it never fails, or so weak that it always does.
            median = self._value(as_problem(problem), np.zeros(problem.inputs.dimension))
            return Index(DEEPEST if median > 0 else -DEEPEST, None, str(error))
        self._trials.calls += result.calls
        self.noisy |= not isinstance(result, FORMResult)
        return Index(_finite_beta(result), result)

    def _derivative(self, x: Array, column: int, name: str, index: Index) -> float:
        if _is_one_plane(index.result):
            tangents = tangents_of(cast(FORMResult, index.result))
            return self._of_plane(x, column, name, tangents.planes[0], tangents.modes[0])
        if not self.noisy:
            return self._of_reruns(x, column, name, index, _ROUGH_STEP)[0]
        step = self._steps.get((name, column), _NOISY_STEP)
        derivative, change = self._of_reruns(x, column, name, index, step)
        suited = self._steps[name, column] = np.clip(step * _NOISY_CHANGE / (change or 1e-9), 1e-3, _NOISY_STEP)
        return self._of_reruns(x, column, name, index, suited)[0] if suited < step / 2 else derivative

    def _of_reruns(self, x: Array, column: int, name: str, index: Index, step: float) -> tuple[float, float]:
        """A difference over the designs at which the method had a result, and the larger change to either side."""
        found = [(at, self._index(at, name)) for at in _beside(x, column, step) if at[column] != x[column]]
        ends = sorted([(x[column], index.beta), *((at[column], each.beta) for at, each in found if each.result)])
        (low, behind), (high, ahead) = ends[0], ends[-1]
        return (ahead - behind) / (high - low or 1.0), max(abs(beta - index.beta) for _, beta in ends)

    def _of_plane(self, x: Array, column: int, name: str, plane: Linearisation, mode: str | None) -> float:
        """To first order the design point does not move, so beta changes as the limit state does there."""

        def value(at: Array) -> float:
            problem = as_problem(self._trials.problems(at)[name])
            return self._value(single_mode(problem, mode) if mode else problem, plane.u)

        if not plane.noise and has_all_digits(self._trials.problems(x)[name]):
            beside = _beside(x, column, _SMOOTH_STEP)[int(x[column] < 0.5)]
            if change := value(beside) - plane.value:  # or else the function may round this variable
                return change / plane.slope / (beside - x)[column]
        behind, ahead = _beside(x, column, _ROUGH_STEP)
        return (value(ahead) - value(behind)) / plane.slope / (ahead - behind)[column]

    def _value(self, problem: Problem, u: Array) -> float:
        self._trials.calls += 1
        return float(CountedLimitState(problem, 1)(u[None])[0])


def _beside(x: Array, column: int, step: float) -> tuple[Array, Array]:
    offset = step * np.eye(len(x))[column]
    return (x - offset).clip(0, 1), (x + offset).clip(0, 1)


def _standard_error(result: Result | None) -> float:
    if result is None or result.interval is None or not 0 < result.pf < 1:
        return 0.0
    if isinstance(result, SamplingResult):
        return float(min(result.cov, 1.0) * result.pf / stats.norm.pdf(result.beta))
    return float(min(np.ptp(special.ndtri(result.interval)) / 4, _NOISY_CHANGE))


def _is_one_plane(result: Result | None) -> bool:
    return isinstance(result, FORMResult) and not isinstance(result, SORMResult) and len(result.design_points) == 1


def _finite_beta(result: Result) -> float:
    """Where Pf is 0 or 1, the nearest design point or the end of the interval stands in."""
    if isinstance(result, FORMResult) and (_is_one_plane(result) or not math.isfinite(result.beta)):
        return result.design_points[0].beta
    pf = result.pf if 0 < result.pf < 1 or not result.interval else result.interval[int(result.pf == 0)]
    return float(np.clip(-special.ndtri(pf), -DEEPEST, DEEPEST))
