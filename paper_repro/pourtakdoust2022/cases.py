"""The three case studies, and what is measured on them."""

from collections.abc import Callable
from functools import cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import special, stats

import reliability_tf as rt

VARIANTS = ("MLP-LBFGS", "LSTM-LBFGS", "MLP-Adam", "LSTM-Adam", "MLP-Swish-LBFGS")
FRACTIONS = (0.0, 0.2, 0.5)
OURS = "rt.deep_pdem"
WINDOW = (0.9, 1.1)
TIME = 1.0  # at which the paper compares densities

_THETAS = np.pi / 4 + np.pi / 2 * (np.arange(2000) + 0.5) / 2000
_CURVE_POINTS = 301


class Case(NamedTuple):
    title: str
    benchmark: Callable[[], Any]
    response: str  # the label of its axis

    def grid(self, count: int = _CURVE_POINTS) -> np.ndarray:
        """The values that the response takes at `TIME`, and a third as much again on each side."""
        values = self.benchmark().response(_THETAS, TIME)
        return np.linspace(values.min() - np.ptp(values) / 3, values.max() + np.ptp(values) / 3, count)

    def mesh(self, step: float) -> tuple[np.ndarray, np.ndarray]:
        """The x and the t at which Figure 8 takes its errors."""
        start, end = WINDOW
        times = np.arange(start + step / 2, end, step)
        values = self.benchmark().response(_THETAS[:, None], times)
        return np.arange(values.min() + step / 2, values.max(), step), times

    def kolmogorov(self, cdf: Callable[[np.ndarray], np.ndarray]) -> float:
        """The grid is joined by the exact quantiles, which crowd where the density is steep, and by far tails."""
        exact, grid = self.benchmark(), self.grid(1001)
        tails = grid.mean() + np.ptp(grid) * np.linspace(-5, 5, 1001)
        x = np.concatenate([grid, tails, exact.response(_THETAS, TIME)])
        return float(np.abs(cdf(x) - exact.cdf(x, TIME)).max())

    def smoothed_pdf(self, x: np.ndarray, smoothing: float, t: float = TIME) -> np.ndarray:
        """What a perfect network would give, with a Gaussian in place of the delta."""
        gaps = (x[:, None] - self.benchmark().response(_THETAS, t)) / smoothing
        return np.exp(-(gaps**2) / 2).mean(axis=1) / (smoothing * np.sqrt(2 * np.pi))

    def own_error(self, pdf: ArrayLike, smoothing: float) -> float:
        """The area between a density on `grid` and the smoothed exact one, which is the network's error."""
        x, exact = _smoothed_on_grid(self, smoothing)
        return float(np.trapezoid(np.abs(np.asarray(pdf, float) - exact), x))

    def flat(self) -> Any:
        """The null result: a uniform distribution that knows the response's exact range at `TIME`, and nothing else."""
        values = self.benchmark().response(_THETAS, TIME)
        return stats.uniform(values.min(), np.ptp(values))

    def smoothed_cdf(self, x: np.ndarray, smoothing: float) -> np.ndarray:
        return special.ndtr((x[:, None] - self.benchmark().response(_THETAS, TIME)) / smoothing).mean(axis=1)


@cache
def _smoothed_on_grid(case: Case, smoothing: float) -> tuple[np.ndarray, np.ndarray]:
    """Hundreds of records are compared with the same few densities."""
    x = case.grid()
    return x, case.smoothed_pdf(x, smoothing)


CASES = {
    "oscillator": Case("Oscillator", rt.catalog.uncertain_oscillator, "Displacement x"),
    "free": Case("Free cantilever", rt.catalog.free_cantilever, "Tip deflection w"),
    "forced": Case("Forced cantilever", rt.catalog.forced_cantilever, "Tip deflection w"),
}
