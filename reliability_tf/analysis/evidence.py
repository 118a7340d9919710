"""An observed event and a likelihood, as functions in standard normal space."""

import copy
from collections.abc import Callable
from typing import Any

import numpy as np

from ..base.arrays import Array
from ..base.checks import unknown_name
from ..base.errors import ConvergenceError
from ..estimators.calls import CountedLimitState
from ..estimators.differences import DEFAULT_STEP
from ..estimators.regions import failure_density
from ..estimators.staircase import steps_on_axes
from ..execution.samples import Samples, describe_sample, sample_count
from ..problem.calling import Calling
from ..problem.evaluation import Evaluation
from ..problem.limit_state import CheckedFunction
from ..problem.problem import Problem
from ..problem.system import System
from .parameters import with_inputs
from .solved_evidence import finer, is_resolved, of_solution, reads_solution

Given = Callable[..., Any] | Problem | None

_TRIAL_SAMPLES = 23  # an unusual size, so that an array of measurements seldom fits by chance
PROBES = 200  # as in FORM
_SEARCH_CALLS = 4000  # chosen: under half of what the evidence takes anyway
_RARE = 2.5  # standard deviations. Beyond, the first 800 samples hold fewer than five
_REMEDIES = {
    "observed": "Return a margin that is at most 0 if the event happened, such as proof_load - strength. Join "
    "several events with rt.parallel.",
    "log_likelihood": "Sum over the measurements alone, as in stats.norm.logpdf(data, mean[:, None], std).sum(axis=1).",
}


class ImpossibleEvidence(ConvergenceError, ValueError):
    """The input is at fault, but only a search could show that."""


class _WithConstants(CountedLimitState):
    """A problem of the user's own keeps its constants, such as a proof load in place of the random one."""

    def __init__(self, problem: Problem, given: Given) -> None:
        super().__init__(problem, 10**12)
        self._constants = given.inputs.joint.constants if isinstance(given, Problem) else {}

    def completed(self, samples: Samples) -> Samples:
        return {**samples, **{name: np.full(sample_count(samples), value) for name, value in self._constants.items()}}

    def at(self, samples: Samples, *, allow_nan: bool = False, scattered: bool = True) -> Array:
        return super().at(self.completed(samples), allow_nan=allow_nan, scattered=scattered)


class Evidence:
    """Whichever of the two is not given holds everywhere."""

    def __init__(self, problem: Problem, observed: Given, log_likelihood: Given) -> None:
        if observed is None and log_likelihood is None:
            raise TypeError("rt.update needs evidence: give observed=, log_likelihood= or both.")
        if isinstance(log_likelihood, System):
            raise TypeError("log_likelihood must be one function. Those of independent tests add up.")
        self.inputs = problem.inputs
        self._remote: list[Array] | None = None
        self._observed, self._likelihood = (
            None if given is None else _WithConstants(_as_problem(problem, given, name), given)
            for name, given in (("observed", observed), ("log_likelihood", log_likelihood))
        )

    @property
    def calls(self) -> int:
        return sum(each.calls for each in (self._observed, self._likelihood) if each)

    def is_resolved(self, posterior: Array) -> bool:
        """Whether the solver's error, if it reads any equations' solution, is small beside the posterior's scatter."""
        samples = self.inputs.from_standard(posterior)
        return all(
            is_resolved(g.problem, g.completed(samples), likelihood=g is self._likelihood) for g in self._solved()
        )

    def remote_regions(self, rng: np.random.Generator) -> list[Array]:
        """Those that a first sample could miss: rare values of discrete inputs, and the event's if it has several."""
        if self._remote is None:
            centres = [u for g in (self._observed, self._likelihood) if g and g.discrete for u in steps_on_axes(g)]
            if g := self._observed:
                with g.allowance(_SEARCH_CALLS + 20 * g.dimension):
                    density = failure_density(g, DEFAULT_STEP, PROBES, rng.spawn(1)[0])[0]
                    centres += list(density.centres) if density and len(density.centres) > 1 else []
            self._remote = [u for u in centres if np.linalg.norm(u) > _RARE]
        return self._remote

    def refine(self) -> bool:
        """Go to the solver's next level, if it has one."""
        problems = [finer(g.problem) for g in self._solved()]
        for g, problem in zip(self._solved(), problems, strict=True):
            g.problem = with_inputs(problem, self.inputs) if problem else g.problem
        return any(problems)

    def _solved(self) -> list[_WithConstants]:
        return [g for g in (self._observed, self._likelihood) if g and g.problem.evaluation.solved]

    def margins(self, u: Array) -> Array:
        """At most 0 within the observed event."""
        return self._observed(u) if self._observed else np.zeros(len(u))

    def log_likelihood(self, u: Array) -> Array:
        values = self._likelihood(u) if self._likelihood else np.zeros(len(u))
        if (infinite := values == np.inf).any():
            sample = describe_sample(self.inputs.from_standard(u[infinite]), 0)
            raise ValueError(f"log_likelihood is +inf at {sample}. Give each measurement an error above zero.")
        return values

    def log_weights(self, u: Array) -> Array:
        """The log likelihood within the observed event, and -inf outside it."""
        values, inside = np.full(len(u), -np.inf), self.margins(u) <= 0
        values[inside] = self.log_likelihood(u[inside])
        return values


def _as_problem(problem: Problem, given: Callable[..., Any] | Problem, name: str) -> Problem:
    """A problem of the user's own brings its log and its executor, and may take only some of the inputs."""
    inputs = problem.inputs
    if isinstance(given, Problem):
        for each in given.inputs.joint.marginals:
            if each not in inputs:
                raise ValueError(unknown_name(name, each, "inputs", inputs))
        return with_inputs(given, inputs)
    if reads_solution(problem, given):
        return of_solution(problem, given)
    system = given if isinstance(given, System) else None
    functions = {
        mode: _checked(problem, function, name, f"{name}'s event {mode!r}" if mode else name)
        for mode, function in (system.modes() if system else [("", given)])
    }
    calling = Calling(inputs, given, functions, log=None, trust_log=False, executor=None, retries=0, on_error="stop")
    own = copy.copy(problem)
    own.evaluation = Evaluation(system, functions, calling)
    return own


def _checked(problem: Problem, function: Callable[..., Any], name: str, label: str) -> CheckedFunction:
    """It takes arrays. Beside a limit state of one sample, it may take one sample instead."""
    checked = CheckedFunction(label, function, problem.inputs, True)
    if checked.is_program:
        return checked
    samples = problem.inputs.sample(_TRIAL_SAMPLES, rng=0)
    try:
        with np.errstate(all="ignore"):
            returned = np.asarray(function(**{each: samples[each] for each in checked.arguments}))
        if returned.dtype == bool:
            raise TypeError(f"{label} returned booleans.")
        if returned.shape not in ((_TRIAL_SAMPLES,), (_TRIAL_SAMPLES, 1)):
            raise ValueError(f"{label} returned shape {returned.shape} for {_TRIAL_SAMPLES} samples.")
    except (TypeError, ValueError, IndexError) as error:
        if not problem.evaluation.vectorized:
            return CheckedFunction(label, function, problem.inputs, False)
        kind = TypeError if isinstance(error, TypeError) else ValueError
        raise kind(
            f"{label} gets an array of samples for each input, and must return a number for each sample. "
            f"{_REMEDIES[name]} The fault was: {error}"
        ) from error
    return checked
