"""A Gaussian process for one limit state, which chooses its own smoothness, output scale and coordinates."""

import math
import warnings
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import linalg, optimize
from sklearn.exceptions import ConvergenceWarning
from sklearn.gaussian_process import GaussianProcessRegressor

from ..core.inputs import Inputs
from ..core.marginal import Array
from .kernel import LimitStateKernel

_MOST_UNREDUCED = 12
_REDUCED = 4
_SMOOTHNESS = (1.5, 2.5, math.inf)
_KNEES = (math.inf, 1.0, 0.1)  # in units of the typical value
_USUAL_LENGTH, _LENGTH_SCATTER = 4.0, 1.5  # a lognormal prior, which matters only while points are few
_ITERATIONS = 30
_MOST_TUNING_POINTS = 300
_CHUNK_VALUES = 2**16


class Trends:
    """The terms in which a limit state is often linear: standard variables, their squares, and physical variables."""

    def __init__(self, inputs: Inputs) -> None:
        self.inputs = inputs
        self._physical = not all(marginal._normal for marginal in inputs._marginals.values())
        self.count = 2 + self._physical
        probes = self._in_units(np.random.default_rng(0).standard_normal((256, inputs.dimension)))
        low, self._centre, high = np.quantile(probes, [0.16, 0.5, 0.84], axis=0)
        self._spread = (high - low) / 2

    def __call__(self, u: Array) -> Array:
        blocks = [u, (u**2 - 1) / 2]
        if self._physical:  # clipped, as a heavy tail would swamp the covariance
            blocks.append(np.nan_to_num((self._in_units(u) - self._centre) / self._spread).clip(-50, 50))
        return np.hstack(blocks)

    def _in_units(self, u: Array) -> Array:
        return self.inputs._stack(self.inputs.from_standard(u))


@dataclass(frozen=True)
class Form:
    """All that tuning chooses. Values beyond the `knee` are compressed, so that huge margins cannot hide small ones."""

    kernel: LimitStateKernel
    knee: float
    directions: Array | None  # the columns span the reduced space


class Kriging:
    """The posterior at given `u` and `values`. It predicts a compressed value, which has the limit state's sign."""

    def __init__(self, trends: Trends, form: Form, u: Array, values: Array, typical: float) -> None:
        self.trends, self.form, self._u, self._values, self._typical = trends, form, u, values, typical
        self._zero = _stand_in_for_zero(u, values) / typical
        compressed = self._compress(values)
        self._scale = float(compressed.std()) or float(np.abs(compressed).max()) or 1.0
        self._centre = float(compressed.mean()) / self._scale
        self._features, self._targets = self._features_of(u), compressed / self._scale - self._centre
        self._process = _conditioned(form.kernel, self._features, self._targets)

    @classmethod
    def first(cls, trends: Trends, u: Array, values: Array) -> "Kriging":
        dimension = u.shape[1]
        reduced = dimension > _MOST_UNREDUCED
        kernel = LimitStateKernel(dimension, trends.count, reduced, 2.5, *_usual(trends.count, dimension, reduced))
        sizes = np.abs(values[np.isfinite(values) & (values != 0)])
        typical = float(np.median(sizes)) if len(sizes) else 1.0
        # Coordinates of zero leave the trends alone, whose slopes then give the first directions.
        form = Form(kernel, math.inf, np.zeros((dimension, _REDUCED)) if reduced else None)
        return cls(trends, form, u, values, typical)._optimised(form).tuned()

    def given(self, u: Array, values: Array) -> "Kriging":
        return Kriging(self.trends, self.form, u, values, self._typical)

    def tuned(self) -> "Kriging":
        """The likeliest of this form and its neighbours, each with its hyperparameters at their best."""
        best = self._optimised(self.form)
        if best.form.directions is not None:
            for _ in range(3):
                best = best._optimised(replace(best.form, directions=best._active_directions()))
        kernel = best.form.kernel
        # A term that has been turned off has no gradient to bring it back, so one trial starts afresh.
        usual = _usual(kernel.trends, kernel.dimension, kernel.reduced)
        fresh = LimitStateKernel(kernel.dimension, kernel.trends, kernel.reduced, kernel.smoothness, *usual)
        best = max(best, best._optimised(replace(best.form, kernel=fresh)), key=Kriging._evidence)
        for smoothness in _neighbours(_SMOOTHNESS, kernel.smoothness):
            other = LimitStateKernel(**{**best.form.kernel.get_params(), "smoothness": smoothness})
            best = max(best, best._optimised(replace(best.form, kernel=other)), key=Kriging._evidence)
        for knee in _neighbours(_KNEES, best.form.knee):
            best = max(best, best._optimised(replace(best.form, knee=knee)), key=Kriging._evidence)
        return best

    def mean(self, u: Array) -> Array:
        return np.concatenate([self._cross(part) @ self._process.alpha_ for part in self._chunks(u)]) + self._centre

    def predict(self, u: Array) -> tuple[Array, Array]:
        """The mean and the standard deviation. scikit-learn's `predict` checks its input at a cost that rivals this."""
        means, variances = [], []
        for features in self._chunks(u):
            cross = self._cross(features)
            means.append(cross @ self._process.alpha_)
            explained = linalg.solve_triangular(self._process.L_, cross.T, lower=True, check_finite=False)
            variances.append(self._process.kernel_.diag(features) - np.einsum("ij,ij->j", explained, explained))
        floor = self._process.kernel_.noise + self._process.alpha
        return np.concatenate(means) + self._centre, np.sqrt(np.concatenate(variances).clip(floor))

    def covariance(self, u: Array) -> Array:
        return self._process.predict(self._features_of(u), return_cov=True)[1] + self._process.alpha * np.eye(len(u))

    def surprises(self, u: Array, values: Array) -> Array:
        """The errors at new points, in standard deviations."""
        mean, deviation = self.predict(u)
        return (self._compress(values) / self._scale - mean) / deviation

    def limit_state(self, u: Array) -> Array:
        """The mean, in the limit state's own units."""
        compressed, knee = self.mean(u) * self._scale, self.form.knee
        return self._typical * (compressed if math.isinf(knee) else knee * np.sinh((compressed / knee).clip(-300, 300)))

    def _relative(self, values: Array) -> Array:
        """An infinite value counts as the largest finite one."""
        largest = np.abs(self._values[np.isfinite(self._values)]).max(initial=self._typical)
        relative = np.nan_to_num(values, posinf=largest, neginf=-largest).clip(-1e150, 1e150) / self._typical
        return np.where(values == 0, self._zero, relative)

    def _compress(self, values: Array) -> Array:
        relative, knee = self._relative(values), self.form.knee
        return relative if math.isinf(knee) else knee * np.arcsinh(relative / knee)

    def _features_of(self, u: Array) -> Array:
        return np.hstack([self.trends(u), u if self.form.directions is None else u @ self.form.directions])

    def _chunks(self, u: Array) -> list[Array]:
        """Pieces whose covariances with the design stay in cache."""
        return np.array_split(self._features_of(u), len(u) * len(self._u) // _CHUNK_VALUES + 1)

    def _cross(self, features: Array) -> Array:
        return self._process.kernel_(features, self._features)

    def _evidence(self) -> float:
        """The log density of the values themselves, so that different compressions compare fairly."""
        stretch = np.log(self._scale * np.hypot(1, self._relative(self._values) / self.form.knee)).sum()
        prior = _length_penalty(np.log(self.form.kernel.lengths))[0]
        return float(self._process.log_marginal_likelihood_value_ - stretch - prior)

    def _optimised(self, form: Form) -> "Kriging":
        start = Kriging(self.trends, form, self._u, self._values, self._typical)
        rows = np.unique(np.linspace(0, len(self._u) - 1, _MOST_TUNING_POINTS).round().astype(int))
        lengths = slice(np.size(form.kernel.variances), -1)
        process = GaussianProcessRegressor(form.kernel, alpha=start._process.alpha, optimizer=_optimiser(lengths))
        with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):  # a term turned off is at a bound
            try:
                process.fit(start._features[rows], start._targets[rows])
            except linalg.LinAlgError:
                return start
        return Kriging(self.trends, replace(form, kernel=process.kernel_), self._u, self._values, self._typical)

    def _active_directions(self) -> Array:
        """The directions in which the mean changes most: its active subspace."""
        u, step = self._u[-100:], 1e-3
        slopes = np.array([self.mean(u + shift) - self.mean(u - shift) for shift in step * np.eye(u.shape[1])])
        return linalg.svd(slopes, full_matrices=False)[0][:, :_REDUCED]


