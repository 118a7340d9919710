"""The first-order reliability method."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..base.arrays import Array
from ..base.checks import check_count, check_positive
from ..base.errors import ConvergenceError
from ..inputs.inputs import Inputs
from ..inputs.limits import order_note, refuse_discrete
from ..inputs.marginal import OwnMarginal
from ..problem.problem import Problem, check_problem, single_mode
from ..problem.result import Result, announced
from .calls import CallsSpent, CountedLimitState
from .cut_sets import cut_sets
from .design_point import Search
from .differences import DEFAULT_STEP, Linearisation
from .entry import few_calls, takes_equations
from .partial_factors import Characteristic, partial_factors
from .regions import MAX_DESIGN_POINTS, Regions, add_design_points
from .tally import DEFAULT_COV
from .tangents import Tangents

_PROBES = 200  # a region as near as the first is then hit about 13 times: 200 Φ(-1.5)
_NOISE_REPORTED = 1e-3  # in beta; chosen, as less moves Pf by under 0.5% up to beta = 4


@dataclass(frozen=True)
class DesignPoint:
    """A locally most probable failure point.

    Attributes:
        beta: Its signed distance from the origin of standard normal space.
        inputs: The point, by input, in physical units.
        importance: Each input's share of the variance of the limit state linearised there. The shares sum to 1.
        mode: The mode of a system that it belongs to.
    """

    beta: float
    inputs: Mapping[str, Any]
    importance: Mapping[str, float]
    mode: str | None = None


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class FORMResult(Result):
    """What `rt.form` returns. Its `interval` is `None`, since FORM cannot estimate its own error.

    Attributes:
        design_points: Each `DesignPoint` that was found, the nearest to the origin of standard normal space first.
    """

    design_points: tuple[DesignPoint, ...]
    _tangents: Tangents
    _marginals: Mapping[str, OwnMarginal]

    @property
    def design_point(self) -> Mapping[str, Any]:
        """The nearest design point, by input, in physical units."""
        return self.design_points[0].inputs

    @property
    def importance(self) -> Mapping[str, float]:
        """Each input's importance factor at the nearest design point, or its share of the limit state's variance."""
        return self.design_points[0].importance

    def partial_factors(self, characteristic: Characteristic) -> dict[str, Any]:
        """Each named input's value at the nearest design point, over its characteristic value.

        That is given as `"mean"` or as the probability of a quantile: `{"R": 0.05, "G": "mean", "Q": 0.98}`.
        Codes divide a resistance by its factor, so theirs is the reciprocal of this one.
        """
        return partial_factors(self.design_point, self._marginals, characteristic)

    def _rows(self) -> list[tuple[str, str]]:
        leading = sorted(self.importance.items(), key=lambda item: -item[1])[:6]
        return [*super()._rows(), ("importance", ", ".join(f"{name} {share:.1%}" for name, share in leading))]


def tangents_of(result: FORMResult) -> Tangents:
    return result._tangents  # noqa: SLF001 - kept off the public result


@takes_equations(few_calls)
def form(
    problem: Problem,
    *,
    design_points: int = 1,
    start: Mapping[str, Any] | None = None,
    step: float = DEFAULT_STEP,
    max_calls: int = 100_000,
) -> FORMResult:
    """The first-order reliability method (FORM): replace the limit state by a tangent plane, so that Pf = Φ(-β).

    The plane touches at the design point, which is the most probable point of failure, and β is its distance from the
    origin of standard normal space.

    Exact when the limit state is a plane in standard normal space, or monotone in one variable. It cannot estimate its
    own error. With several design points, or the modes of a system, Pf is that of all their planes together. Systems
    may be nested.

    If the limit state has few digits or other noise, it measures that and lengthens its steps to suit. The result is
    not `converged` if the noise could move Pf by over 5%.

    Args:
        problem: The problem.
        design_points: Look for up to this many, for each mode. Above 1 it costs some hundreds of calls more.
        start: Where to start, by input; those left out start at their medians.
        step: The least finite-difference step in standard normal space.
        max_calls: The most calls to the limit state.

    Raises:
        ConvergenceError: If there is no design point to be found.

    >>> import reliability_tf as rt
    >>> problem = rt.Problem({"R": rt.normal(mean=5, std=1)}, lambda R: R - 2)
    >>> round(rt.form(problem).beta, 6)
    3.0
    """
    analysis = Analysis("FORM", problem, design_points, start, step, max_calls)
    betas, errors = np.transpose([(found.plane.beta, found.plane.beta_error) for found in analysis.found])
    return announced(FORMResult(**analysis.summary("tangent plane", betas, errors)))


@dataclass(frozen=True)
class Found:
    mode: str | None
    g: CountedLimitState
    plane: Linearisation


class Analysis:
    """The design points of a problem, or of each mode of a system, nearest first."""

    def __init__(
        self, method: str, problem: Problem, wanted: int, start: Mapping[str, Any] | None, step: float, max_calls: int
    ) -> None:
        check_problem(problem)
        self._method, self._problem, self._max_calls = method, problem, check_count(max_calls, "max_calls")
        wanted, step = check_count(wanted, "design_points", most=MAX_DESIGN_POINTS), check_positive(step, "step")
        refuse_discrete(method, problem.inputs, problem.evaluation.arguments)
        modes = _single_limit_states(problem)
        cut_sets(problem.evaluation.system, list(modes))  # refuses too large a system before any call
        first = None if start is None else _standard_point(problem.inputs, start)
        self._counters: list[CountedLimitState] = []
        self.found: list[Found] = []
        for mode, its_problem in modes.items():
            self._counters.append(g := CountedLimitState(its_problem, max_calls))
            with self.within_calls(g, mode):
                self.found += [
                    Found(mode, g, plane)
                    for plane in _planes(g, Search(g, step, thorough=method == "SORM"), wanted, first)
                ]
        self.found.sort(key=lambda found: found.plane.beta)
        owners = [found.mode for found in self.found]
        self._tangents = Tangents(
            [found.plane for found in self.found], owners, cut_sets(problem.evaluation.system, owners)
        )

    @property
    def calls(self) -> int:
        return sum(g.calls for g in self._counters)

    @contextmanager
    def within_calls(self, g: CountedLimitState, mode: str | None) -> Iterator[None]:
        g.max_calls = g.calls + self._max_calls - self.calls
        try:
            yield
        except CallsSpent:
            raise ConvergenceError(f"{self._method} needs more than max_calls={self._max_calls:,}. Raise it.") from None
        except ConvergenceError as error:
            raise ConvergenceError(f"In the mode {mode!r}: {error}" if mode else str(error)) from None

    def summary(self, surface: str, betas: Array, errors: Array) -> dict[str, Any]:
        """A result's fields, from the index of each design point and how far noise may have moved it."""
        pf = self._tangents.pf(betas)
        # The rarer of failure and safety is the one whose digits matter.
        rarer = min(pf, 1 - pf)
        shift = (self._tangents.pf(betas - errors) - pf) / rarer if errors.any() and rarer else 0.0
        where = "one design point" if len(self.found) == 1 else f"each of {len(self.found)} design points"
        failed = sum(g.failed_calls for g in self._counters)
        avoided = f" The search went around {failed:,} failed calls, whose outcome is not counted." if failed else ""
        message = f"Pf is that of the {surface} at {where}; any other failure region is not counted.{avoided}"
        message += order_note(self._problem.inputs, self._problem.evaluation.arguments)
        noisiest = self.found[int(errors.argmax())]
        culprit = f"The mode {noisiest.mode!r}" if noisiest.mode else "The limit state"
        if shift > DEFAULT_COV:
            message = (
                f"{culprit} has too few digits, noise or jumps, which leave beta uncertain by {errors.max():.1g} and "
                f"Pf by {f'{shift:.0%}' if shift < 1 else 'a factor of 2 or more'}. Have the solver print more digits "
                f"or iterate to a tighter tolerance, or use rt.estimate, which needs no gradient. "
                f"A histogram among the inputs can have the same effect. {message}"
            )
        elif shift > _NOISE_REPORTED:
            message += f" {culprit} has few digits or noise, which may move Pf by {shift:.1%}."
        return {
            "_tangents": self._tangents,
            "_marginals": self._problem.inputs.joint.own,
            "method": self._method,
            "pf": pf,
            "calls": self.calls,
            "converged": bool(shift <= DEFAULT_COV),
            "message": message,
            "design_points": tuple(_described(found, self._problem.inputs) for found in self.found),
        }


