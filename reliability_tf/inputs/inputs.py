"""A problem's named inputs, and their map to independent standard normal variables."""

from collections.abc import Iterable, Iterator, Mapping
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import linalg

from ..base.arrays import Array
from ..base.checks import check_count, check_identifier, check_number, listing, unknown_name
from ..execution.samples import describe_sample as describe_sample
from .distributions import IID, MAX_VARIABLES
from .marginal import Marginal
from .nataf import Correlation, gaussian_factor

Samples = dict[str, Array]


class Inputs(Mapping[str, Any]):
    """The declared inputs, as a read-only mapping. Each random variable is one column of a sample matrix."""

    def __init__(self, declared: Mapping[str, Any], correlation: Correlation | None = None) -> None:
        if not isinstance(declared, Mapping):
            raise TypeError('inputs must map names to distributions, as in {"load": rt.normal(mean=5, std=1)}.')
        self._declared = dict(declared)
        self._constants: dict[str, float] = {}
        self._marginals: dict[str, Marginal] = {}
        self._columns: dict[str, int | slice] = {}
        self._labels: list[str] = []
        for name, value in declared.items():
            self._declare(check_identifier(name, "input"), value)
        if not self._labels:
            raise ValueError("No input is random, so there is no probability to find. Give one a distribution.")

        scalars = {name: m for name, m in self._marginals.items() if isinstance(self._columns[name], int)}
        correlated, self._factor = gaussian_factor(scalars, {} if correlation is None else correlation)
        self._correlated = np.array([self._columns[name] for name in correlated], dtype=int)

    def _declare(self, name: str, value: Any) -> None:
        first = len(self._labels)
        if isinstance(value, Real):
            self._constants[name] = check_number(value, f"Input {name!r}")
        elif isinstance(value, IID):
            self._marginals[name] = Marginal(name, value.distribution)
            self._columns[name] = slice(first, first + value.size)
            self._labels += [f"{name}[{index}]" for index in range(value.size)]
        else:
            self._marginals[name] = Marginal(name, value)
            self._columns[name] = first
            self._labels.append(name)
        if len(self._labels) > MAX_VARIABLES:
            raise ValueError(f"The inputs hold more than {MAX_VARIABLES:,} random variables, which is the limit.")

    def __getitem__(self, name: str) -> Any:
        return self._declared[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._declared)

    def __len__(self) -> int:
        return len(self._declared)

    def __repr__(self) -> str:
        return f"Inputs({listing(self)})"

    @property
    def dimension(self) -> int:
        """The number of random variables."""
        return len(self._labels)

    @property
    def _sizes(self) -> dict[str, int | None]:
        """The length of each input that is a vector, and `None` for a number."""
        return {name: value.size if isinstance(value, IID) else None for name, value in self.items()}

    def from_standard(self, u: ArrayLike) -> Samples:
        """Named physical samples for independent standard normal points of shape `(n, dimension)`."""
        points = np.asarray(u, dtype=float)
        if points.ndim != 2 or points.shape[1] != self.dimension:
            raise ValueError(f"Standard normal points must have shape (n, {self.dimension}), not {points.shape}.")
        if self._correlated.size:
            points = points.copy()
            points[:, self._correlated] = points[:, self._correlated] @ self._factor.T
        return {
            name: np.full(len(points), self._constants[name])
            if name in self._constants
            else self._marginals[name].from_standard(points[:, self._columns[name]])
            for name in self
        }

    def to_standard(self, samples: Mapping[str, ArrayLike]) -> Array:
        """The inverse of `from_standard`."""
        complete = self._complete(samples)
        u = self._stack({name: marginal.to_standard(complete[name]) for name, marginal in self._marginals.items()})
        if self._correlated.size:
            correlated = u[:, self._correlated].T
            u[:, self._correlated] = linalg.solve_triangular(self._factor, correlated, lower=True).T
        return u

    def sample(self, n: int, *, rng: int | np.random.Generator | None = None) -> Samples:
        """`n` random samples of every input, by name."""
        n, rng = check_count(n, "n", least=0), np.random.default_rng(rng)
        joint = self._factor @ rng.standard_normal((len(self._correlated), n))
        correlated = {self._labels[column]: row for column, row in zip(self._correlated, joint, strict=True)}

        def draw(name: str) -> Array:
            if name in self._constants:
                return np.full(n, self._constants[name])
            if name in correlated:
                return self._marginals[name].from_standard(correlated[name])
            return self._marginals[name].sample((n, self[name].size) if isinstance(self[name], IID) else (n,), rng)

        return {name: draw(name) for name in self}

    def _importance(self, normals: Array) -> dict[str, float]:
        """Each input's share of the variance of a plane, averaged over planes whose `normals` are given by row."""
        # Measured along the correlated variables, so that the shares do not depend on the order of the inputs.
        squares = normals.copy()
        squares[:, self._correlated] = np.linalg.solve(self._factor.T, normals[:, self._correlated].T).T
        squares **= 2
        shares = np.mean(squares / squares.sum(axis=1, keepdims=True), axis=0)
        return {name: float(np.sum(shares[self._columns.get(name, slice(0))])) for name in self}

    def _variables_of(self, names: Iterable[str]) -> NDArray[np.bool_]:
        """Which standard normal variables these inputs depend on."""
        used = np.zeros(self.dimension, bool)
        for name in names:
            used[self._columns.get(name, slice(0))] = True
        used[self._correlated] = self._factor[used[self._correlated]].any(axis=0)
        return used

    def _stack(self, samples: Mapping[str, Array]) -> Array:
        """The random inputs of named samples as one matrix, a column for each variable."""
        return np.column_stack([samples[name] for name in self._marginals])

    def _unstack(self, matrix: Array) -> Samples:
        """The inverse of `_stack`, with the constants filled in."""
        return self._complete({name: matrix[:, columns] for name, columns in self._columns.items()})

    def _complete(self, samples: Mapping[str, ArrayLike]) -> Samples:
        """The user's samples as arrays of one length, with the constants filled in."""
        for name in samples:
            if name not in self:
                raise ValueError(unknown_name("The call", name, "inputs", self))
        if missing := [name for name in self._marginals if name not in samples]:
            raise ValueError(f"Values are missing for {listing(missing)}. Give every random input.")
        arrays = {}
        for name, value in {**self._constants, **samples}.items():
            declared = self[name]
            tail = (declared.size,) if isinstance(declared, IID) else ()
            arrays[name] = np.array(value, dtype=float, ndmin=1 + len(tail))
            if arrays[name].shape[1:] != tail:
                expected = f"(n, {tail[0]})" if tail else "(n,)"
                raise ValueError(f"{name!r} must have shape {expected}, not {arrays[name].shape}.")
        lengths = {len(array) for array in arrays.values()} - {1}
        if len(lengths) > 1:
            raise ValueError(f"The inputs have different numbers of samples, {sorted(lengths)}. Give each the same.")
        n = lengths.pop() if lengths else 1
        return {name: arrays[name] if len(arrays[name]) == n else arrays[name].repeat(n, axis=0) for name in self}


def as_inputs(declared: Mapping[str, Any], correlation: Correlation | None) -> Inputs:
    """Another problem's `inputs` are taken whole, so that their correlation is not lost."""
    if isinstance(declared, Inputs) and correlation is None:
        return declared
    return Inputs(declared, correlation)