def _stand_in_for_zero(u: Array, values: Array) -> float:
    """A rounded limit state is zero over a whole step, which a process would take for the boundary itself.

    So zero is then learnt as half a step below. A smooth limit state is exactly zero only by symmetry, as at the
    origin or at the corners of a cube.
    """
    generic = np.ptp(np.abs(u), axis=1) > 1e-6 if u.shape[1] > 1 else u[:, 0] != 0
    steps = np.abs(values[np.isfinite(values) & (values != 0)])
    return -float(steps.min()) / 2 if len(steps) and np.count_nonzero(generic & (values == 0)) > 1 else 0.0


def _usual(trends: int, dimension: int, reduced: bool) -> tuple[Array, Array, float]:
    variances = np.array([0.1] * trends + [0.5] + [0.01, 0.01] * reduced)
    return variances, np.full(_REDUCED if reduced else dimension, _USUAL_LENGTH), 1e-6


def _neighbours(options: tuple[float, ...], current: float) -> list[float]:
    return [option for index, option in enumerate(options) if abs(index - options.index(current)) == 1]


def _conditioned(kernel: LimitStateKernel, features: Array, targets: Array) -> GaussianProcessRegressor:
    jitter = 1e-11
    while True:
        try:
            return GaussianProcessRegressor(kernel, alpha=jitter, optimizer=None).fit(features, targets)
        except linalg.LinAlgError:  # rounding, with points that nearly coincide
            jitter *= 100


def _length_penalty(log_lengths: Array) -> tuple[float, Array]:
    scores = (log_lengths - math.log(_USUAL_LENGTH)) / _LENGTH_SCATTER
    return float(np.sum(scores**2) / 2), scores / _LENGTH_SCATTER


def _optimiser(lengths: slice) -> Callable[..., tuple[Array, float]]:
    def minimise(objective: Callable[[Array], Any], start: Array, bounds: Array) -> tuple[Array, float]:
        def penalised(theta: Array) -> tuple[float, Array]:
            (value, gradient), (penalty, slope) = objective(theta), _length_penalty(theta[lengths])
            gradient[lengths] += slope
            return min(value, 1e10) + penalty, gradient

        options = {"maxiter": _ITERATIONS, "maxfun": 2 * _ITERATIONS, "ftol": 1e-4}
        found = optimize.minimize(penalised, start, jac=True, bounds=bounds, method="L-BFGS-B", options=options)
        return found.x, float(found.fun)

    return minimise
