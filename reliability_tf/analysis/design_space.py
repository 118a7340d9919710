"""A design's variables, cost and constraints, on the unit cube in which the search works."""

import inspect
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
from scipy import optimize
from scipy.stats import qmc

from ..base.arrays import Array
from ..base.checks import check_identifier, check_interval, unknown_name

Constraints = Callable[..., Any] | Sequence[Callable[..., Any]] | None

MAX_VARIABLES = 50  # chosen: each costs calls at every step, and the search holds dense matrices
_STEP = 1e-6  # of a range, for the slopes that set the units of the cost and the constraints
_SLACK = 1e-5  # of a range: how far outside a constraint an optimiser may stop


class ByName:
    """A user's function, called with the variables that it takes."""

    def __init__(self, label: str, function: Callable[..., Any], names: Sequence[str]) -> None:
        if not callable(function):
            raise TypeError(f"{label} must be a function of the variables, not {function!r}.")
        self.label, self._function = label, function
        parameters = inspect.signature(function).parameters
        for name, each in parameters.items():
            if each.default is each.empty and each.kind is not each.VAR_KEYWORD and name not in names:
                raise ValueError(unknown_name(label, name, "variables", names))
        takes_all = any(each.kind is each.VAR_KEYWORD for each in parameters.values())
        self.names = [name for name in names if takes_all or name in parameters]

    def __call__(self, values: Mapping[str, float]) -> Any:
        return self._function(**{name: values[name] for name in self.names})

    def numbers(self, values: Mapping[str, float]) -> Array:
        returned = self(values)
        numbers = np.ravel(list(returned.values()) if isinstance(returned, Mapping) else returned)
        if numbers.dtype.kind not in "fiu":
            remedy = " A constraint is a margin that is at least 0 where it holds." if numbers.dtype == bool else ""
            raise TypeError(f"{self.label} must return numbers, but it returned {returned!r}.{remedy}")
        if not np.isfinite(numbers).all():
            raise ValueError(f"{self.label} is {returned} at {described(values)}. Narrow the bounds to avoid that.")
        return numbers.astype(float)


class DesignSpace:
    """A positive variable is spread by its logarithm, in which beta is nearer to linear and any range has one scale."""

    def __init__(
        self, variables: Mapping[str, tuple[float, float]], cost: Callable[..., Any], constraints: Constraints
    ) -> None:
        if not isinstance(variables, Mapping) or not variables:
            raise TypeError('variables must map names to their bounds, as in {"depth": (0.2, 0.6)}.')
        if len(variables) > MAX_VARIABLES:
            raise ValueError(f"There are {len(variables)} variables, but the limit is {MAX_VARIABLES}.")
        self.names = [check_identifier(name, "variable") for name in variables]
        self._bounds = np.array([check_interval(bounds, f"variables[{name!r}]") for name, bounds in variables.items()])
        self._cost = ByName("cost", cost, self.names)
        listed = constraints if isinstance(constraints, Sequence) else [] if constraints is None else [constraints]
        self._constraints = [ByName("constraints", each, self.names) for each in listed]
        self.middle = np.full(len(self.names), 0.5)
        self._units = slopes(self._margins, self.middle)
        if len(self._cost.numbers(self.values(self.middle))) != 1:
            raise ValueError("cost must return one number. Add its parts up.")

    def values(self, x: Array) -> dict[str, float]:
        values = {}
        for name, (low, high), share in zip(self.names, self._bounds.tolist(), x.clip(0, 1).tolist(), strict=True):
            value = low * (high / low) ** share if low > 0 else low + (high - low) * share
            values[name] = high if share > 1 - 1e-12 else low if share < 1e-12 else min(value, high)
        return values

    def cost(self, x: Array) -> float:
        return float(self._cost.numbers(self.values(x))[0])

    def margins(self, x: Array) -> Array:
        """The constraints, each about as a distance in the cube."""
        return self._margins(x) / self._units

    def allows(self, x: Array) -> bool:
        return bool((self.margins(x) >= -_SLACK).all())

    def constraints(self) -> list[dict[str, Any]]:
        """As SciPy takes them, of a point that may have more entries at its end."""
        return [{"type": "ineq", "fun": lambda x: self.margins(x[: len(self.names)])}] if len(self._units) else []

    def nearest_allowed(self, x: Array) -> Array | None:
        if not self.allows(x):
            bounds, constraints = [(0, 1)] * len(x), self.constraints()
            x = optimize.minimize(
                lambda y: (y - x) @ (y - x), x, method="SLSQP", bounds=bounds, constraints=constraints
            ).x
        return x if self.allows(x) else None

    def start(self) -> Array:
        for x in (self.middle, *self.scattered()):
            if (allowed := self.nearest_allowed(x)) is not None:
                return allowed
        raise ValueError(
            f"No design within the bounds meets the constraints. At {described(self.values(self.middle))} they are "
            f"{self._margins(self.middle).round(6).tolist()}. A constraint holds where it is at least 0."
        )

    def scattered(self) -> Array:
        """The two extreme corners, and a few points between."""
        between = qmc.Sobol(len(self.names), rng=0).random(4 if len(self.names) == 1 else 8)
        return np.vstack([2 * self.middle, 0 * self.middle, between])

    def _margins(self, x: Array) -> Array:
        return np.concatenate([np.empty(0), *(each.numbers(self.values(x)) for each in self._constraints)])


def slopes(function: Callable[[Array], Any], x: Array) -> Array:
    """The length of each value's gradient. Where that is about 0, its change over a long step stands in."""
    at_x = np.atleast_1d(function(x))
    steps = np.diag(np.where(x < 0.5, _STEP, -_STEP))
    lengths = np.linalg.norm([function(x + step) - at_x for step in steps], axis=0) / _STEP
    across = np.abs(function(x + steps.sum(axis=0) / _STEP / 10) - at_x)
    return np.where((unit := np.maximum(lengths, across)) > 0, unit, 1.0)


def described(values: Mapping[str, float]) -> str:
    return ", ".join(f"{name} = {value:.5g}" for name, value in values.items())
