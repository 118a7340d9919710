"""A Gaussian process for one limit state, which chooses its own smoothness, output scale and coordinates."""

import math
import warnings
from dataclasses import dataclass, replace

import numpy as np
from scipy import linalg
from sklearn.exceptions import ConvergenceWarning
from sklearn.gaussian_process import GaussianProcessRegressor

from ..base.arrays import Array
from .censoring import Sites, fit_sites
from .compression import Arcsinh, Compression, for_pole, neighbours
from .designs import Tail
from .hyperparameters import REDUCED_DIMENSION, length_penalty, penalised_optimiser, usual_hyperparameters
from .kernel import OFFSET_VARIANCE, VARIANCE_BOUNDS, LimitStateKernel
from .plateaus import find_plateaus
from .trends import Trends

_MOST_UNREDUCED = 12  # chosen: with more variables, a few hundred calls cannot fix a length for each
_SMOOTHNESS = (1.5, 2.5, math.inf)  # the Matérn orders with closed forms and a derivative
_MOST_TUNING_POINTS = 300  # chosen: the likelihood costs their cube
_CHUNK_VALUES = 2**16


@dataclass(frozen=True)
class Model:
    """All that tuning chooses."""

    kernel: LimitStateKernel
    compression: Compression
    directions: Array | None  # the columns span the reduced space
    switches: tuple[Tail, ...] = ()  # the limit state jumps at the edge of each, so its two sides are learnt apart


