"""The limit-state function on a network in training, with or without corrections to its solution."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from functools import partial

import numpy as np

from ...base.arrays import Array
from ...equations.points import Derivative
from ...equations.solution import ROW, Evaluator, Solution
from ...execution.samples import Samples
from ...inputs.inputs import Inputs
from ...networks.taylor import Order
from ...problem.limit_state import as_values
from ...problem.problem import Problem
from .ansatz import Ansatz
from .context import Context
from .system import difference_step, net_at

Change = Callable[[Array, tuple[Order, ...], np.ndarray], Array]

_GATHERED = 64  # rows of weights at a time, so that they stay in cache


class StandardLimitState(ABC):
    """g(u), in standard normal space. It is NaN where it reads outside the domain, as a search's far samples may.

    `undefined` holds the likeliest such u that `problem` has met.
    """

    def __init__(self, inputs: Inputs) -> None:
        self._inputs = inputs
        self.undefined: Array = np.empty((0, inputs.dimension))

    def __call__(self, u: Array) -> Array:
        return self.of(self._inputs.from_standard(u))

    @abstractmethod
    def of(self, samples: Samples) -> Array: ...

    def problem(self) -> Problem:
        """With NaN as safe. It is for searches; whoever reports a Pf must check that NaN is rare."""
        inputs = self._inputs

        def limit_state(**samples: Array) -> Array:
            values = self.of(samples)
            if (nan := np.isnan(values)).any():
                met = np.vstack(
                    [self.undefined, inputs.to_standard({name: each[nan] for name, each in samples.items()})]
                )
                self.undefined = met[np.argsort(np.abs(met).max(axis=1))[:1]]
            return np.nan_to_num(values, nan=np.inf, posinf=np.inf, neginf=-np.inf)

        return Problem(inputs, limit_state)


class LimitStateFunction(StandardLimitState):
    """On a fully connected network."""

    def __init__(self, context: Context, ansatz: Ansatz) -> None:
        super().__init__(context.problem.inputs)
        self._equations, self._limit_state, self._mapper = context.equations, context.limit_state, context.mapper
        self._problem, self._ansatz = context.problem, ansatz

    def of(self, samples: Samples) -> Array:
        return self._of(samples, self._field)

    def changed(self, u: Array, change: Change) -> Array:
        """With `change(points, orders, rows)` added to the derivatives of `net`, where `rows` index the samples."""
        return self._of(self._problem.inputs.from_standard(u), partial(self._field, change=change))

    def corrected(self, u: Array, local: Ansatz, weights: Array, directions: Array) -> Array:
        """Each sample's solution gains a tangent of the `local` network, at its row of `weights` and `directions`."""
        steps = difference_step(directions)[:, None]
        ahead, behind = weights + steps * directions, weights - steps * directions

        def change(points: Array, orders: tuple[Order, ...], rows: np.ndarray) -> Array:
            difference = np.empty((len(orders), len(rows), len(local.scale)))
            for start in range(0, len(rows), _GATHERED):
                part = slice(start, start + _GATHERED)
                ends = (local.tangents(points[:, part], orders, each[rows[part]]) for each in (ahead, behind))
                difference[:, part] = next(ends).outputs - next(ends).outputs
            return difference * local.units(orders) / (2 * steps[rows])

        return self.changed(u, change)

    def _of(self, samples: Samples, field: Evaluator) -> Array:
        problem = self._problem
        solution = Solution(
            samples, problem.domain, list(problem.fields), field, strict=False, knots=problem.field_knots
        )
        with np.errstate(all="ignore"):
            return as_values(self._limit_state(solution), len(next(iter(samples.values()))))

    def _field(
        self, name: str, derivative: Derivative, values: Mapping[str, Array], change: Change | None = None
    ) -> Array:
        problem, orders = self._problem, self._equations.orders_for([derivative])
        points = np.vstack([values[c] for c in problem.domain] + [problem.inputs.joint.stack(values).T])
        net = net_at(self._ansatz, points, orders, mapper=self._mapper)
        if change:
            net += change(points, orders, values[ROW])
        return self._equations.field(name, derivative, points, net)
