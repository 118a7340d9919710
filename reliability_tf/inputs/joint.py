"""The joint distribution behind a problem's inputs: marginals, their dependence, and a column for each variable."""

from collections.abc import Collection, Iterable, Mapping
from functools import partial
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..base.arrays import Array
from ..base.checks import check_identifier, check_number, listing, unknown_name
from ..execution.samples import Samples, sample_count, take
from .conditional import Law, is_conditional, parents_first
from .correlation import Correlation, as_pairs
from .dependence import Dependence
from .discrete import DiscreteMarginal
from .distributions import IID, MAX_VARIABLES
from .joint_density import log_copula_density
from .marginal import OwnMarginal, marginal_of
from .unconditional import Unconditional

AnyMarginal = OwnMarginal | Unconditional

_TRIAL_POINTS, _TRIAL_REACH = 23, 3.0  # chosen: an odd number that is no vector's size, and as far as any sample goes


class JointDistribution:
    """What the methods use of `Inputs`, kept apart so that none of it is public.

    Attributes:
        sizes: For every input in order, its length if it is a vector, and `None` for a number.
        marginals: Each random input's distribution, in order. That of a conditional input is only approximate.
        own: Those of the inputs that are not conditional.
        laws: The distributions of the conditional inputs, each after its parents.
        columns: Where each random input stands in a matrix of samples.
        labels: A name for each of those columns.
        correlation: The dependence as it was given, by pairs of names. It is valid as `correlation=`.
        discrete: The names of the discrete inputs.
        conditional: The names of the inputs whose distribution depends on others.
    """

    def __init__(self, declared: Mapping[str, Any], correlation: Correlation) -> None:
        self.sizes = {name: value.size if isinstance(value, IID) else None for name, value in declared.items()}
        self.constants: dict[str, float] = {}
        self.marginals: dict[str, AnyMarginal] = {}
        self.own: dict[str, OwnMarginal] = {}
        self.laws: dict[str, Law] = {}
        self.columns: dict[str, int | slice] = {}
        self.labels: list[str] = []
        for name, value in declared.items():
            self._declare(check_identifier(name, "input"), value)
        if not self.labels:
            raise ValueError("No input is random, so there is no probability to find. Give one a distribution.")
        self.conditional, self.laws = list(self.laws), parents_first(self.laws)
        scalars = {name: column for name, column in self.columns.items() if isinstance(column, int)}
        self.correlation = as_pairs(correlation, list(scalars))
        for pair in self.correlation:
            for name, other in (pair, pair[::-1]):
                if name in self.laws:
                    raise ValueError(
                        f"correlation joins {name!r} to {other!r}, but {name!r} is conditional, so its function alone "
                        f"says how it depends on others. Let that function take {other!r}, or join one of its parents."
                    )
        self.dependence = Dependence(self.own, scalars, self.correlation)
        self.discrete = self._tried()

    def _declare(self, name: str, value: Any) -> None:
        if isinstance(value, Real):
            self.constants[name] = check_number(value, f"Input {name!r}")
            return
        first, size = len(self.labels), self.sizes[name]
        if is_conditional(distribution := value.distribution if size else value):
            law = self.laws[name] = Law(name, distribution, self.sizes)
            self.marginals[name] = Unconditional(law, partial(self._drawn, name), partial(self.variables_of, [name]))
        else:
            self.marginals[name] = self.own[name] = marginal_of(name, distribution)
        self.columns[name] = slice(first, first + size) if size else first
        self.labels += [f"{name}[{index}]" for index in range(size)] if size else [name]
        if len(self.labels) > MAX_VARIABLES:
            raise ValueError(f"The inputs hold more than {MAX_VARIABLES:,} random variables, which is the limit.")

    def _tried(self) -> list[str]:
        """Calls each conditional input's function, so that a fault shows at once. Returns the discrete inputs."""
        discrete = {name for name, marginal in self.own.items() if isinstance(marginal, DiscreteMarginal)}
        if self.laws:
            u = np.random.default_rng(0).standard_normal((_TRIAL_POINTS, len(self.labels)))
            self.defined(samples := self.from_standard(u.clip(-_TRIAL_REACH, _TRIAL_REACH)), required=True)
            discrete |= {name for name, law in self.laws.items() if law.given(samples).is_discrete}
        return [name for name in self.marginals if name in discrete]

    def defined(self, samples: Samples, *, required: bool) -> NDArray[np.bool_]:
        """The samples at which every conditional input has a distribution. At the others it is NaN."""
        defined = np.ones(sample_count(samples), bool)
        for name, law in self.laws.items():
            defined &= ~np.isnan(samples[name]).any(axis=tuple(range(1, samples[name].ndim)))
            if required and not defined.all():
                raise ValueError(law.invalid(samples, int(defined.argmin())))
        return defined

    def from_standard(self, u: Array) -> Samples:
        return self.from_scores(self.dependence.correlate(u), self.sizes)

    def _drawn(self, name: str, u: Array) -> Samples:
        return self.from_scores(self.dependence.correlate(u), self.with_ancestors([name]))

    def from_scores(self, scores: Array, names: Collection[str]) -> Samples:
        """From each input's normal score, for a conditional one given its parents. Those must be in `names`."""
        samples = {name: np.full(len(scores), value) for name, value in self.constants.items() if name in names}
        for name, marginal in self.own.items():
            if name in names:
                samples[name] = marginal.from_standard(scores[:, self.columns[name]])
        for name, law in self.laws.items():
            if name in names:
                samples[name] = law.from_standard(scores[:, self.columns[name]], samples)
        return {name: samples[name] for name in names}

    def scores(self, samples: Samples) -> Array:
        """The inverse of `from_scores`."""
        own = {name: marginal.to_standard(samples[name]) for name, marginal in self.own.items()}
        return self.stack(own | {name: law.to_standard(samples) for name, law in self.laws.items()})

    def to_standard(self, samples: Samples) -> Array:
        return self.dependence.decorrelate(self.scores(samples))

    def log_density(self, samples: Samples) -> Array:
        """The logarithm of the joint density of the random inputs. It is -inf outside their support.

        A discrete input counts with the probability of its value.
        """
        terms = {name: marginal.log_density(samples[name]) for name, marginal in self.own.items()}
        total = self.stack(terms | {name: law.log_density(samples) for name, law in self.laws.items()}).sum(axis=1)
        if self.correlation and len(inside := np.flatnonzero(total > -np.inf)):
            total[inside] += log_copula_density(self.dependence, self.own, self.columns, take(samples, inside))
        return total

    def sample(self, n: int, rng: np.random.Generator) -> Samples:
        """Independent inputs use their own samplers, which are faster than their quantile functions."""
        scores = self.dependence.sample(n, rng)
        samples = {name: np.full(n, value) for name, value in self.constants.items()}
        shapes = {name: (n, size) if size else (n,) for name, size in self.sizes.items()}
        for name, each in self.own.items():
            samples[name] = each.from_standard(scores[name]) if name in scores else each.sample(shapes[name], rng)
        for name, law in self.laws.items():
            samples[name] = law.from_standard(rng.standard_normal(shapes[name]), samples)
        self.defined(samples, required=True)
        return {name: samples[name] for name in self.sizes}

    def importance(self, normals: Array, points: Array) -> dict[str, float]:
        """Each input's share of the variance of a plane, averaged over planes with these `normals` at these `points`.

        A conditional input's share is that of its scatter given its parents, who get the rest.
        """
        # Measured along the correlated variables, so that the shares do not depend on the order of the inputs.
        squares = self.dependence.correlated_gradients(normals, points) ** 2
        shares = np.mean(squares / squares.sum(axis=1, keepdims=True), axis=0)
        return {name: float(np.sum(shares[self.columns.get(name, slice(0))])) for name in self.sizes}

    def with_ancestors(self, names: Iterable[str]) -> list[str]:
        """These inputs, and all those on which they are conditional."""
        found = set(names)
        for name, law in reversed(self.laws.items()):
            found.update(law.parents if name in found else ())
        return [name for name in self.sizes if name in found]

    def variables_of(self, names: Iterable[str]) -> NDArray[np.bool_]:
        """Which standard normal variables these inputs depend on."""
        used = np.zeros(len(self.labels), bool)
        for name in self.with_ancestors(names):
            used[self.columns.get(name, slice(0))] = True
        return self.dependence.sources(used)

    def stack(self, samples: Mapping[str, Array]) -> Array:
        """The random inputs of named samples as one matrix, a column for each variable."""
        return np.column_stack([samples[name] for name in self.marginals])

    def unstack(self, matrix: Array) -> Samples:
        """The inverse of `stack`, with the constants filled in."""
        return self.complete({name: matrix[:, columns] for name, columns in self.columns.items()})

    def with_medians(self, given: Mapping[str, ArrayLike]) -> Samples:
        """Like `complete`. An input that is left out takes its median, a conditional one given its parents."""
        samples = self.complete({**self.from_standard(np.zeros((1, len(self.labels)))), **given})
        for name, law in self.laws.items():
            if name not in given:
                samples[name] = law.from_standard(np.zeros(samples[name].shape), samples)
        return samples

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
