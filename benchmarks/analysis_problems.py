"""Problems whose sensitivities, or whose Pf given some evidence, are known by closed forms or quadrature."""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np
from scipy import integrate, special, stats

import reliability_tf as rt

U = stats.norm()


def _integral(function: Callable[[float], float], low: float, high: float) -> float:
    return integrate.quad(function, low, high, epsabs=0, epsrel=1e-11, limit=200)[0]


class Parametric(NamedTuple):
    """`pf` takes the parameters, in the order of `values`."""

    problem: rt.Problem
    pf: Callable[..., float]
    values: Mapping[tuple[Any, str], float]

    def derivatives(self) -> dict[tuple[Any, str], tuple[float, float]]:
        """Of beta and of Pf, by central differences of the exact Pf."""
        at, found = np.array(list(self.values.values()), float), {}
        for key, step in zip(self.values, 1e-5 * np.eye(len(at)), strict=True):
            ends = np.array([self.pf(*at - step), self.pf(*at + step)])
            found[key] = np.diff(-special.ndtri(ends))[0] / 2e-5, np.diff(ends)[0] / 2e-5
        return found


def _moments(**inputs: tuple[float, float]) -> dict[tuple[Any, str], float]:
    return {(name, kind): pair[i] for name, pair in inputs.items() for i, kind in enumerate(("mean", "std"))}


def _lognormals(mean_r: float, std_r: float, mean_s: float, std_s: float, k: float, correlation: float) -> float:
    var_r, var_s = np.log1p((std_r / mean_r) ** 2), np.log1p((std_s / mean_s) ** 2)
    covariance = np.log1p(correlation * std_r / mean_r * std_s / mean_s)
    return U.sf((np.log(k * mean_r / mean_s) - (var_r - var_s) / 2) / np.sqrt(var_r + var_s - 2 * covariance))


def _uniform(mean_r: float, std_r: float, mean_s: float, std_s: float) -> float:
    half = 3**0.5 * std_r
    return _integral(lambda r: U.sf((r - mean_s) / std_s), mean_r - half, mean_r + half) / (2 * half)


def _weibull_and_exponential(mean_r: float, std_r: float, mean_s: float, std_s: float) -> float:
    strength, least = rt.weibull(mean=mean_r, std=std_r), mean_s - std_s
    return _integral(lambda t: np.exp(-t) * strength.cdf(least + std_s * t), 0, 60)


def _two_modes(kind: str, first: float, second: float) -> Parametric:
    """Both modes feel the load b, and the second also its own c."""

    def pf(mean_b: float, std_b: float, mean_c: float, std_c: float, p: float, q: float) -> float:
        start = (p - mean_b) / std_b

        def second_fails(u: float) -> float:
            return U.pdf(u) * U.sf((q - mean_b - std_b * u - mean_c) / std_c)

        return (
            _integral(second_fails, start, 12)
            if kind == "parallel"
            else U.sf(start) + _integral(second_fails, -12, start)
        )

    system = getattr(rt, kind)(first=lambda p, b: p - b, second=lambda q, b, c: 100 * (q - b - c))
    problem = rt.Problem({"b": U, "c": rt.normal(mean=0, std=2), "p": first, "q": second}, system)
    return Parametric(problem, pf, _moments(b=(0, 1), c=(0, 2)) | {("p", "value"): first, ("q", "value"): second})


def _clayton(tau: float) -> float:
    """Both inputs lie below their 2% quantiles, which is the copula's own value there."""
    theta = 2 * tau / (1 - tau)
    return (2 * 0.02**-theta - 1) ** (-1 / theta)


SENSITIVITIES = {
    "correlated lognormals": Parametric(
        rt.Problem(
            {"R": rt.lognormal(mean=5, std=5), "S": rt.lognormal(mean=1, std=1), "k": 1.0},
            lambda R, S, k: k * R - S,
            correlation={("R", "S"): 0.5},
        ),
        _lognormals,
        _moments(R=(5, 5), S=(1, 1)) | {("k", "value"): 1, (("R", "S"), "correlation"): 0.5},
    ),
    "uniform strength": Parametric(
        rt.Problem({"R": rt.uniform(4, 6), "S": rt.normal(mean=2, std=0.7)}, lambda R, S: R - S),
        _uniform,
        _moments(R=(5, 3**-0.5), S=(2, 0.7)),
    ),
    "Weibull strength, shifted exponential load": Parametric(
        rt.Problem({"R": rt.weibull(mean=10, std=1.5), "S": stats.expon(2, 0.5)}, lambda R, S: R - S),
        _weibull_and_exponential,
        _moments(R=(10, 1.5), S=(2.5, 0.5)),
    ),
    "series, one mode minor": _two_modes("series", 3.0, 8.3),
    "parallel": _two_modes("parallel", 3.0, 5.0),
    "sum of 50 variables": Parametric(
        rt.Problem({"x": rt.iid(rt.normal(mean=1, std=0.5), 50), "c": 66.0}, lambda x, c: c - x.sum(axis=1)),
        lambda mean, std, c: U.sf((c - 50 * mean) / std / 50**0.5),
        _moments(x=(1, 0.5)) | {("c", "value"): 66},
    ),
    "thin band": Parametric(
        rt.Problem({"x": rt.iid(U, 2), "c": 3.5}, lambda x, c: np.abs(x.sum(axis=1) - c) - 0.2),
        lambda mean, std, c: -np.diff(U.sf((c + np.array([-0.2, 0.2]) - 2 * mean) / std / 2**0.5))[0],
        _moments(x=(0, 1)) | {("c", "value"): 3.5},
    ),
    "Clayton copula": Parametric(
        rt.Problem(
            {"a": U, "b": U},
            lambda a, b: np.maximum(a, b) - U.ppf(0.02),
            correlation={("a", "b"): rt.copula("clayton", tau=0.3)},
        ),
        _clayton,
        {(("a", "b"), "tau"): 0.3},
    ),
}


