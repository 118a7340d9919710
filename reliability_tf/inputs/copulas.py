"""Copulas, which say how two inputs go together whatever their distributions."""

import math
from dataclasses import dataclass

import numpy as np

from ..base.arrays import Array
from ..base.checks import check_choice, check_number
from .copula_families import Clayton, Family, Frank, Gaussian, Gumbel, Student, frank_tau, frank_theta
from .tails import DEEPEST

_ELLIPTICAL, _ONE_SIDED = ("gaussian", "student"), ("clayton", "gumbel")
_FAMILIES = (*_ELLIPTICAL, *_ONE_SIDED, "frank")
_SIGNS = {0: (1, 1), 90: (-1, 1), 180: (-1, -1), 270: (1, -1)}  # of the two scores, for each rotation
_LARGEST_TAU = 0.999  # chosen: beyond it, one input is all but a function of the other
_NO_TAU = 1e-14  # Gumbel's θ - 1 would round to nothing
_DEFAULT_DF, _MOST_DF = 4.0, 1000.0  # chosen: a marked dependence in the tails, and as good as Gaussian


@dataclass(frozen=True)
class Copula:
    """What `rt.copula` returns.

    Attributes:
        family: Its name.
        tau: Kendall's rank correlation of the two inputs.
        theta: The family's own parameter.
        rotation: In degrees.
        df: The degrees of freedom of Student's copula, and otherwise `None`.
    """

    family: str
    tau: float
    theta: float
    rotation: int
    df: float | None

    def with_tau(self, tau: float) -> "Copula":
        """The same copula with another `tau`. If the sign changes, Clayton's and Gumbel's reverse the first input."""
        rotation = self.rotation
        if self.family in _ONE_SIDED and (check_number(tau, "tau") < 0) != (rotation in (90, 270)):
            rotation = {0: 90, 90: 0, 180: 270, 270: 180}[rotation]
        return copula(self.family, tau=tau, rotation=rotation, df=self.df)


def copula(
    family: str,
    *,
    tau: float | None = None,
    theta: float | None = None,
    rotation: int | None = None,
    df: float | None = None,
) -> Copula:
    """The dependence of two inputs, as a value in `correlation`. The pairs that copulas join must form no cycle.

    Args:
        family: "gaussian" or "frank", in which extremes come singly; "gumbel", in which large values come together;
            "clayton", in which small ones do; or "student", in which both do.
        tau: Kendall's rank correlation, between -0.999 and 0.999.
        theta: The family's own parameter, in place of `tau`. For "gaussian" and "student" it is the correlation ρ.
        rotation: For "clayton" and "gumbel". 180 reverses both inputs, and so swaps the tails. 90 reverses the first
            input of the pair and 270 the second, which makes tau negative. The default is 0, or 90 if `tau` < 0.
        df: For "student", the degrees of freedom, from 1 to 1,000. The default is 4.

    >>> import reliability_tf as rt
    >>> rt.copula("gumbel", tau=0.5)
    Copula(family='gumbel', tau=0.5, theta=2.0, rotation=0, df=None)
    """
    family = check_choice(family.lower() if isinstance(family, str) else family, "family", _FAMILIES)
    if (tau is None) == (theta is None):
        raise TypeError("Give a copula exactly one of tau= and theta=.")
    if rotation is not None and check_number(rotation, "rotation") not in _SIGNS:
        raise ValueError(f"rotation must be 0, 90, 180 or 270 degrees, not {rotation!r}.")
    if theta is not None:
        theta = check_number(theta, "theta")
        tau = _tau(family, theta) * math.prod(_SIGNS[int(rotation or 0)])
    if abs(tau := check_number(tau, "tau")) > _LARGEST_TAU:
        raise ValueError(
            f"Kendall's tau must be between -{_LARGEST_TAU} and {_LARGEST_TAU}, but this copula's is {tau:g}. "
            "For full dependence, compute one input from the other in the limit state."
        )
    theta = _theta(family, tau) if theta is None else theta
    return Copula(family, tau, theta, _rotation(family, tau, rotation), _degrees_of_freedom(family, df))


def _tau(family: str, theta: float) -> float:
    if family in _ELLIPTICAL:
        if abs(theta) >= 1:
            raise ValueError(f"theta of a {family} copula is a correlation, so it cannot be {theta:g}.")
        return 2 / math.pi * math.asin(theta)
    if family == "frank":
        return frank_tau(theta)
    if theta < (least := int(family == "gumbel")):
        raise ValueError(
            f"theta of a {family} copula must be at least {least}, not {theta:g}. "
            "For negative dependence, give rotation=90 or 270, or a negative tau=."
        )
    return 1 - 1 / theta if family == "gumbel" else theta / (theta + 2)


def _theta(family: str, tau: float) -> float:
    if family in _ELLIPTICAL:
        return math.sin(math.pi / 2 * tau)
    if family == "frank":
        return frank_theta(tau)
    return (1 if family == "gumbel" else 2 * abs(tau)) / (1 - abs(tau))


def _rotation(family: str, tau: float, rotation: int | None) -> int:
    if rotation is None:
        return 90 if family in _ONE_SIDED and tau < 0 else 0
    if family not in _ONE_SIDED:
        if rotation in (90, 270):
            raise ValueError(f"A {family} copula takes negative dependence as a negative tau=. Leave rotation out.")
        return 0  # it is its own rotation by 180 degrees
    if tau * math.prod(_SIGNS[int(rotation)]) < 0:
        raise ValueError(
            f"A {family} copula with rotation={rotation} cannot have tau={tau:g}. "
            "A positive tau goes with the rotations 0 and 180, and a negative one with 90 and 270."
        )
    return int(rotation)


def _degrees_of_freedom(family: str, df: float | None) -> float | None:
    if df is None:
        return _DEFAULT_DF if family == "student" else None
    if family != "student":
        raise TypeError(f'Only the "student" copula has degrees of freedom. Leave df out of a {family} copula.')
    if not 1 <= check_number(df, "df") <= _MOST_DF:
        raise ValueError(f'df must be from 1 to {_MOST_DF:,.0f}, not {df!r}. Above that, use the "gaussian" copula.')
    return float(df)


class Edge:
    """The copula of a `pair`, as the distribution of the normal score of `child` given that of `parent`.

    The methods are those of the families, rotated.
    """

    def __init__(self, of: Copula, pair: tuple[str, str], parent: str) -> None:
        order = 1 if pair[0] == parent else -1
        self.parent, self.child = pair[::order]
        self._family = _family(of)
        self.is_gaussian = isinstance(self._family, Gaussian)
        self._given, self._other = _SIGNS[90 if of.family == "frank" and of.tau < 0 else of.rotation][::order]

    def quantile(self, a: Array, w: Array) -> Array:
        return self._other * self._family.quantile(*self._rotated(a, w))

    def score(self, a: Array, b: Array) -> Array:
        return self._other * self._family.score(*self._rotated(a, b))

    def log_density(self, a: Array, b: Array) -> Array:
        return self._family.log_density(*self._rotated(a, b))

    def _rotated(self, a: Array, b: Array) -> tuple[Array, Array]:
        return self._given * np.clip(a, -DEEPEST, DEEPEST), self._other * np.clip(b, -DEEPEST, DEEPEST)


def _family(of: Copula) -> Family:
    if of.df is not None:
        return Student(of.theta, of.df)
    if abs(of.tau) < _NO_TAU:
        return Gaussian(0.0)
    if of.family == "gaussian":
        return Gaussian(of.theta)
    return Clayton(of.theta) if of.family == "clayton" else (Gumbel if of.family == "gumbel" else Frank)(abs(of.theta))