def _single_limit_states(problem: Problem) -> Mapping[str | None, Problem]:
    if problem.evaluation.system is None:
        return {None: problem}
    return {name: single_mode(problem, name) for name in problem.evaluation.functions}


def _standard_point(inputs: Inputs, start: Mapping[str, Any]) -> np.ndarray:
    u = inputs.to_standard(inputs.joint.with_medians(start))
    if len(u) != 1 or not np.isfinite(u).all():
        raise ValueError("start must be one point, with each input strictly inside the range of its distribution.")
    return u[0]


def _planes(g: CountedLimitState, search: Search, wanted: int, start: np.ndarray | None) -> list[Linearisation]:
    regions = Regions([search.nearest(start)])
    if wanted > 1 and regions.points[0].beta > 0:
        add_design_points(regions, g, search, _PROBES, np.random.default_rng(0))  # fixed, so that FORM repeats
    return regions.points[:wanted]


def _described(found: Found, inputs: Inputs) -> DesignPoint:
    plane = found.plane
    physical = inputs.from_standard(plane.beta * plane.direction[None])
    return DesignPoint(
        plane.beta,
        {name: values[0] if values.ndim > 1 else float(values[0]) for name, values in physical.items()},
        inputs.joint.importance(plane.direction[None], plane.beta * plane.direction[None]),
        found.mode,
    )