class Updated(NamedTuple):
    problem: rt.Problem
    evidence: Mapping[str, Any]
    pf: float


def _given(density: Callable[[float], float], fails: Callable[[float], float], low: float, high: float) -> float:
    return _integral(lambda x: density(x) * fails(x), low, high) / _integral(density, low, high)


def specimens(values: list[float]) -> Updated:
    """The strength and each specimen scatter by 17.5 about a mean that is known to within 10."""
    problem = rt.Problem({"mu": rt.normal(mean=350, std=10), "z": U}, lambda mu, z: mu + 17.5 * z - 304.15)
    variance = 1 / (10**-2 + len(values) * 17.5**-2)
    mean = variance * (350 * 10**-2 + sum(values) * 17.5**-2)
    evidence = {"log_likelihood": lambda mu: stats.norm.logpdf(values, mu[:, None], 17.5).sum(axis=1)}
    return Updated(problem, evidence, U.cdf((304.15 - mean) / np.sqrt(variance + 17.5**2)))


def linear(size: int, count: int, error: float, capacity: float) -> Updated:
    """Neighbouring inputs are measured in `count` sums, and the load is the sum of all."""
    sums = np.repeat(np.eye(count + 1), -(-size // (count + 1)), axis=1)[:count, :size]
    measured = 0.5 * np.sqrt(sums.sum(axis=1))
    gain = sums.T @ np.linalg.inv(sums @ sums.T + error**2 * np.eye(count))
    mean, variance = (gain @ measured).sum(), (np.eye(size) - gain @ sums).sum()
    problem = rt.Problem({"x": rt.iid(U, size)}, lambda x: capacity - x.sum(axis=1))
    evidence = {"log_likelihood": lambda x: -np.sum((x @ sums.T - measured) ** 2, axis=1) / (2 * error**2)}
    return Updated(problem, evidence, U.sf((capacity - mean) / variance**0.5))


_BAR = rt.Problem({"R": rt.normal(mean=7, std=1), "S": rt.normal(mean=5, std=1)}, lambda R, S: R - S)
_PLANE = {"a": U, "b": U}
_CRACKS = np.arange(40)

UPDATES = {
    "proof load": Updated(
        _BAR, {"observed": lambda R: 6 - R}, _given(lambda r: U.pdf(r - 7), lambda r: U.sf(r - 5), 6, 16)
    ),
    "five specimens": specimens([365, 347, 354, 362, 348]),
    "evidence of 1e-9": Updated(
        rt.Problem(_PLANE, lambda a, b: 9 - a - b),
        {"observed": lambda a: 6 - a},
        _given(U.pdf, lambda a: U.sf(9 - a), 6, 12),
    ),
    "sharp likelihood, small Pf": linear(4, 3, 1e-4, 7.0),
    "two modes": Updated(
        rt.Problem(_PLANE, lambda a, b: 1.5 + a - b),
        {"log_likelihood": lambda a: -(((a + 0.5) ** 2 - 2.25) ** 2) / 2e-4},  # a is -2 or 1, and -2 fails
        sum(
            _integral(lambda a: U.pdf(a) * U.pdf(((a + 0.5) ** 2 - 2.25) / 0.01) * U.sf(1.5 + a), at - 0.1, at + 0.1)
            for at in (-2, 1)
        )
        / sum(
            _integral(lambda a: U.pdf(a) * U.pdf(((a + 0.5) ** 2 - 2.25) / 0.01), at - 0.1, at + 0.1) for at in (-2, 1)
        ),
    ),
    "curved ridge": Updated(
        rt.Problem(_PLANE, lambda b: 2.2 - b),
        {"log_likelihood": lambda a, b: -((a + b**2 / 2 - 1) ** 2) / (2 * 0.05**2)},
        _integral(lambda b: U.pdf(b) * U.pdf((1 - b**2 / 2) / np.hypot(1, 0.05)), 2.2, 8)
        / _integral(lambda b: U.pdf(b) * U.pdf((1 - b**2 / 2) / np.hypot(1, 0.05)), -8, 8),
    ),
    "an event and a measurement": Updated(
        _BAR,
        {"observed": lambda R: 8 - R, "log_likelihood": lambda R: U.logpdf((R - 7.8) / 0.2)},
        _given(lambda r: U.pdf(r - 7) * U.pdf((r - 7.8) / 0.2), lambda r: U.sf(r - 5), 8, 11),
    ),
    "hidden second region": Updated(
        rt.Problem(_PLANE, lambda a, b: np.minimum(4.5 - b, np.exp(-3 * b) * 1e3 * (4 + b) + 0 * a)),
        {"log_likelihood": lambda a: U.logpdf((a - 1) / 0.1)},
        U.sf(4.5) + U.sf(4),
    ),
    "a count that was inspected": Updated(
        rt.Problem({"cracks": stats.poisson(3), "S": U}, lambda cracks, S: 4 - 0.4 * cracks - S),
        {"log_likelihood": lambda cracks: stats.binom.logpmf(2, cracks, 0.7)},
        stats.poisson.pmf(_CRACKS, 0.9) @ U.sf(4 - 0.4 * (2 + _CRACKS)),  # those not found are Poisson too
    ),
    "50 variables, 4 measurements": linear(50, 4, 0.3, 17.0),
}
