"""The Nataf model: the Gaussian correlation that gives a stated correlation of physical variables."""

import warnings
from collections.abc import Callable, Mapping
from contextlib import suppress
from functools import cache, partial

import numpy as np
from numpy.typing import NDArray
from scipy import linalg, optimize

from ..base.arrays import Array
from ..base.checks import listing
from .hermite import HermiteExpansion
from .marginal import Marginal, OwnMarginal

Pearson = Mapping[tuple[str, str], float]

# Chosen: ample for smooth quantiles; a Hermite series checks the result.
_NODES, _WEIGHTS = np.polynomial.hermite_e.hermegauss(64)
_WEIGHTS = _WEIGHTS / _WEIGHTS.sum()
# Some of SciPy's quantile functions overflow beyond this; for those, the outer nodes are drawn in to it.
_SAFE_REACH = 8.0
_FULL_REACH = 21.0
_TOLERANCE = 1e-3  # in the physical correlation; it takes a million samples to tell as much


class Nataf:
    """Correlated inputs, in the order of `marginals`. It maps standard normal variables to their normal scores.

    Matrices have a row for each sample. `columns` says where each scalar input stands in them.
    """

    def __init__(self, marginals: Mapping[str, OwnMarginal], columns: Mapping[str, int], correlation: Pearson) -> None:
        self._names, self._factor = list(marginals), _gaussian_factor(marginals, correlation)
        self._columns = np.array([columns[name] for name in self._names], dtype=int)

    def correlate(self, u: Array) -> Array:
        return self._mapped(u, lambda part: part @ self._factor.T)

    def decorrelate(self, scores: Array) -> Array:
        return self._mapped(
            scores, lambda part: linalg.solve_triangular(self._factor, part.T, lower=True, check_finite=False).T
        )

    def correlated_gradients(self, gradients: Array) -> Array:
        """Gradients by the scores, from those by the independent variables."""
        return self._mapped(gradients, lambda part: np.linalg.solve(self._factor.T, part.T).T)

    def log_density(self, scores: Array) -> Array:
        """Of the copula: the density of the scores, over what it would be if they were independent."""
        squares = scores[:, self._columns] ** 2 - self.decorrelate(scores)[:, self._columns] ** 2
        return squares.sum(axis=1) / 2 - np.log(np.diag(self._factor)).sum()

    def sample(self, n: int, rng: np.random.Generator) -> dict[str, Array]:
        """Scores of the dependent inputs alone."""
        return dict(zip(self._names, self._factor @ rng.standard_normal((len(self._names), n)), strict=True))

    def sources(self, used: NDArray[np.bool_]) -> NDArray[np.bool_]:
        """Which independent variables the `used` scores are made from."""
        sources = used.copy()
        sources[self._columns] = self._factor[used[self._columns]].any(axis=0)
        return sources

    def described(self) -> dict[str, list[float]]:
        """The numbers by which an evaluation log tells one dependence from another."""
        matrix, numbers = self._factor @ self._factor.T, {}
        for row, column in np.argwhere(np.abs(np.tril(matrix, -1)) > 1e-9):
            first, second = sorted([self._names[row], self._names[column]])
            numbers[f"the correlation of {first!r} and {second!r}"] = [float(matrix[row, column])]
        return numbers

    def _mapped(self, matrix: Array, function: Callable[[Array], Array]) -> Array:
        if not self._names:
            return matrix
        mapped = matrix.copy()
        mapped[:, self._columns] = function(matrix[:, self._columns])
        return mapped


