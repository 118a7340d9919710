"""An input's distribution from measurements of it."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from ..base.arrays import Array
from ..base.checks import check_choice, listing
from ..base.display import Tabulated
from ..base.errors import warn
from .distributions import Distribution
from .fit_families import FAMILIES
from .measurements import checked_measurements, positions

_TAIL = 1e-4  # the probability at which the families' quantiles are shown: that of an ordinary design value
_PLAUSIBLE = 0.05  # an Akaike weight. Chosen, as the usual level of a test
_REJECTED = 1.5  # Anderson and Darling's A² with two fitted parameters; a right family exceeds it once in 1,000 times
_LEAST_GAMMA_COV = 1e-4  # below it the gamma's likelihood loses its digits, and it equals the normal


@dataclass(frozen=True)
class FittedFamily:
    """One line of a fit's ranking.

    Attributes:
        family: Its name.
        distribution: With the parameters of greatest likelihood.
        aic: Akaike's information criterion. The least is best.
        weight: Its Akaike weight, which is its share of the support that the measurements give to these families.
        anderson_darling: The statistic A², of how far the measurements are from it. Above 0.75 is doubtful.
    """

    family: str
    distribution: Distribution
    aic: float
    weight: float
    anderson_darling: float


@dataclass(frozen=True, repr=False, eq=False)
class Fit(Tabulated):
    """What `rt.fit` returns. Printing it shows the ranking.

    Attributes:
        values: The measurements.
        ranking: The families, best first.
        message: What the measurements can and cannot say.
    """

    values: Array
    ranking: tuple[FittedFamily, ...]
    message: str
    method = "Fit by maximum likelihood"

    @property
    def family(self) -> str:
        """The name of the best family."""
        return self.ranking[0].family

    @property
    def distribution(self) -> Distribution:
        """The best fit, as if its parameters were known. With few measurements its tails are too short."""
        return self.ranking[0].distribution

    @cached_property
    def predictive(self) -> Distribution:
        """The distribution of one more measurement, in the best family, with the uncertainty of its parameters."""
        return FAMILIES[self.family].predictive(self.values)

    def _rows(self) -> list[tuple[str, str]]:
        def row(distribution: Distribution, *first: str) -> str:
            numbers = distribution.mean(), distribution.std(), distribution.ppf(_TAIL), distribution.isf(_TAIL)
            return "".join(f"{cell:>12}" for cell in (*first, *(f"{number:.5g}" for number in numbers)))

        heads = "weight", "A²", "mean", "std", f"{_TAIL:.2%} below", f"{_TAIL:.2%} above"
        return [
            ("family", "".join(f"{head:>12}" for head in heads)),
            *(
                (it.family, row(it.distribution, f"{it.weight:.0%}", f"{it.anderson_darling:.2f}"))
                for it in self.ranking
            ),
            ("predictive", row(self.predictive, "", "")),
            ("message", self.message),
        ]


def fit(values: ArrayLike, families: Iterable[Any] | None = None) -> Fit:
    """Fit families of distributions to independent measurements, and rank them by Akaike's criterion.

    The result's `distribution` and `predictive` can both be inputs of a problem. Prefer `predictive`, which allows for
    how few the measurements were. Neither allows for the uncertainty in the choice of family, which decides the far
    tail.

    Args:
        values: From 3 to a million numbers. One that is missing is an error, and is never dropped.
        families: Any of "normal", "lognormal", "gumbel", "weibull" and "gamma", which are those of `rt.normal` and its
            kin. By default, all that can take these values.

    >>> import reliability_tf as rt
    >>> fitted = rt.fit([365, 347, 354, 362, 348], families=["normal"])
    >>> print(f"{fitted.distribution.ppf(0.001):.0f} {fitted.predictive.ppf(0.001):.0f}")
    333 292
    """
    x = checked_measurements(values)
    x.flags.writeable = False
    names, left_out = _suitable(x, families)
    fitted = [FAMILIES[name].fitted(x) for name in names]
    with np.errstate(all="ignore"):
        aics = np.array([4 - 2 * each.logpdf(x).sum() for each in fitted])  # each has two parameters
        distances = [_anderson_darling(each, x) for each in fitted]
    lines = map(FittedFamily, names, fitted, aics.tolist(), special.softmax(-aics / 2).tolist(), distances)
    ranking = tuple(sorted(lines, key=lambda line: line.aic))
    said = [*left_out, _extrapolation(x, ranking)]
    if (best := ranking[0]).anderson_darling > _REJECTED:
        said.insert(
            0, f"The best family, {best.family}, does not fit the measurements: A² is {best.anderson_darling:.3g}."
        )
        warn(f"{said[0]} Look in rt.plot_fit for outliers, coarse rounding or two populations.")
    return Fit(x, ranking, " ".join(said))


def _suitable(x: Array, families: Any) -> tuple[list[str], list[str]]:
    """The names to fit, and a sentence on any that were left out. One that was asked for is never left out."""
    if families is None:
        asked = list(FAMILIES)
    else:
        asked = [families] if isinstance(families, str) or not isinstance(families, Iterable) else list(families)
        asked = list(dict.fromkeys(map(_name, asked)))
    if not asked:
        raise ValueError(f"families is empty. Name some of {listing(FAMILIES)}, or leave it out.")
    unsuited, reason = [], ""
    if len(wrong := np.flatnonzero(x <= 0)):
        unsuited = [name for name in asked if FAMILIES[name].positive]
        reason = f"the measurements are not positive at {positions(wrong)}"
    elif "gamma" in asked and x.std() < _LEAST_GAMMA_COV * x.mean():
        unsuited, reason = ["gamma"], "with so little scatter it is the normal"
    if unsuited and families is not None:
        raise ValueError(f"{listing(unsuited)} cannot be fitted, since {reason}. Choose another family.")
    left_out = [f"{listing(unsuited)} could not be fitted, since {reason}."] if unsuited else []
    return [name for name in asked if name not in unsuited], left_out


def _name(family: Any) -> str:
    """Ours, for SciPy's family or its name too."""
    name = str(getattr(family, "name", getattr(family, "__name__", family))).lower()
    return check_choice({each.scipy_name: own for own, each in FAMILIES.items()}.get(name, name), "families", FAMILIES)


def _anderson_darling(distribution: Distribution, x: Array) -> float:
    n, ordered = len(x), np.sort(x)
    logs = distribution.logcdf(ordered) + distribution.logsf(ordered[::-1])
    return float(-n - np.mean((2 * np.arange(n) + 1) * logs))


def _extrapolation(x: Array, ranking: tuple[FittedFamily, ...]) -> str:
    said = (
        f"The {len(x):,} measurements, from {x.min():.5g} to {x.max():.5g}, show nothing rarer than about 1 in "
        f"{len(x):,}. Beyond that the tail is extrapolated, and depends on the family."
    )
    if len(plausible := [line.family for line in ranking if line.weight >= _PLAUSIBLE]) > 1:
        said += f" They do not decide between {listing(plausible)}: compare Pf under each, with families=."
    return said
