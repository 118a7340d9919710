"""Inputs whose distribution depends on other inputs."""

import graphlib
import inspect
from collections.abc import Callable, Collection, Mapping
from typing import Any

import numpy as np
from scipy import stats

from ..base.arrays import Array
from ..base.checks import listing, unknown_name
from ..execution.samples import Rows, Samples, describe_sample, sample_count
from .discrete import is_discrete
from .distributions import Distribution
from .given import Given


class _Conditional:
    """What the user declares. It has no members of its own to make public."""

    def __init__(self, function: Callable[..., Distribution]) -> None:
        self.function = function

    def __repr__(self) -> str:
        return f"conditional({', '.join(inspect.signature(self.function).parameters)})"


def conditional(function: Callable[..., Distribution]) -> Distribution:
    """An input whose distribution depends on other inputs, wherever those are declared.

    Args:
        function: Takes other inputs by name, each an array of `n` samples, and returns one distribution whose
            parameters are numbers or arrays of `n`. It may be SciPy's, continuous or discrete, or from `rt.normal`
            and its kin.

    >>> import reliability_tf as rt
    >>> inputs = {"mu": rt.normal(mean=10, std=3), "R": rt.conditional(lambda mu: rt.normal(mean=mu, std=4))}
    >>> round(rt.form(rt.Problem(inputs, lambda R: R)).beta, 4)
    2.0
    """
    if not callable(function) or isinstance(function, stats.rv_continuous | stats.rv_discrete):
        raise TypeError(
            "rt.conditional takes a function from other inputs to a distribution, as in "
            f"rt.conditional(lambda load: rt.normal(mean=2 * load, std=1)), not a {type(function).__name__}."
        )
    return _Conditional(function)


def is_conditional(declared: object) -> bool:
    return isinstance(declared, _Conditional)


class Law:
    """A conditional input's distribution given its `parents`. Each element of a vector has it, independently."""

    def __init__(self, name: str, declared: Distribution, inputs: Collection[str]) -> None:
        self.name, self._function = name, declared.function
        self.parents = _parents(name, self._function, inputs)

    def given(self, samples: Samples, size: int = 1) -> Given:
        """For each element of each sample, in the order of a flattened array."""
        parents = {name: samples[name] for name in self.parents}

        def select(elements: Rows) -> Distribution:
            return self._distribution({name: values[elements // size] for name, values in parents.items()})

        return Given(select, sample_count(parents) * size)

    def from_standard(self, u: Array, samples: Samples) -> Array:
        return self._each(Given.from_standard, u, samples)

    def to_standard(self, samples: Samples) -> Array:
        return self._each(Given.to_standard, samples[self.name], samples)

    def log_density(self, samples: Samples) -> Array:
        return self._each(Given.log_density, samples[self.name], samples)

    def _each(self, method: Callable[[Given, Array], Array], values: Array, samples: Samples) -> Array:
        if not values.size:
            return np.empty(values.shape)
        return method(self.given(samples, values[0].size), values.ravel()).reshape(values.shape)

    def invalid(self, samples: Samples, row: int) -> str:
        """The message for a sample at which it has no distribution."""
        where = describe_sample({name: samples[name] for name in self.parents}, row)
        return (
            f"The conditional input {self.name!r} has invalid parameters at {where}, such as a scale that is not "
            f"positive. Bound them, as with np.maximum, or give {listing(self.parents)} a range that avoids this."
        )

    def _distribution(self, parents: Samples) -> Distribution:
        label, n = f"The function of the conditional input {self.name!r}", sample_count(parents)
        try:
            with np.errstate(all="ignore"):
                distribution = self._function(**parents)
        except Exception as error:
            raise ValueError(
                f"{label} raised {error!r}. It gets {listing(parents)} as arrays of many samples, so use NumPy's "
                "functions, and np.where in place of if."
            ) from error
        family = getattr(distribution, "dist", distribution)
        if hasattr(family, "xk"):
            raise TypeError(f"{label} returned a table of values. Return an index, and look it up in the limit state.")
        if not _is_distribution(distribution):
            raise TypeError(
                f"{label} must return one distribution with its parameters, but it returned a "
                f"{type(distribution).__name__}. A quantity that the other inputs fix belongs in the limit state."
            )
        parameters = (*getattr(distribution, "args", ()), *getattr(distribution, "kwds", {}).values())
        for shape in map(np.shape, parameters or distribution.support()):
            if shape not in ((), (1,), (n,)):
                raise ValueError(
                    f"{label} gave a parameter of shape {shape} for {n} samples, not ({n},). Reduce a vector along "
                    "axis=1, or make the input a vector with rt.iid(rt.conditional(...), size)."
                )
        return distribution


def _is_distribution(value: Any) -> bool:
    if isinstance(value, stats.rv_continuous):
        return value.numargs == 0 and getattr(stats, value.name, None) is not value
    frozen = isinstance(getattr(value, "dist", None), stats.rv_continuous)
    return frozen or is_discrete(value) or (hasattr(value, "iccdf") and not isinstance(value, type))


def _parents(name: str, function: Callable[..., Distribution], inputs: Collection[str]) -> list[str]:
    label, parents = f"The conditional input {name!r}", []
    for parameter in inspect.signature(function).parameters.values():
        if parameter.kind not in (parameter.POSITIONAL_OR_KEYWORD, parameter.KEYWORD_ONLY):
            raise TypeError(f"{label} must name each input that it depends on, but its function takes {parameter}.")
        if parameter.name in inputs:
            parents.append(parameter.name)
        elif parameter.default is parameter.empty:
            raise ValueError(unknown_name(label, parameter.name, "inputs", inputs))
    if not parents:
        raise ValueError(f"{label} depends on no input. Declare its distribution directly.")
    return parents


def parents_first(laws: Mapping[str, Law]) -> dict[str, Law]:
    try:
        order = list(graphlib.TopologicalSorter({name: law.parents for name, law in laws.items()}).static_order())
    except graphlib.CycleError as error:
        first, *others = map(repr, reversed(error.args[1]))
        raise ValueError(
            f"The conditional inputs form a cycle: {first} depends on {', which depends on '.join(others)}. "
            "Give one of them a distribution of its own."
        ) from None
    return {name: laws[name] for name in order if name in laws}
