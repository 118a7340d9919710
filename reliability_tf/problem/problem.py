"""A black-box reliability problem."""

import copy
import os
from collections.abc import Callable, Mapping
from concurrent.futures import Executor
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from ..base.arrays import Array
from ..base.checks import Seed
from ..inputs.inputs import Inputs, Samples, as_inputs
from ..inputs.nataf import Correlation
from .calling import Calling
from .limit_state import CheckedFunction, check_programs_use_inputs
from .system import System

if TYPE_CHECKING:
    from distributed import Client


class Problem:
    """What is random, and what counts as failure: `limit_state <= 0`.

    Args:
        inputs: Maps each name to a continuous SciPy distribution, a number, or `rt.iid(...)`.
        limit_state: Takes inputs by name, each an array of `n` samples, and returns `n` values.
            Or an `rt.external_program`, or several of either, joined by `rt.series` or `rt.parallel`.
        correlation: Pearson correlations of the physical variables, as `{("a", "b"): 0.6}`.
        vectorized: If false, `limit_state` takes one sample and returns one value.
        log: An SQLite file that stores each call as it completes. Running the script again replays them and goes on.
        trust_log: Use the log although the distributions or the limit state look changed. It then knows both versions.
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
        self._limit_state = limit_state
        self._system = limit_state if isinstance(limit_state, System) else None
        self._functions = {
            name: CheckedFunction(
                f"The mode {name!r}" if self._system else "limit_state", function, self._inputs, vectorized
            )
            for name, function in (self._system.modes() if self._system else [("", limit_state)])
        }
        check_programs_use_inputs(self._functions.values(), self._inputs)
        self._vectorized = all(function.vectorized for function in self._functions.values())
        self._calling = Calling(
            self._inputs,
            limit_state,
            self._functions,
            log=log,
            trust_log=trust_log,
            executor=executor,
            retries=retries,
            on_error=on_error,
        )

    @property
    def inputs(self) -> Inputs:
        return self._inputs

    @property
    def limit_state(self) -> Callable[..., Any]:
        return self._limit_state

    def __repr__(self) -> str:
        return f"Problem(inputs={list(self.inputs)})"

    def evaluate(self, /, **samples: ArrayLike) -> Array:
        """The limit state at samples given by name. A failed call raises `EvaluationError`, or is NaN with "bound"."""
        self._calling.begin()
        return self._combine(self._evaluate_modes(self.inputs._complete(samples), allow_failed=True))

    def _generator(self, rng: Seed) -> np.random.Generator:
        """The source of all of one method's random numbers. A log keeps the seed, if the user gave none."""
        log = self._calling.log
        return np.random.default_rng(log.seed() if log and rng is None else rng)

    def _only(self, mode: str) -> "Problem":
        """One mode of a system as a problem of its own, with the same log and executor."""
        single = copy.copy(self)
        function = self._functions[mode]
        single._system, single._limit_state, single._functions = None, function.function, {mode: function}
        single._vectorized = function.vectorized
        return single

    def _evaluate(self, samples: Samples, *, allow_nan: bool = False) -> Array:
        return self._combine(self._evaluate_modes(samples, allow_nan=allow_nan))

    def _evaluate_modes(
        self,
        samples: Samples,
        *,
        allow_nan: bool = False,
        allow_failed: bool = False,
        on_done: Callable[[int], None] = lambda _: None,
    ) -> dict[str, Array]:
        return {
            name: self._calling.evaluate(name, samples, allow_nan, allow_failed, on_done) for name in self._functions
        }

    def _combine(self, values: Mapping[str, Array]) -> Array:
        return self._system.combine(values) if self._system else next(iter(values.values()))


def check_problem(problem: object) -> None:
    if not isinstance(problem, Problem):
        raise TypeError(
            f"This method needs an rt.Problem, not a {type(problem).__name__}. For a physics problem, train it "
            "with rt.pinn and pass result.surrogate; for a catalog entry, pass its .black_box."
        )