def _gaussian_factor(marginals: Mapping[str, OwnMarginal], correlation: Pearson) -> Array:
    """The Cholesky factor of the correlation in normal space."""
    for name in dict.fromkeys(name for pair in correlation for name in pair):
        if not 0 < marginals[name].moments()[1] < np.inf:
            raise ValueError(
                f"{name!r} has no finite variance above 0, so it has no Pearson correlation. "
                "Join it by rt.copula instead."
            )
    names, places = list(marginals), {name: place for place, name in enumerate(marginals)}
    stated, matrix, expansion = np.eye(len(names)), np.eye(len(names)), cache(HermiteExpansion)
    for pair, target in correlation.items():
        first, second = sorted(pair)
        i, j = places[first], places[second]
        stated[i, j] = stated[j, i] = target
        matrix[i, j] = matrix[j, i] = _gaussian_correlation(marginals[first], marginals[second], target, expansion)
    if not (size := linalg.lapack.dpotrf(matrix)[1]):  # of the first leading block that is not positive definite
        return np.linalg.cholesky(matrix)
    if np.linalg.eigvalsh(stated)[0] > 1e-12:
        raise ValueError(
            f"The correlations of {listing(names[:size])} form a valid matrix, but it is not reachable with these "
            "distributions: the normal variables behind them would need one that is not positive definite. "
            "Weaken the correlations, or build the inputs from independent ones in the limit state."
        )
    raise ValueError(
        f"The correlations of {listing(names[: linalg.lapack.dpotrf(stated)[1] or None])} cannot hold together: their "
        "matrix is not positive definite. A pair that is left out counts as uncorrelated; state it, or weaken "
        "the others."
    )


def _gaussian_correlation(
    first: OwnMarginal, second: OwnMarginal, target: float, expansion: Callable[[OwnMarginal], HermiteExpansion]
) -> float:
    """Quadrature is exact for smooth marginals, and logs know inputs by its answer. So that stands if it is right."""
    pair = f"{first.name!r} and {second.name!r}"
    if not (isinstance(first, Marginal) and isinstance(second, Marginal)):  # a staircase is not smooth
        return _invert(partial(expansion(first).correlation, expansion(second)), target, pair)
    if first.normal and second.normal:  # so that a large matrix is quick
        return _invert(float, target, pair)
    if first.is_elementary and second.is_elementary:
        return _invert(_pearson(first, second), target, pair)
    pearson = partial(expansion(first).correlation, expansion(second))
    with suppress(ArithmeticError, RuntimeError, ValueError), warnings.catch_warnings(action="ignore"):
        if abs(pearson(rho := _invert(_pearson(first, second), target, pair)) - target) < _TOLERANCE:
            return rho
    return _invert(pearson, target, pair)


def _pearson(first: Marginal, second: Marginal) -> Callable[[float], float]:
    """The physical correlation as a function of the Gaussian one, by Gauss-Hermite quadrature."""

    def standardised(marginal: Marginal, u: Array) -> Array:
        quantile = marginal.from_standard if marginal.is_elementary else marginal.own.from_standard
        with np.errstate(all="ignore"):
            finite = np.isfinite(quantile(np.array([-_FULL_REACH, _FULL_REACH])) ** 2).all()
        reach = _FULL_REACH if finite else _SAFE_REACH
        at_nodes = quantile(_NODES.clip(-reach, reach))
        mean = _WEIGHTS @ at_nodes
        return (quantile(u.clip(-reach, reach)) - mean) / np.sqrt(_WEIGHTS @ (at_nodes - mean) ** 2)

    weighted_first = _WEIGHTS * standardised(first, _NODES)

    def pearson(rho: float) -> float:
        partner = rho * _NODES[:, None] + np.sqrt(1 - rho**2) * _NODES
        return float(weighted_first @ standardised(second, partner) @ _WEIGHTS)

    return pearson


def _invert(pearson: Callable[[float], float], target: float, pair: str) -> float:
    least, most = pearson(-1.0), pearson(1.0)
    if not least + 1e-12 < target < most - 1e-12:
        raise ValueError(
            f"{pair} cannot have a correlation of {target:g}: their distributions reach only {least:.3g} to "
            f"{most:.3g}, ends excluded. For full dependence, compute one from the other in the limit state."
        )
    return optimize.brentq(lambda rho: pearson(rho) - target, -1.0, 1.0, xtol=1e-14)
