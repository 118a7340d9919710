"""One input's map to and from a standard normal variable."""

from dataclasses import replace
from functools import partial
from inspect import isfunction

import numpy as np
from scipy import special, stats

from ..base.arrays import Array
from ..base.checks import is_distribution
from .discrete import DiscreteMarginal, is_discrete
from .distributions import Distribution
from .predictive import Predictive
from .quantiles import Functions, Quantiles, probability_by_bisection
from .tails import LARGEST

# Their quantiles are closed forms that keep their digits in both tails, so they need no check.
_CLOSED_FORMS = stats.norm, stats.gumbel_r, stats.gumbel_l, stats.uniform, stats.weibull_min
SOUND_FAMILIES = (*map(type, _CLOSED_FORMS), Predictive)
_REMEDY = "Give a SciPy distribution such as stats.norm(0, 1), a number, rt.iid(...) or rt.conditional(...)."


class Marginal:
    """Wraps either kind of SciPy distribution. `own` holds its functions as they are, unchecked."""

    def __init__(self, name: str, distribution: Distribution) -> None:
        family = getattr(distribution, "dist", None)
        if isinstance(distribution, stats.rv_continuous) and distribution.numargs == 0 and not _is_stock(distribution):
            family = distribution  # a histogram, or the user's own subclass, needs no freezing
        self.name, self.distribution, self.own = name, distribution, _functions(name, distribution, family)
        with np.errstate(all="ignore"):
            ends = np.array(distribution.support())
        if ends.ndim > 1:
            raise ValueError(f"Input {name!r} has array parameters. Declare one input each, or use rt.iid.")
        if not ends[0] < ends[1]:
            raise ValueError(f"Input {name!r} has invalid parameters: it has no range of values. Check their signs.")

        is_normal = isinstance(family, type(stats.norm)) or isinstance(distribution, stats.Normal)
        is_lognormal = isinstance(family, type(stats.lognorm)) and ends[0] == 0
        self._quantiles: Functions | Quantiles = self.own
        self.normal = self.lognormal = None
        if not (is_normal or is_lognormal or type(family) in SOUND_FAMILIES):
            self._quantiles = Quantiles(name, self.own, self.support())
        elif not np.isfinite(median := self.own.ppf(np.array(0.5))):
            raise ValueError(f"Input {name!r} has invalid parameters: its median is {median}. Check their signs.")
        elif is_normal:
            self.normal = self.moments()
        elif is_lognormal:
            self.lognormal = float(np.log(median)), float(np.log(self.own.isf(special.ndtr(-4.0)) / median)) / 4

    @property
    def is_elementary(self) -> bool:
        """Whether it is a normal variable or the exponential of one."""
        return bool(self.normal or self.lognormal)

    @property
    def _mended_body(self) -> bool:
        return isinstance(self._quantiles, Quantiles) and not self._quantiles.sound_body

    def moments(self) -> tuple[float, float]:
        """The mean and the standard deviation."""
        if self._mended_body and not self.own.states_cdf:  # SciPy would integrate its own wrong quantiles
            u = np.linspace(-8, 8, 16_001)
            x, weights = self.from_standard(u), special.softmax(-(u**2) / 2)
            return float(weights @ x), float(np.sqrt(weights @ (x - weights @ x) ** 2))
        std = getattr(self.distribution, "std", None) or self.distribution.standard_deviation
        return float(self.distribution.mean()), float(std())

    def support(self) -> tuple[float, float]:
        low, high = self.distribution.support()
        return float(low), float(high)

    def sample(self, shape: tuple[int, ...], rng: np.random.Generator) -> Array:
        """Drawn directly, which for most families is many times faster than by way of a normal variable."""
        if self.normal:
            return rng.normal(*self.normal, shape)
        if self.lognormal or self._mended_body:
            return self.from_standard(rng.standard_normal(shape))
        if hasattr(self.distribution, "rvs"):
            return self._finite(self.distribution.rvs(size=shape, random_state=rng))
        return self._finite(self.distribution.sample(shape, rng=rng))

    def from_standard(self, u: Array) -> Array:
        if self.normal:
            return self.normal[0] + self.normal[1] * u
        if self.lognormal:
            return np.exp(np.minimum(self.lognormal[0] + self.lognormal[1] * u, np.log(LARGEST)))
        return self._finite(self._quantiles.from_standard(u), np.isnan(u))

    def to_standard(self, x: Array) -> Array:
        if self.normal:
            return (x - self.normal[0]) / self.normal[1]
        return self._quantiles.to_standard(x)

    def log_density(self, x: Array) -> Array:
        with np.errstate(all="ignore"):
            return np.where(np.isinf(x), -np.inf, self.distribution.logpdf(x))

    def _finite(self, x: Array, excused: Array | bool = False) -> Array:
        """The check of the quantiles is at a few points, and a fault can lie between them."""
        if not (np.isfinite(x) | excused).all():
            raise ValueError(
                f"Input {self.name!r} gave a value that is infinite or NaN, at a probability between 0 and 1. "
                "Check its parameters; in a subclass, mend _ppf and _rvs or leave them out."
            )
        return x


OwnMarginal = Marginal | DiscreteMarginal


def marginal_of(name: str, distribution: Distribution) -> OwnMarginal:
    _check_parameters(name, distribution)
    return (DiscreteMarginal if is_discrete(distribution) else Marginal)(name, distribution)


def _functions(name: str, distribution: Distribution, family: object) -> Functions:
    each = distribution
    if isinstance(family, stats.rv_continuous):

        def states(*methods: str) -> bool:  # these are the names by which SciPy documents subclassing
            return any(getattr(type(family), method) is not getattr(stats.rv_continuous, method) for method in methods)

        states_pdf, states_cdf = states("_pdf", "_logpdf", "pdf"), states("_cdf", "cdf")
        states_ppf = states("_ppf", "ppf")
        custom = states_ppf and not type(family).__module__.startswith("scipy.")
        own = Functions(each.cdf, each.sf, each.ppf, each.isf, each.pdf, states_pdf, states_cdf or states_ppf, custom)
        if states_pdf or states_cdf:
            return own
        return replace(
            own, cdf=partial(probability_by_bisection, own, -1), sf=partial(probability_by_bisection, own, 1)
        )
    if hasattr(distribution, "iccdf") and not isinstance(distribution, type):
        return Functions(each.cdf, each.ccdf, each.icdf, each.iccdf, each.pdf)
    raise TypeError(f"Input {name!r} is {_describe(distribution)}. {_REMEDY}")


def _check_parameters(name: str, distribution: Distribution) -> None:
    for value in (*getattr(distribution, "args", ()), *getattr(distribution, "kwds", {}).values()):
        if is_distribution(value):
            raise TypeError(
                f"Input {name!r} has a parameter that is itself a distribution. Declare that parameter as an input of "
                "its own, and this one as rt.conditional(lambda parameter: ...)."
            )
        if isinstance(value, str) or value is None:
            raise TypeError(f"Input {name!r} has the parameter {value!r}, which is not a number.")


def _is_stock(family: stats.rv_continuous) -> bool:
    return getattr(stats, family.name, None) is family


def _describe(value: object) -> str:
    if isinstance(value, stats.rv_continuous | stats.rv_discrete):
        return f"the family stats.{value.name}, without its parameters"
    if hasattr(value, "predictive"):
        return "a whole fit, and not its .distribution or its .predictive"
    return "a function, which needs rt.conditional" if isfunction(value) else f"of type {type(value).__name__}"