class Kriging:
    """The posterior at given `u` and `values`. It predicts a compressed value, which has the limit state's sign.

    Values that are NaN are left out, and those on a plateau are taken as bounds. An `earlier` process, on the same or
    fewer points, shortens the work for those. Where `beyond` is 1 the function lies above the value, and at -1 below.
    """

    def __init__(
        self,
        trends: Trends,
        model: Model,
        u: Array,
        values: Array,
        typical: float,
        earlier: "Kriging | None" = None,
        beyond: Array | None = None,
    ) -> None:
        u, values = u[~np.isnan(values)], values[~np.isnan(values)]
        self.trends, self.model, self.u, self._values, self._typical = trends, model, u, values, typical
        self.plateaus = find_plateaus(u, self._finite(values), self._cells(u))
        compressed = model.compression((self._finite(values) - self.plateaus.shift) / typical)
        self.scale = float(compressed.std()) or float(np.abs(compressed).max()) or 1.0
        self.centre = float(compressed.mean()) / self.scale
        self._slope = 0.0
        if beyond is not None:
            self.centre, self._slope = _steep_plane(u[beyond == 0], compressed[beyond == 0] / self.scale, self.centre)
        low, high = (bound - self.centre for bound in self.bounds(values))
        self._beyond = beyond
        if beyond is not None:
            low, high = np.where(beyond < 0, -np.inf, low), np.where(beyond > 0, np.inf, high)
        elif (row := self.plateaus.pinned) is not None:
            low[row] = high[row] = compressed[row] / self.scale - self.centre
        self.features, self.exact = self._features_of(u), low == high
        self.sites = Sites(compressed / self.scale - self.centre, np.minimum((high - low) ** 2 / 12, 1))
        if earlier is not None and earlier.censored and self.censored:
            self._start_from(earlier)
        self._jitter = 1e-11
        while True:
            try:
                if self.censored:
                    covariance = model.kernel(self.features) + self._jitter * np.eye(len(u))
                    self.sites = fit_sites(covariance, low, high, self.sites)
                self.regressor = GaussianProcessRegressor(
                    model.kernel, alpha=self._jitter + self.sites.variances, optimizer=None
                ).fit(self.features, self.sites.targets)
                break
            except linalg.LinAlgError:  # rounding, with points that nearly coincide
                self._jitter *= 100

    @property
    def censored(self) -> bool:
        return not self.exact.all()

    @classmethod
    def first(cls, trends: Trends, u: Array, values: Array) -> "Kriging":
        dimension = u.shape[1]
        reduced = dimension > _MOST_UNREDUCED
        kernel = LimitStateKernel(
            dimension, trends.count, reduced, 2.5, *usual_hyperparameters(trends.count, dimension, reduced)
        )
        sizes = np.abs(values[np.isfinite(values) & (values != 0)])
        typical = float(np.median(sizes)) if len(sizes) else 1.0
        # Coordinates of zero leave the trends alone, whose slopes then give the first directions.
        model = Model(kernel, Arcsinh(), np.zeros((dimension, REDUCED_DIMENSION)) if reduced else None)
        start = cls(trends, model, u, values, typical)
        return start.restarted().tuned()

    def given(self, u: Array, values: Array, beyond: Array | None = None) -> "Kriging":
        return Kriging(self.trends, self.model, u, values, self._typical, self, beyond)

    def piece(self, beyond: Array) -> "Kriging":
        """A process for a function that has these values only at some of the points."""
        model = replace(self.model, kernel=self._usual_kernel(), compression=Arcsinh())
        return Kriging(self.trends, model, self.u, self._values, self._typical, None, beyond).retuned()

    def retuned(self) -> "Kriging":
        """With new hyperparameters alone. Too few values to test a plane would only make it sure of itself."""
        if self.exact.sum() <= self.u.shape[1] + 2:
            return self
        best = max(self.optimised(self.model), self.restarted(), key=Kriging.evidence)
        return best if best.model.directions is None else best.realigned()

    def restarted(self) -> "Kriging":
        """Optimised from the default hyperparameters."""
        return self.optimised(replace(self.model, kernel=self._usual_kernel()))

    def realigned(self) -> "Kriging":
        """Optimised in the active subspace of the present mean."""
        return self.optimised(replace(self.model, directions=self._active_directions()))

    @property
    def calls(self) -> tuple[Array, Array]:
        return self.u, self._finite(self._values)

    def leave_one_out_error(self) -> float:
        """The root mean square, in the limit state's units and as if it were not compressed."""
        inverse = linalg.cho_solve((self.regressor.L_, True), np.eye(len(self.u)))
        errors = self.regressor.alpha_ / np.diag(inverse) * self.scale * self._typical
        stretch = self.model.compression.stretch(self._finite(self._values) / self._typical)
        return float(np.sqrt(np.mean((errors * stretch * self.exact) ** 2)))

    def split(self, switches: tuple[Tail, ...]) -> "Kriging":
        return self.refitted(replace(self.model, switches=self.model.switches + switches))

    def tuned(self) -> "Kriging":
        """The likeliest of this model and its neighbours, each with its hyperparameters at their best."""
        best = self.optimised(self.model)
        if best.model.directions is not None:
            for _ in range(3):
                best = best.realigned()
        kernel = best.model.kernel
        # A term that has been turned off has no gradient to bring it back, so one trial starts afresh.
        best = max(best, best.restarted(), key=Kriging.evidence)
        for smoothness in neighbours(_SMOOTHNESS, kernel.smoothness):
            other = LimitStateKernel(**{**best.model.kernel.get_params(), "smoothness": smoothness})
            best = max(best, best.optimised(replace(best.model, kernel=other)), key=Kriging.evidence)
        for compression in best.model.compression.neighbours() if self.plateaus.pinned is None else []:
            best = max(best, best.optimised(replace(best.model, compression=compression)), key=Kriging.evidence)
        pole = None if self.plateaus.staircase else for_pole(self._finite(self._values) / self._typical)
        if pole and pole != best.model.compression:
            # It gives up the density of the values that it takes as bounds, so it loses to a model that predicts them.
            best = max(best, best.refitted(replace(best.model, compression=pole)).restarted(), key=Kriging.evidence)
        return best

    def mean(self, u: Array) -> Array:
        return self._mean_at(self._features_of(u))

    def predict(self, u: Array) -> tuple[Array, Array]:
        """The mean and the standard deviation. scikit-learn's `predict` checks its input at a cost that rivals this."""
        means, variances = [], []
        for features in self._chunks(self._features_of(u)):
            cross = self._cross(features)
            means.append(cross @ self.regressor.alpha_)
            explained = linalg.solve_triangular(self.regressor.L_, cross.T, lower=True, check_finite=False)
            variances.append(self.regressor.kernel_.diag(features) - np.einsum("ij,ij->j", explained, explained))
        floor = self.regressor.kernel_.noise + self._jitter
        return np.concatenate(means) + self.centre, np.sqrt(np.concatenate(variances).clip(floor))

    def covariance(self, u: Array) -> Array:
        return self.regressor.predict(self._features_of(u), return_cov=True)[1] + self._jitter * np.eye(len(u))

    def bounds(self, values: Array) -> tuple[Array, Array]:
        """What values of the limit state say of the quantity that is predicted."""
        low, high = self.plateaus.bounds(self._finite(values))
        low, high = self.model.compression.bounds(low / self._typical, high / self._typical)
        return low / self.scale, high / self.scale

    def errors(self, u: Array, values: Array) -> tuple[Array, Array]:
        """How far the values at new points lie above the mean, and the standard deviation there."""
        mean, deviation = self.predict(u)
        return mean.clip(*self.bounds(values)) - mean, deviation

    def likeliest_step(self, direction: Array) -> tuple[float, float, float, float]:
        """The best step across a direction: its score in standard errors, its height, and the ends of its place.

        The score is that of generalised least squares, with the process's covariance.
        """
        along = self.u @ direction
        order = np.argsort(-along)
        indicators = np.argsort(order)[:, None] <= np.arange(len(order) - 1)
        whitened = linalg.solve_triangular(self.regressor.L_, indicators, lower=True, check_finite=False)
        information = np.einsum("ij,ij->j", whitened, whitened)
        heights = np.cumsum(self.regressor.alpha_[order])[:-1] / information
        scores = np.abs(heights) * np.sqrt(information) * (np.diff(along[order]) < -1e-7)
        best = int(scores.argmax())
        return float(scores[best]), float(heights[best]), float(along[order[best + 1]]), float(along[order[best]])

    def limit_state(self, u: Array) -> Array:
        """The mean, in the limit state's own units."""
        return self._typical * self.model.compression.inverse(self.mean(u) * self.scale)

    def _finite(self, values: Array) -> Array:
        """An infinite value counts as the largest finite one."""
        largest = np.abs(self._values[np.isfinite(self._values)]).max(initial=self._typical)
        return np.nan_to_num(values, nan=np.nan, posinf=largest, neginf=-largest).clip(-1e150, 1e150)

    def _start_from(self, earlier: "Kriging") -> None:
        if earlier.model.compression == self.model.compression and earlier.plateaus.shift == self.plateaus.shift:
            rows, ratio = (
                np.flatnonzero(~earlier.exact & ~self.exact[: len(earlier.u)]),
                earlier.scale / self.scale,
            )
            self.sites.targets[rows] = (earlier.sites.targets[rows] + earlier.centre) * ratio - self.centre
            self.sites.variances[rows] = earlier.sites.variances[rows] * ratio**2

    def _cells(self, u: Array) -> Array:
        return sum((2.0**index * tail.holds(u) for index, tail in enumerate(self.model.switches)), np.zeros(len(u)))

    def _features_of(self, u: Array, cells_of: Array | None = None) -> Array:
        u = self.trends.on_steps(u)
        columns = [self.trends(u), u if self.model.directions is None else u @ self.model.directions]
        if self.model.switches:
            columns.append(self._cells(u if cells_of is None else cells_of)[:, None])
        return np.hstack(columns)

    def _chunks(self, features: Array) -> list[Array]:
        """Pieces whose covariances with the design stay in cache."""
        return np.array_split(features, len(features) * len(self.u) // _CHUNK_VALUES + 1)

    def _mean_at(self, features: Array) -> Array:
        parts = [self._cross(part) @ self.regressor.alpha_ for part in self._chunks(features)]
        return np.concatenate(parts) + self.centre

    def _cross(self, features: Array) -> Array:
        return self.regressor.kernel_(features, self.features)

    def evidence(self) -> float:
        """The log density of the values themselves, so that different compressions compare fairly."""
        relative = self._finite(self._values[self.exact]) / self._typical
        stretch = np.log(self.scale * self.model.compression.stretch(relative)).sum()
        prior = length_penalty(np.log(self.model.kernel.lengths))[0]
        return float(self.regressor.log_marginal_likelihood_value_ + self.sites.log_ratio - stretch - prior)

    def _usual_kernel(self) -> LimitStateKernel:
        kernel = self.model.kernel
        variances, lengths, noise = usual_hyperparameters(
            kernel.trends, kernel.dimension, kernel.reduced, self.censored
        )
        variances[0] = np.clip(self._slope**2, variances[0], VARIANCE_BOUNDS[1])
        return LimitStateKernel(
            kernel.dimension, kernel.trends, kernel.reduced, kernel.smoothness, variances, lengths, noise
        )

    def refitted(self, model: Model) -> "Kriging":
        return Kriging(self.trends, model, self.u, self._values, self._typical, self, self._beyond)

    def optimised(self, model: Model) -> "Kriging":
        start = self.refitted(model)
        rows = np.unique(np.linspace(0, len(self.u) - 1, _MOST_TUNING_POINTS).round().astype(int))
        lengths, alpha = slice(np.size(model.kernel.variances), -1), start.regressor.alpha[rows]
        process = GaussianProcessRegressor(model.kernel, alpha=alpha, optimizer=penalised_optimiser(lengths))
        with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):  # a term turned off is at a bound
            try:
                process.fit(start.features[rows], start.sites.targets[rows])
            except linalg.LinAlgError:
                return start
        end = start.refitted(replace(model, kernel=process.kernel_))
        # The observations that stand in for bounds were held still meanwhile, so the step may have been for the worse.
        return max(end, start, key=Kriging.evidence) if self.censored else end

    def _active_directions(self) -> Array:
        """The directions in which the mean changes most: its active subspace."""
        u, step = self.u[-100:], 1e-3
        slopes = [
            self._mean_at(self._features_of(u + shift, u)) - self._mean_at(self._features_of(u - shift, u))
            for shift in step * np.eye(u.shape[1])
        ]
        return linalg.svd(np.array(slopes), full_matrices=False)[0][:, :REDUCED_DIMENSION]


def _steep_plane(u: Array, values: Array, centre: float) -> tuple[float, float]:
    """The value at the origin and the slope of a piece, if it is far from the `centre` there. Otherwise that, and 0.

    Only a needless smooth term could make up so large an offset, and the piece would then stay uncertain.
    """
    if len(u) > u.shape[1] + 2:
        at_origin, *slopes = np.linalg.lstsq(np.column_stack([np.ones(len(u)), u]), values)[0]
        if abs(at_origin - centre) > 3 * math.sqrt(OFFSET_VARIANCE):
            return float(at_origin), float(np.linalg.norm(slopes))
    return centre, 0.0
