"""Problems with a switch in one input's tail, a kink or a plateau, with Pf from a closed form or quadrature."""

from collections.abc import Callable
from typing import Any

import numpy as np
from known_problems import Known
from scipy import integrate, stats

import reliability_tf as rt

U = stats.norm()
PLANE = {"a": U, "b": U}
_MEMBER = {"R": stats.norm(10, 1), "G": stats.norm(4, 1), "A": stats.norm(5, 1)}
_CHANCE = stats.uniform()
_USUAL, _ACCIDENT = U.sf(6 / np.sqrt(2)), U.sf(1 / np.sqrt(3))  # Pf without and with the load A


def _mixed(*parts: tuple[float, float], otherwise: float) -> float:
    return sum(share * pf for share, pf in parts) + (1 - sum(share for share, _ in parts)) * otherwise


def _over_normal(function: Callable[[float], float], low: float = -9, high: float = 9) -> float:
    return integrate.quad(lambda v: U.pdf(v) * function(v), low, high, epsabs=0, epsrel=1e-9, limit=400)[0]


def _member(switch: Callable[[Any], Any], chance: Any = _CHANCE, **options: Any) -> rt.Problem:
    return rt.Problem({**_MEMBER, "c": chance}, lambda R, G, A, c: R - G - A * switch(c), **options)


def _digits(values: np.ndarray, digits: int) -> np.ndarray:
    return np.array([float(f"{value:.{digits}g}") for value in values])


def switches() -> dict[str, Known]:
    def given_c(c: float, load: float) -> float:  # with G and c correlated at 0.6
        return U.sf((6 - 0.6 * c - 5 * load) / np.sqrt(1.64 + load))

    one_in_1000 = _mixed((1e-3, _ACCIDENT), otherwise=_USUAL)
    return {
        "accidental load": Known(_member(lambda c: c < 1e-3), one_in_1000),
        "in the upper tail": Known(_member(lambda c: c > 0.999), one_in_1000),
        "on a normal input": Known(_member(lambda c: c > 3.5, U), _mixed((U.sf(3.5), _ACCIDENT), otherwise=_USUAL)),
        "one in a million": Known(_member(lambda c: c < 2e-6), _mixed((2e-6, _ACCIDENT), otherwise=_USUAL)),
        "one in ten": Known(_member(lambda c: c < 0.1), _mixed((0.1, _ACCIDENT), otherwise=_USUAL)),
        "two switches": Known(
            rt.Problem(
                {**_MEMBER, "c": _CHANCE, "e": _CHANCE}, lambda R, G, A, c, e: R - G - A * (c < 1e-3) - 4 * (e > 0.998)
            ),
            _mixed(
                (1e-3 * 0.998, _ACCIDENT),
                (0.999 * 2e-3, U.sf(2 / np.sqrt(2))),
                (2e-6, U.sf(-3 / np.sqrt(3))),
                otherwise=_USUAL,
            ),
        ),
        "two in one tail": Known(
            _member(lambda c: 0.5 * (c < 1e-3) + 0.5 * (c < 1e-4)),
            _mixed((1e-4, _ACCIDENT), (9e-4, U.sf(3.5 / 1.5)), otherwise=_USUAL),
        ),
        "a load with mean zero": Known(
            rt.Problem({**_MEMBER, "c": _CHANCE}, lambda R, G, A, c: R - G - 4 * (A - 5) * (c < 1e-3)),
            _mixed((1e-3, U.sf(6 / np.sqrt(18))), otherwise=_USUAL),
        ),
        "a flag in the tail": Known(
            rt.Problem({**_MEMBER, "c": _CHANCE}, lambda R, G, c: np.where(c < 1e-4, -1.0, R - G)),
            _mixed((1e-4, 1), otherwise=_USUAL),
        ),
        "correlated with a load": Known(
            _member(lambda c: c < -3, U, correlation={("G", "c"): 0.6}),
            _over_normal(lambda c: given_c(c, 1), high=-3) + _over_normal(lambda c: given_c(c, 0), low=-3),
        ),
        "in a vector of 16": Known(
            rt.Problem({"x": rt.iid(U, 16)}, lambda x: 4 - x[:, 1:].sum(axis=1) / np.sqrt(15) - 3 * (x[:, 0] > 3.2)),
            _mixed((U.sf(3.2), U.sf(1)), otherwise=U.sf(4)),
        ),
        "in one mode of a system": Known(
            rt.Problem(
                {**_MEMBER, "c": _CHANCE, "w": U},
                rt.series(strength=lambda R, G, A, c: R - G - A * (c < 1e-3), sway=lambda w: 4 - w),
            ),
            1 - (1 - one_in_1000) * U.cdf(4),
        ),
        "on a curved margin": Known(
            rt.Problem({**PLANE, "c": _CHANCE}, lambda a, b, c: 4 - a + 0.3 * np.sin(b) - 3 * (c < 1e-3)),
            _over_normal(lambda b: _mixed((1e-3, U.sf(1 + 0.3 * np.sin(b))), otherwise=U.sf(4 + 0.3 * np.sin(b)))),
        ),
        "a ramp in the tail": Known(
            rt.Problem({**PLANE, "c": U}, lambda a, c: 4 - a - 8 * np.maximum(c - 3.2, 0)),
            U.cdf(3.2) * U.sf(4) + _over_normal(lambda c: U.sf(4 - 8 * (c - 3.2)), low=3.2),
        ),
        "a switch on a sum": Known(
            rt.Problem({**PLANE, "c": U}, lambda a, b, c: 4 - a - 3 * (0.6 * b + 0.8 * c > 3)),
            _mixed((U.sf(3), U.sf(1)), otherwise=U.sf(4)),
        ),
    }


