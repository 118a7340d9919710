"""A black-box reliability problem."""

import inspect
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .checks import unknown_name
from .errors import EvaluationError
from .inputs import Inputs, Samples, as_inputs, describe_sample
from .marginal import Array
from .nataf import Correlation


class Problem:
    """What is random, and what counts as failure: `limit_state <= 0`.

    Args:
        inputs: Maps each name to a continuous SciPy distribution, a number, or `rt.iid(...)`.
        limit_state: Takes inputs by name, each an array of `n` samples, and returns `n` values.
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
        self._arguments = _arguments(limit_state, self._inputs)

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

    def _evaluate(self, samples: Samples, *, allow_nan: bool = False) -> Array:
        n = len(next(iter(samples.values())))
        if n == 0:
            return np.empty(0)
        # NumPy's warning about a NaN would only repeat the error below.
        with np.errstate(invalid="ignore"):
            if self._vectorized:
                returned = self._limit_state(**{name: samples[name] for name in self._arguments})
            else:
                returned = [self._evaluate_one(samples, index) for index in range(n)]
        values = as_values(returned, n)
        undefined = np.isnan(values)
        if undefined.any() and not allow_nan:
            raise EvaluationError(
                f"limit_state is NaN at {undefined.sum():,} of {n:,} samples, such as "
                f"{describe_sample(samples, int(undefined.argmax()))}. A NaN counts as neither safe nor failed: "
                "return a value there, or give the inputs distributions that avoid it."
            )
        return values

    def _evaluate_one(self, samples: Samples, index: int) -> Any:
        try:
            return self._limit_state(**{name: samples[name][index] for name in self._arguments})
        except Exception as error:
            raise EvaluationError(f"limit_state raised {error!r} at {describe_sample(samples, index)}.") from error


def check_problem(problem: object) -> None:
    if not isinstance(problem, Problem):
        raise TypeError(
            f"This method needs an rt.Problem, not a {type(problem).__name__}. For a physics problem, train it "
            "with rt.pinn_ra and pass result.surrogate; for a catalog entry, pass its .black_box."
        )


def as_values(returned: Any, n: int) -> Array:
    """What a limit state returned, as `n` floats."""
    values = np.ma.filled(returned, np.nan) if np.ma.is_masked(returned) else np.asarray(returned)
    if values.dtype == bool:
        raise TypeError(
            "limit_state returned booleans. Return a margin that is at most 0 on failure, such as capacity - demand."
        )
    if values.dtype.kind not in "fiu":
        found = "None" if returned is None else f"values of type {values.dtype}"
        raise TypeError(f"limit_state must return real numbers, but it returned {found}.")
    if values.shape not in ((n,), (n, 1)):
        remedy = (
            "Reduce along axis=1 only, or pass vectorized=False for a function of one sample."
            if values.ndim == 0
            else "Combine several failure modes into one value, with np.minimum for a series system."
        )
        raise ValueError(f"limit_state returned shape {values.shape} for {n} samples, not ({n},). {remedy}")
    return values.astype(float, copy=False).reshape(n)


def _arguments(limit_state: Callable[..., Any], inputs: Inputs) -> list[str]:
    """The inputs that the function takes: an input may be declared and left unused."""
    if not callable(limit_state):
        raise TypeError(f"limit_state must be a function of the inputs, not {limit_state!r}.")
    try:
        parameters = list(inspect.signature(limit_state).parameters.values())
    except ValueError:  # a compiled function may have no signature
        return list(inputs)
    for parameter in parameters:
        required = parameter.default is parameter.empty and parameter.kind is not parameter.VAR_KEYWORD
        if required and parameter.kind in (parameter.POSITIONAL_ONLY, parameter.VAR_POSITIONAL):
            if parameter.kind is parameter.VAR_POSITIONAL and len(parameters) > 1:
                continue
            raise TypeError(f"limit_state must take its inputs by name, but {parameter.name!r} is positional only.")
        if required and parameter.name not in inputs:
            raise ValueError(unknown_name("limit_state", parameter.name, "inputs", inputs))
    if any(parameter.kind is parameter.VAR_KEYWORD for parameter in parameters):
        return list(inputs)
    return [parameter.name for parameter in parameters if parameter.name in inputs]
