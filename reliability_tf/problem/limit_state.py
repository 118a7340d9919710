"""Calling a user's limit state, and checking what it takes and what it returns."""

import errno
import inspect
from collections.abc import Callable, Iterable
from functools import partial
from typing import Any

import numpy as np

from ..base.arrays import Array
from ..base.checks import listing, unknown_name
from ..base.errors import CallFailed, EvaluationError, SamplesFailed, SetupError
from ..execution.program import ExternalProgram
from ..execution.samples import Samples, describe_sample, sample_count, take
from ..inputs.inputs import Inputs
from .solved import SolvedLimitState


class CheckedFunction:
    def __init__(self, label: str, function: Callable[..., Any], inputs: Inputs, vectorized: bool) -> None:
        self.label = label
        self.function = function
        self.is_program = isinstance(function, ExternalProgram)
        self.solved = function if isinstance(function, SolvedLimitState) else None
        self.vectorized = vectorized and not self.is_program
        self.arguments = _arguments(label, function, inputs)

    def __call__(self, samples: Samples, allow_nan: bool) -> Array:
        """`allow_nan` is for points that a search chose, which may lie far outside what the user had in mind."""
        n = sample_count(samples)
        if n == 0:
            return np.empty(0)
        returned: Any
        # NumPy's warning about a NaN would only repeat the error below.
        with np.errstate(all="ignore") if allow_nan else np.errstate(invalid="ignore"):
            if self.solved and allow_nan:
                returned = self.solved.attempt(samples)[0]
            elif self.vectorized:
                returned = self.function(**{name: samples[name] for name in self.arguments})
            else:
                returned = [self._one(samples, index, allow_nan) for index in range(n)]
        values = as_values(returned, n, self.label)
        undefined = np.isnan(values)
        if not allow_nan and undefined.any():
            raise undefined_error(self.label, samples, int(undefined.argmax()), int(undefined.sum()), n)
        return values

    def attempt(self, allow_nan: bool) -> Callable[[Samples], Array]:
        """The function as an executor gets it: NaN is returned, and what it raises becomes `CallFailed`."""
        return partial(self._attempt, allow_nan)

    def _attempt(self, allow_nan: bool, samples: Samples) -> Array:
        arguments = {name: samples[name] if self.vectorized else samples[name][0] for name in self.arguments}
        try:
            with np.errstate(all="ignore") if allow_nan else np.errstate(invalid="ignore"):
                returned, causes = self.solved.attempt(samples) if self.solved else (self.function(**arguments), {})
            if causes and not allow_nan:
                raise SamplesFailed(returned, causes)
        except (CallFailed, SetupError):
            raise
        except Exception as error:
            if isinstance(error, OSError) and error.errno in (errno.ENOSPC, errno.EDQUOT):
                raise SetupError(f"{self.label} found the disk full: {error}. Make room, and run again.") from error
            if not (allow_nan and not self.vectorized and isinstance(error, ArithmeticError | ValueError)):
                raise CallFailed(f"It raised {error!r}.") from error
            returned = np.nan
        return as_values(returned if self.vectorized else [returned], sample_count(samples), self.label)

    def _one(self, samples: Samples, index: int, allow_nan: bool) -> Any:
        try:
            return self.function(**{name: samples[name][index] for name in self.arguments})
        except EvaluationError as error:  # from a program that the function runs
            raise EvaluationError(f"{self.label} failed at {describe_sample(samples, index)}. {error}") from error
        except Exception as error:
            if allow_nan and isinstance(error, ArithmeticError | ValueError):  # how `math` says NaN
                return np.nan
            raise EvaluationError(f"{self.label} raised {error!r} at {describe_sample(samples, index)}.") from error


def undefined_error(label: str, samples: Samples, index: int, undefined: int, n: int) -> EvaluationError:
    error = EvaluationError(
        f"{label} is NaN at {undefined:,} of {n:,} samples, such as {describe_sample(samples, index)}. A NaN counts "
        "as neither safe nor failed: return a value there, or give the inputs distributions that avoid it."
    )
    error.sample = take(samples, np.array([index]))  # type: ignore[attr-defined]
    return error


def as_values(returned: Any, n: int, label: str = "limit_state") -> Array:
    """What a limit state returned, as `n` floats."""
    values = np.ma.filled(returned, np.nan) if np.ma.is_masked(returned) else np.asarray(returned)
    if values.dtype == bool:
        raise TypeError(
            f"{label} returned booleans. Return a margin that is at most 0 on failure, such as capacity - demand."
        )
    if values.dtype.kind not in "fiu":
        found = "None" if returned is None else f"values of type {values.dtype}"
        raise TypeError(f"{label} must return real numbers, but it returned {found}.")
    if values.shape not in ((n,), (n, 1)):
        remedy = (
            "Reduce along axis=1 only, or pass vectorized=False for a function of one sample."
            if values.ndim == 0
            else "Join several failure modes with rt.series or rt.parallel."
        )
        raise ValueError(f"{label} returned shape {values.shape} for {n} samples, not ({n},). {remedy}")
    return values.astype(float, copy=False).reshape(n)


def _arguments(label: str, limit_state: Callable[..., Any], inputs: Inputs) -> list[str]:
    """The inputs that the function takes: an input may be declared and left unused."""
    if not callable(limit_state):
        raise TypeError(f"{label} must be a function of the inputs, not {limit_state!r}.")
    if isinstance(limit_state, ExternalProgram):
        return _program_arguments(limit_state, inputs)
    try:
        parameters = list(inspect.signature(limit_state).parameters.values())
    except ValueError:  # a compiled function may have no signature
        return list(inputs)
    for parameter in parameters:
        required = parameter.default is parameter.empty and parameter.kind is not parameter.VAR_KEYWORD
        if required and parameter.kind in (parameter.POSITIONAL_ONLY, parameter.VAR_POSITIONAL):
            if parameter.kind is parameter.VAR_POSITIONAL and len(parameters) > 1:
                continue
            raise TypeError(f"{label} must take its inputs by name, but {parameter.name!r} is positional only.")
        if required and parameter.name not in inputs:
            raise ValueError(unknown_name(label, parameter.name, "inputs", inputs))
    if any(parameter.kind is parameter.VAR_KEYWORD for parameter in parameters):
        return list(inputs)
    return [parameter.name for parameter in parameters if parameter.name in inputs]


def _program_arguments(program: ExternalProgram, inputs: Inputs) -> list[str]:
    for asker, name in program.requests:
        if name not in inputs:
            raise ValueError(unknown_name(asker, name, "inputs", inputs))
    sizes = inputs.joint.sizes
    for placeholder in program.placeholders:
        placeholder.check_size(sizes[placeholder.name])
    asked = {name for _, name in program.requests}
    return [name for name in inputs if name in asked or program.read_names is None or name in program.read_names]


def check_programs_use_inputs(functions: Iterable[CheckedFunction], inputs: Inputs) -> None:
    """A placeholder typed as {load} or ${load} is plain text, and every call would then solve the same model."""
    used = {name for function in functions for name in (function.arguments if function.is_program else inputs)}
    if unused := [name for name in inputs.joint.marginals if name not in used]:
        raise ValueError(
            f"Nothing passes {listing(unused)} to the program. Write {{{{{unused[0]}}}}}, with two braces each side, "
            "in a template or the command; or give read a parameter of that name."
        )