def kinks_and_plateaus() -> dict[str, Known]:
    def plane(function: Callable[..., Any], pf: float = U.sf(5 / np.sqrt(2))) -> Known:
        return Known(rt.Problem(PLANE, function), pf)

    def summed(digits: int, half_step: float) -> Known:
        inputs = {"a": stats.norm(300, 8), "b": stats.norm(0, 4)}
        return Known(
            rt.Problem(inputs, lambda a, b: 330 - _digits(a + b, digits)), U.sf((30 - half_step) / np.sqrt(80))
        )

    five = {"x": rt.iid(U, 5)}
    return {
        "least of two": plane(lambda a, b: np.minimum(3 - a, 3.2 - b), 1 - U.cdf(3) * U.cdf(3.2)),
        "greatest of two": plane(lambda a, b: np.maximum(2 - a, 2 - b), U.sf(2) ** 2),
        "sum of absolute values": plane(
            lambda a, b: 5 - np.abs(a) - np.abs(b), 1 - (1 - 2 * U.sf(5 / np.sqrt(2))) ** 2
        ),
        "least of five": Known(rt.Problem(five, lambda x: (3.5 - x).min(axis=1)), 1 - U.cdf(3.5) ** 5),
        "floor, one variable": Known(rt.Problem({"a": U}, lambda a: np.floor(4 - a)), U.sf(3)),
        "floor, five variables": Known(rt.Problem(five, lambda x: np.floor(8 - x.sum(axis=1))), U.sf(7 / np.sqrt(5))),
        "clipped at zero": plane(lambda a, b: np.maximum(5 - a - b, 0)),
        "saturated": plane(lambda a, b: np.clip(5 - a - b, -0.5, 0.5)),
        "pass or fail": plane(lambda a, b: np.where(a + b < 5, 1.0, 0.0)),
        "pass or fail, curved": plane(
            lambda a, b: np.sign(3 - a - 0.2 * b**2), _over_normal(lambda b: U.sf(3 - 0.2 * b**2))
        ),
        "pass or fail, five variables": Known(
            rt.Problem(five, lambda x: np.sign(6 - x.sum(axis=1))), U.sf(6 / np.sqrt(5))
        ),
        "a flag on failure": plane(lambda a, b: np.where(a + b < 5, 8 - a - b, -1.0)),
        "response to 3 digits": summed(3, 0.5),
        "response to 4 digits": summed(4, 0.05),
        "response to 6 digits": summed(6, 0.0005),
        "margin to 3 digits": plane(lambda a, b: _digits(5 - a - b, 3)),
    }
