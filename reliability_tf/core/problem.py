"""A black-box reliability problem."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .checks import Seed
from .inputs import Inputs, Samples, as_inputs
from .limit_state import CheckedFunction
from .marginal import Array
from .nataf import Correlation
from .system import System


class Problem:
    """What is random, and what counts as failure: `limit_state <= 0`.

    Args:
        inputs: Maps each name to a continuous SciPy distribution, a number, or `rt.iid(...)`.
        limit_state: Takes inputs by name, each an array of `n` samples, and returns `n` values.
            Or several such functions, joined by `rt.series` or `rt.parallel`.
        correlation: Pearson correlations of the physical variables, as `{("a", "b"): 0.6}`.
        vectorized: If false, `limit_state` takes one sample and returns one value.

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
    ) -> None:
        self._inputs = as_inputs(inputs, correlation)
        self._limit_state = limit_state
        self._vectorized = vectorized
        self._system = limit_state if isinstance(limit_state, System) else None
        self._functions = {
            name: CheckedFunction(
                f"The mode {name!r}" if self._system else "limit_state", function, self._inputs, vectorized
            )
            for name, function in (self._system.modes() if self._system else [("", limit_state)])
        }

    @property
    def inputs(self) -> Inputs:
        return self._inputs

    @property
    def limit_state(self) -> Callable[..., Any]:
        return self._limit_state

    def __repr__(self) -> str:
        return f"Problem(inputs={list(self.inputs)})"

    def evaluate(self, /, **samples: ArrayLike) -> Array:
        """The limit state at samples given by name. Raises `EvaluationError` where it is NaN."""
        return self._evaluate(self.inputs._complete(samples))

    def _generator(self, rng: Seed) -> np.random.Generator:
        """The source of all of one method's random numbers."""
        return np.random.default_rng(rng)

    def _evaluate(self, samples: Samples, *, allow_nan: bool = False) -> Array:
        return self._combine(self._evaluate_modes(samples, allow_nan=allow_nan))

    def _evaluate_modes(self, samples: Samples, *, allow_nan: bool = False) -> dict[str, Array]:
        return {name: function(samples, allow_nan) for name, function in self._functions.items()}

    def _combine(self, values: Mapping[str, Array]) -> Array:
        return self._system.combine(values) if self._system else values[""]


def check_problem(problem: object) -> None:
    if not isinstance(problem, Problem):
        raise TypeError(
            f"This method needs an rt.Problem, not a {type(problem).__name__}. For a physics problem, train it "
            "with rt.pinn_ra and pass result.surrogate; for a catalog entry, pass its .black_box."
        )
