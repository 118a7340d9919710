"""What the network sees of the random inputs, whatever their units and however long their tails."""

from typing import Any, NamedTuple

import numpy as np

from ...base.arrays import Array
from ...inputs.joint import AnyMarginal
from ...inputs.limits import span
from ..dynamics import Dynamics
from .sample import REACH, spread

_STANDARD = np.linspace(-REACH, REACH, 39)  # a quarter of a standard deviation apart
_WIDTHS = 10.0 ** np.arange(1, -6.5, -0.5)  # in interquartile ranges: from straight to logarithmic
_STRAIGHT = 1e4  # a width at which asinh is a straight line
_QUARTILE = 0.675  # of the standard normal distribution
# In the correlation with a normal variable. Chosen: a warp that gains less would only bend a response that may be
# simple in the variable as it is.
_LARGEST_ERROR_RATIO = 0.01


class Features(NamedTuple):
    """Each variable enters the neurons as (asinh((value - origin) / width) - centre) / scale.

    That is a straight line for a large `width`, and a logarithm for a small one. Each variable, and then the initial
    value, also has a skip connection, (value - skip_centre) / skip_scale, so that a load enters exactly.
    """

    origin: Array
    width: Array
    centre: Array
    scale: Array
    skip_centre: Array
    skip_scale: Array

    def warped(self, columns: Any, asinh: Any = np.arcsinh) -> Any:
        """For variables of shape `(n, dimension)`, in NumPy or in TensorFlow."""
        return (asinh((columns - self.origin) / self.width) - self.centre) / self.scale

    def skip(self, variables: Array, initial: Array) -> Array:
        """Shape `(n, dimension + 2)`, with a constant first."""
        scaled = (np.column_stack([variables.T, initial]) - self.skip_centre) / self.skip_scale
        return np.column_stack([np.ones(len(initial)), scaled])


def choose_features(dynamics: Dynamics, rng: np.random.Generator) -> Features:
    inputs = dynamics.inputs
    origin, width = np.empty((2, inputs.dimension))
    for name, marginal in inputs.joint.marginals.items():
        origin[inputs.joint.columns[name]], width[inputs.joint.columns[name]] = _warp(marginal)
    variables = dynamics.from_standard(rng.standard_normal((1024, inputs.dimension)).clip(-REACH, REACH))
    warped = np.arcsinh((variables.T - origin) / width)
    plain = np.column_stack([variables.T, dynamics.initial(variables)])
    scale = np.where(spread(plain) > 0, spread(plain), np.where(np.ptp(plain, axis=0) > 0, np.ptp(plain, axis=0), 1))
    deviations = warped.std(axis=0)
    for name in inputs.joint.discrete:  # nearly all of its samples may have one value
        columns, ends = inputs.joint.columns[name], span(inputs.joint.marginals[name], _QUARTILE)
        deviations[columns] = np.ptp([np.arcsinh((end - origin[columns]) / width[columns]) for end in ends], axis=0)
    return Features(origin, width, warped.mean(axis=0), deviations, np.median(plain, axis=0), scale)


def _warp(marginal: AnyMarginal) -> tuple[float, float]:
    """The origin and width that make the variable most like a normal one."""
    values = marginal.from_standard(_STANDARD)
    (lower, upper), median = span(marginal, _QUARTILE), marginal.from_standard(np.zeros(1))[0]

    def normality(warp: tuple[float, float]) -> float:
        return float(np.corrcoef(np.arcsinh((values - warp[0]) / warp[1]), _STANDARD)[0, 1])

    straight = median, _STRAIGHT * (upper - lower)
    origins = [median, *filter(np.isfinite, marginal.support())]
    best = max(((origin, share * (upper - lower)) for origin in origins for share in _WIDTHS), key=normality)
    return best if normality(best) > normality(straight) + _LARGEST_ERROR_RATIO else straight
