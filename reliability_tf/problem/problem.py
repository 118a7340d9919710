"""A black-box reliability problem."""

import copy
import os
from collections.abc import Callable, Mapping
from concurrent.futures import Executor
from dataclasses import replace
from typing import TYPE_CHECKING, Any, Literal

from numpy.typing import ArrayLike

from ..base.arrays import Array
from ..execution.samples import Samples
from ..inputs.correlation import Correlation
from ..inputs.inputs import Inputs, as_inputs
from .calling import Calling
from .evaluation import Evaluation
from .limit_state import CheckedFunction, check_programs_use_inputs
from .system import System

if TYPE_CHECKING:
    from distributed import Client


class Problem:
    """What is random, and what counts as failure: `limit_state <= 0`.

    Args:
        inputs: Maps each name to a SciPy distribution, a number, `rt.iid(...)` or `rt.conditional(...)`.
        limit_state: Takes inputs by name, each an array of `n` samples, and returns `n` values. Or an
            `rt.external_program`, or several of either, joined by `rt.series` or `rt.parallel`.
        correlation: Pearson correlations of the physical variables, as `{("a", "b"): 0.6}`, or an `rt.copula` for a
            pair. Or a matrix over the scalar random inputs, in their order, or a labelled table such as a DataFrame.
        vectorized: If false, `limit_state` takes one sample and returns one value.
        log: An SQLite file that stores each call as it completes. Running the script again replays them and goes on.
        trust_log: Use the log although the distributions or the limit state look changed. From then on the log accepts
            both the old problem and the new.
        executor: A `concurrent.futures.Executor` or a Dask client, over which each batch of calls is spread.
        retries: How many more times to try a call that raises, returns NaN or runs out of time.
        on_error: What a call that still fails does. "stop" raises `EvaluationError`. With "bound" a sampler goes on:
            its `pf` counts the call as a failure, and its interval spans both outcomes.

    >>> import reliability_tf as rt
    >>> bar = rt.Problem({"R": rt.normal(mean=5, std=1), "S": 2.0}, lambda R, S: R - S)
    >>> bar.evaluate(R=[1.5, 4.0])
    array([-0.5,  2. ])
    """

    def __init__(
        self,
        inputs: Mapping[str, Any],
        limit_state: Callable[..., Any],
        *,
        correlation: Correlation | None = None,
        vectorized: bool = True,
        log: str | os.PathLike[str] | None = None,
        trust_log: bool = False,
        executor: "Executor | Client | None" = None,
        retries: int = 0,
        on_error: Literal["stop", "bound"] = "stop",
    ) -> None:
        self._inputs = as_inputs(inputs, correlation)
        system = limit_state if isinstance(limit_state, System) else None
        functions = {
            name: CheckedFunction(f"The mode {name!r}" if system else "limit_state", function, self._inputs, vectorized)
            for name, function in (system.modes() if system else [("", limit_state)])
        }
        check_programs_use_inputs(functions.values(), self._inputs)
        calling = Calling(
            self._inputs,
            limit_state,
            functions,
            log=log,
            trust_log=trust_log,
            executor=executor,
            retries=retries,
            on_error=on_error,
        )
        self.evaluation = Evaluation(system, functions, calling)

    @property
    def inputs(self) -> Inputs:
        """The inputs by name, which can be sampled."""
        return self._inputs

    @property
    def limit_state(self) -> Callable[..., Any]:
        """The limit state, as it was given."""
        return self.evaluation.system or next(iter(self.evaluation.functions.values())).function

    def __repr__(self) -> str:
        return f"Problem(inputs={list(self.inputs)})"

    def evaluate(self, /, **samples: ArrayLike) -> Array:
        """The limit state at samples given by name. A failed call raises `EvaluationError`, or is NaN with "bound"."""
        self.evaluation.calling.begin()
        return self.evaluation.combine(self.evaluation.by_mode(self.inputs.joint.complete(samples), allow_failed=True))


def single_mode(problem: Problem, mode: str) -> Problem:
    """One mode of a system as a problem of its own, with the same log and executor."""
    single = copy.copy(problem)
    single.evaluation = Evaluation(None, {mode: problem.evaluation.functions[mode]}, problem.evaluation.calling)
    return single


def observed(problem: Problem, observer: Callable[[Samples, Array], None]) -> Problem:
    """The same problem, with the same log and executor, whose batches and margins are shown to `observer` too."""
    earlier, twin = problem.evaluation.observer, copy.copy(problem)

    def both(samples: Samples, margins: Array) -> None:
        for each in filter(None, (earlier, observer)):
            each(samples, margins)

    twin.evaluation = replace(problem.evaluation, observer=both)
    return twin


def check_problem(problem: object) -> None:
    if not isinstance(problem, Problem):
        raise TypeError(
            f"This method needs an rt.Problem, not a {type(problem).__name__}. For a catalog entry, pass its "
            ".black_box; for a physics problem, rt.black_box(problem)."
        )
