"""The joint distribution behind a problem's inputs: marginals, their dependence, and a column for each variable."""

from collections.abc import Iterable, Mapping
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..base.arrays import Array
from ..base.checks import check_identifier, check_number, listing, unknown_name
from ..execution.samples import Samples
from .distributions import IID, MAX_VARIABLES
from .marginal import Marginal
from .nataf import Correlation, Nataf
from .tails import DEEPEST


class JointDistribution:
    """What the methods use of `Inputs`, kept apart so that none of it is public.

    Attributes:
        sizes: For every input in order, its length if it is a vector, and `None` for a number.
        columns: Where each random input stands in a matrix of samples.
        labels: A name for each of those columns.
        correlation: The dependence as it was given, by pairs of names. It is valid as `correlation=`.
        discrete: The names of the discrete inputs.
        conditional: The names of the inputs whose distribution depends on others.
    """

    def __init__(self, declared: Mapping[str, Any], correlation: Correlation) -> None:
        self.sizes = {name: value.size if isinstance(value, IID) else None for name, value in declared.items()}
        self.constants: dict[str, float] = {}
        self.marginals: dict[str, Marginal] = {}
        self.columns: dict[str, int | slice] = {}
        self.labels: list[str] = []
        for name, value in declared.items():
            self._declare(check_identifier(name, "input"), value)
        if not self.labels:
            raise ValueError("No input is random, so there is no probability to find. Give one a distribution.")
        scalars = {name: column for name, column in self.columns.items() if isinstance(column, int)}
        self.dependence = Nataf({name: self.marginals[name] for name in scalars}, scalars, correlation)
        self.correlation = dict(correlation)
        self.discrete: list[str] = []
        self.conditional: list[str] = []

    def _declare(self, name: str, value: Any) -> None:
        first = len(self.labels)
        if isinstance(value, Real):
            self.constants[name] = check_number(value, f"Input {name!r}")
        elif isinstance(value, IID):
            self.marginals[name] = Marginal(name, value.distribution)
            self.columns[name] = slice(first, first + value.size)
            self.labels += [f"{name}[{index}]" for index in range(value.size)]
        else:
            self.marginals[name] = Marginal(name, value)
            self.columns[name] = first
            self.labels.append(name)
        if len(self.labels) > MAX_VARIABLES:
            raise ValueError(f"The inputs hold more than {MAX_VARIABLES:,} random variables, which is the limit.")

    def from_standard(self, u: Array) -> Samples:
        scores = self.dependence.correlate(u)
        return {
            name: np.full(len(u), self.constants[name])
            if name in self.constants
            else self.marginals[name].from_standard(scores[:, self.columns[name]])
            for name in self.sizes
        }

    def to_standard(self, samples: Samples) -> Array:
        scores = {name: marginal.to_standard(samples[name]) for name, marginal in self.marginals.items()}
        return self.dependence.decorrelate(self.stack(scores))

    def log_density(self, samples: Samples) -> Array:
        """The logarithm of the joint density of the random inputs. It is -inf outside their support."""
        total = self.stack({name: each.log_density(samples[name]) for name, each in self.marginals.items()}).sum(axis=1)
        if self.correlation and (inside := total > -np.inf).any():
            scores = {name: each.to_standard(samples[name][inside]) for name, each in self.marginals.items()}
            total[inside] += self.dependence.log_density(self.stack(scores).clip(-DEEPEST, DEEPEST))
        return total

    def sample(self, n: int, rng: np.random.Generator) -> Samples:
        """Independent inputs use their own samplers, which are faster than their quantile functions."""
        scores = self.dependence.sample(n, rng)

        def draw(name: str, size: int | None) -> Array:
            if name in self.constants:
                return np.full(n, self.constants[name])
            if name in scores:
                return self.marginals[name].from_standard(scores[name])
            return self.marginals[name].sample((n, size) if size else (n,), rng)

        return {name: draw(name, size) for name, size in self.sizes.items()}

    def importance(self, normals: Array) -> dict[str, float]:
        """Each input's share of the variance of a plane, averaged over planes whose `normals` are given by row."""
        # Measured along the correlated variables, so that the shares do not depend on the order of the inputs.
        squares = self.dependence.correlated_gradients(normals) ** 2
        shares = np.mean(squares / squares.sum(axis=1, keepdims=True), axis=0)
        return {name: float(np.sum(shares[self.columns.get(name, slice(0))])) for name in self.sizes}

    def variables_of(self, names: Iterable[str]) -> NDArray[np.bool_]:
        """Which standard normal variables these inputs depend on."""
        used = np.zeros(len(self.labels), bool)
        for name in names:
            used[self.columns.get(name, slice(0))] = True
        return self.dependence.sources(used)

    def stack(self, samples: Mapping[str, Array]) -> Array:
        """The random inputs of named samples as one matrix, a column for each variable."""
        return np.column_stack([samples[name] for name in self.marginals])

    def unstack(self, matrix: Array) -> Samples:
        """The inverse of `stack`, with the constants filled in."""
        return self.complete({name: matrix[:, columns] for name, columns in self.columns.items()})

    def complete(self, samples: Mapping[str, ArrayLike]) -> Samples:
        """The user's samples as arrays of one length, with the constants filled in."""
        for name in samples:
            if name not in self.sizes:
                raise ValueError(unknown_name("The call", name, "inputs", self.sizes))
        if missing := [name for name in self.marginals if name not in samples]:
            raise ValueError(f"Values are missing for {listing(missing)}. Give every random input.")
        arrays = {}
        for name, value in {**self.constants, **samples}.items():
            tail = (size,) if (size := self.sizes[name]) else ()
            arrays[name] = np.array(value, dtype=float, ndmin=1 + len(tail))
            if arrays[name].shape[1:] != tail:
                expected = f"(n, {tail[0]})" if tail else "(n,)"
                raise ValueError(f"{name!r} must have shape {expected}, not {arrays[name].shape}.")
        lengths = {len(array) for array in arrays.values()} - {1}
        if len(lengths) > 1:
            raise ValueError(f"The inputs have different numbers of samples, {sorted(lengths)}. Give each the same.")
        n = lengths.pop() if lengths else 1
        return {name: arrays[name] if len(arrays[name]) == n else arrays[name].repeat(n, axis=0) for name in self.sizes}
