"""Gaussian and lognormal random fields and processes, by Karhunen-Loève expansion."""

import math
import sys
from collections.abc import Callable, Sequence
from functools import cached_property, reduce
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import linalg, spatial, special, stats

from ..base.arrays import Array
from ..base.checks import check_choice, check_count, check_interval, check_positive
from .distributions import IID, positive_cov, standard_deviation
from .mode_table import ModeTable

Kernel = Callable[[Array], Array]
Box = tuple[float, float] | Sequence[tuple[float, float]]

_KERNELS: dict[str, Kernel] = {
    "exponential": lambda r: np.exp(-r),
    "matern32": lambda r: (1 + math.sqrt(3) * r) * np.exp(-math.sqrt(3) * r),
    "matern52": lambda r: (1 + math.sqrt(5) * r + 5 * r**2 / 3) * np.exp(-math.sqrt(5) * r),
    "squared_exponential": lambda r: np.exp(-(r**2) / 2),
}
# Chosen: the eigenproblem costs their cube, so the least that resolves the terms is used.
_NODE_COUNTS = (512, 1536, 4096)
_NODES_PER_TERM = 4  # with fewer, the last eigenpairs are not resolved
_POINT_BATCH = 1024


class RandomField(IID):
    """An input that stands for a field. It reaches the limit state as coefficients of shape `(n, terms)`.

    Attributes:
        terms: The number of standard normal variables.
        eigenvalues: The variance that each carries, integrated over the domain (of the logarithm, if lognormal).
        variance_captured: Their share of the whole. The rest of the scatter is left out, which can understate Pf.
    """

    def __init__(
        self,
        box: Array,
        lengths: Array,
        covariance: Kernel,
        terms: int | None,
        share: float,
        marginal: Callable[..., Any],
    ) -> None:
        self.box, self._lengths, self._covariance, self.transform = box, lengths, covariance, marginal
        total = float(covariance(np.zeros(1))[0] * np.ptp(box, axis=1).prod())
        # Each cell of a few correlation lengths needs a term of its own, so a hopeless case is known at once.
        fewest = terms or share * np.maximum(np.ptp(box, axis=1) / (3 * lengths), 1).prod()
        for count in _NODE_COUNTS:
            if fewest * _NODES_PER_TERM > count:
                continue
            self._nodes, weights = _quadrature(box, lengths, count)
            roots = np.sqrt(weights)
            values, vectors = linalg.eigh(roots[:, None] * self._between(self._nodes) * roots, driver="evd")
            values, vectors = values[::-1], vectors[:, ::-1]
            # A truncated lognormal covariance may have small negative eigenvalues; large ones mean a bad kernel.
            if values[-1] < -0.01 * values[0]:
                raise ValueError(
                    "kernel is not a valid correlation function for this field: it is not positive definite."
                )
            needed = terms or int(np.searchsorted(np.cumsum(values.clip(0)), share * total)) + 1
            if needed * _NODES_PER_TERM <= count:
                break
        else:
            raise ValueError(
                f"The field needs more than {_NODE_COUNTS[-1] // _NODES_PER_TERM:,} terms, which is the limit. "
                "Lower variance=, or use a longer correlation_length or a smoother kernel."
            )
        self.terms = min(needed, int((values > 1e-12 * values[0]).sum()))
        self.eigenvalues = values[: self.terms]
        self.variance_captured = min(float(self.eigenvalues.sum()) / total, 1.0)
        # An eigenvector's sign is arbitrary; fixing it keeps a coefficient's meaning the same on every machine.
        signs = np.sign(np.exp(np.linspace(1, 0, len(roots))) @ vectors[:, : self.terms])
        self._projection = roots[:, None] * vectors[:, : self.terms] * signs / np.sqrt(self.eigenvalues)
        super().__init__(stats.norm(), self.terms)

    def __repr__(self) -> str:
        return f"RandomField({self.terms} terms, {self.variance_captured:.1%} of the variance)"

    def __call__(self, coefficients: ArrayLike, points: ArrayLike) -> Array:
        """The field at `m` points, shape `(n, m)`. Points have shape `(m,)`, or `(m, axes)` with several axes."""
        if _is_tensor(coefficients) or _is_tensor(points):
            raise TypeError("In a residual or a velocity, each point has its own sample: write field.at(p.load, p.t).")
        coefficients = np.asarray(coefficients, dtype=float)
        self._check_coefficients(coefficients.shape)
        modes = self.modes(points)
        return self.transform(np.tensordot(coefficients, modes, (-1, -1)), (modes**2).sum(axis=-1))

    def at(self, coefficients: Any, *coordinates: Any) -> Any:
        """The field of each sample at that sample's own point, shape `(n,)`: `load.at(p.q, p.t)`.

        It takes a number or `n` values for each axis. Given tensors, as in a residual or a velocity, it returns one,
        from cubic splines through the modes. That can be differentiated twice, and is NaN outside the domain.
        """
        if len(coordinates) != len(self.box):
            raise ValueError(
                f"at takes the field's own input and then {len(self.box)} coordinate(s), not {len(coordinates)}."
            )
        self._check_coefficients(tuple(coefficients.shape) if _is_tensor(coefficients) else np.shape(coefficients))
        if not (tensors := [each for each in (coefficients, *coordinates) if _is_tensor(each)]):
            points = np.stack(np.broadcast_arrays(*coordinates), axis=-1)
            modes = self.modes(points[..., 0] if len(self.box) == 1 else points)
            return self.transform((np.asarray(coefficients) * modes).sum(axis=-1), (modes**2).sum(axis=-1))
        tf, dtype = sys.modules["tensorflow"], tensors[0].dtype
        modes = self._table([tf.reshape(tf.convert_to_tensor(each, dtype), [-1]) for each in coordinates])
        return self.transform(tf.reduce_sum(modes * coefficients, -1), tf.reduce_sum(tf.square(modes), -1), tf.exp)

    def modes(self, points: ArrayLike) -> Array:
        """Each eigenfunction times the root of its eigenvalue, shape `(m, terms)`, by Nyström's interpolation."""
        given = np.asarray(points, dtype=float)
        located = given[..., None] if len(self.box) == 1 else given
        if located.shape[-1:] != (len(self.box),):
            raise ValueError(f"Points of this field must have shape (m, {len(self.box)}), not {given.shape}.")
        flat = located.reshape(-1, len(self.box))
        slack = 1e-9 * np.ptp(self.box, axis=1)
        inside = ((flat >= self.box[:, 0] - slack) & (flat <= self.box[:, 1] + slack)).all(axis=1)
        if not inside.all():
            raise ValueError(
                f"The point {flat[~inside][0].tolist()} is outside the field's domain {self.box.tolist()}."
            )
        batches = np.array_split(flat, len(flat) // _POINT_BATCH + 1)
        modes = np.concatenate([self._between(batch) @ self._projection for batch in batches])
        return modes.reshape(*located.shape[:-1], self.terms)

    @cached_property
    def _table(self) -> ModeTable:
        return ModeTable(self.modes, self.box, self._lengths)

    def _check_coefficients(self, shape: tuple[int, ...]) -> None:
        if shape[-1:] != (self.terms,):
            raise ValueError(f"The field takes its own input first, of shape (n, {self.terms}), not {shape}.")

    def _between(self, points: Array) -> Array:
        return self._covariance(spatial.distance.cdist(points / self._lengths, self._nodes / self._lengths))


def gaussian_field(
    *,
    domain: Box,
    mean: float,
    std: float | None = None,
    cov: float | None = None,
    correlation_length: float | Sequence[float],
    kernel: str | Kernel = "exponential",
    variance: float = 0.99,
    terms: int | None = None,
) -> RandomField:
    """A stationary Gaussian field in space, or process in time.

    Args:
        domain: An interval `(low, high)`, or a list of up to three.
        mean: The mean at every point.
        std: The standard deviation at every point; or give `cov`.
        cov: `std / |mean|`.
        correlation_length: The unit of the distance `r`, for all axes or for each.
        kernel: The correlation at distance `r`: `"exponential"` is exp(-r) and `"squared_exponential"` exp(-r²/2);
            `"matern32"` and `"matern52"` lie between. Or any function of an array `r` that is 1 at 0.
        variance: Keep enough terms for this share of the variance.
        terms: Or keep this many.

    >>> import reliability_tf as rt
    >>> load = rt.gaussian_field(domain=(0, 10), mean=5, std=1, correlation_length=4, kernel="matern52")
    >>> beam = rt.Problem({"q": load}, lambda q: 8 - load(q, [0, 5, 10]).mean(axis=1))
    """
    spread, correlation = standard_deviation(mean, std, cov), _kernel(kernel)
    return RandomField(
        *_geometry(domain, correlation_length),
        lambda r: spread**2 * correlation(r),
        *_truncation(terms, variance),
        lambda z, *_: z + float(mean),
    )


def lognormal_field(
    *,
    domain: Box,
    mean: float,
    std: float | None = None,
    cov: float | None = None,
    correlation_length: float | Sequence[float],
    kernel: str | Kernel = "exponential",
    variance: float = 0.99,
    terms: int | None = None,
) -> RandomField:
    """A positive field. The arguments are those of `gaussian_field`, and describe the field itself, not its logarithm.

    The mean is exact however few terms are kept.
    """
    ratio, correlation = positive_cov("lognormal", mean, std, cov) ** 2, _kernel(kernel)

    def of_logarithm(r: Array) -> Array:
        covariance = ratio * correlation(r)
        if covariance.min(initial=0) < -ratio / (1 + ratio):
            raise ValueError(
                f"kernel falls to {covariance.min() / ratio:.3g}, but the correlation of two lognormal values with "
                f"this cov cannot be below {-1 / (1 + ratio):.3g}. Lower cov, or use rt.gaussian_field."
            )
        return np.log1p(covariance)

    return RandomField(
        *_geometry(domain, correlation_length),
        of_logarithm,
        *_truncation(terms, variance),
        lambda z, kept, exp=np.exp: exp(z - kept / 2) * float(mean),
    )


def _is_tensor(value: Any) -> bool:
    return "tensorflow" in sys.modules and sys.modules["tensorflow"].is_tensor(value)


def _kernel(kernel: str | Kernel) -> Kernel:
    function = kernel if callable(kernel) else _KERNELS[check_choice(kernel, "kernel", _KERNELS)]
    if not np.allclose(function(np.zeros(1)), 1):
        raise ValueError("kernel must be a correlation, so it must be 1 at distance 0. Put the scale in std=.")
    return function


def _geometry(domain: Any, lengths: Any) -> tuple[Array, Array]:
    box = np.array([check_interval(axis, "domain") for axis in ([domain] if np.ndim(domain) < 2 else domain)])
    lengths = [check_positive(length, "correlation_length") for length in np.ravel(lengths).tolist()]
    if len(box) > 3 or len(lengths) not in (1, len(box)):
        raise ValueError("A field has up to three axes, with one correlation_length for all of them or one for each.")
    return box, np.resize(lengths, len(box))


def _truncation(terms: int | None, variance: float) -> tuple[int | None, float]:
    if check_positive(variance, "variance") >= 1:
        raise ValueError(f"variance is the share to keep, so it must be below 1, not {variance:g}. The scale is std=.")
    return None if terms is None else check_count(terms, "terms", most=_NODE_COUNTS[-1] // _NODES_PER_TERM), variance


def _quadrature(box: Array, lengths: Array, count: int) -> tuple[Array, Array]:
    """A Gauss-Legendre grid, with more nodes along the axes that span more correlation lengths."""
    spans = 1 + np.ptp(box, axis=1) / lengths
    counts = np.maximum((spans * (count / spans.prod()) ** (1 / len(box))).round().astype(int), 3)
    rules = [special.roots_legendre(n) for n in counts]
    axes = [low + (high - low) * (nodes + 1) / 2 for (low, high), (nodes, _) in zip(box, rules, strict=True)]
    weights = reduce(np.multiply.outer, [w for _, w in rules]).ravel() * np.prod(np.ptp(box, axis=1) / 2)
    return np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1).reshape(-1, len(box)), weights
