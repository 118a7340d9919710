"""Cases from the literature on dependent inputs, random processes and design."""

import numpy as np
from scipy import integrate, stats

import reliability_tf as rt

_EXPONENTIALS = {"X1": stats.expon(), "X2": stats.expon(scale=1 / 3)}
FRANK = rt.Problem(
    _EXPONENTIALS, lambda X1, X2: 8 * X1 + 2 * X2 - 1, correlation={("X1", "X2"): rt.copula("frank", theta=10)}
)


def frank_pf() -> float:
    """Lebrun and Dutfoy (2009). The integrand is X1's density times the copula's chance that X2 then fails."""

    def failing(x: float) -> float:
        first, second = np.expm1(10 * np.expm1(-x)), np.expm1(10 * np.expm1(-3 * (1 - 8 * x) / 2))
        return np.exp(-x) * (first + 1) * second / (np.expm1(-10) + first * second)

    return integrate.quad(failing, 0, 1 / 8)[0]


# Haselsteiner et al. (2017): the significant wave height, and the period given that height.
SEA_STATES = {
    "Hs": stats.weibull_min(1.471, 0.8888, 2.776),
    "T": rt.conditional(
        lambda Hs: stats.lognorm(0.04 + 0.1748 * np.exp(-0.2243 * Hs), scale=np.exp(0.1 + 1.489 * Hs**0.1901))
    ),
}


def decaying_resistance() -> rt.Problem:
    """Sudret (2008). Its correlation, exp(-(lag / 10)²), has a length of 10 / √2 in our kernel."""
    load = rt.gaussian_field(
        domain=(0, 50), mean=3, std=0.5, correlation_length=10 / 2**0.5, kernel="squared_exponential", variance=0.99999
    )
    t = np.linspace(0, 50, 101)
    return rt.Problem({"R": rt.normal(mean=5, std=0.3), "S": load}, lambda R, S: R - (0.01 * t + load(S, t)).max(1))


def short_column(b: float, h: float) -> rt.Problem:
    """Kuschel and Rackwitz (1997)."""
    return rt.Problem(
        {"P": rt.normal(mean=500, std=100), "M": rt.normal(mean=2000, std=400), "Y": rt.lognormal(mean=5, std=0.5)},
        lambda P, M, Y: 1 - 4 * M / (b * h**2 * Y) - (P / (b * h * Y)) ** 2,
        correlation={("P", "M"): 0.5},
    )


def load_combination(leading: str, z: float) -> rt.Problem:
    """From Sørensen's notes on structural reliability. The load that does not lead has a lower mean."""
    means = {"Q1": 0.89, "Q2": 0.77, leading: 1.0}
    inputs = {"R": rt.lognormal(mean=1, std=0.15), "G": rt.normal(mean=1, std=0.1)}
    inputs |= {"Q1": rt.gumbel(mean=means["Q1"], std=0.2), "Q2": rt.gumbel(mean=means["Q2"], std=0.4)}
    return rt.Problem(inputs, lambda R, G, Q1, Q2: z * R - 0.4 * G - 0.6 * Q1 - 0.3 * Q2)
