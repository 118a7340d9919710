"""The separable network in NumPy, as it is trained."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ...base.arrays import Array
from ...equations.problem import PhysicsProblem
from ...networks.bsplines import SplineSpace
from ...networks.pinn import PINN
from ...networks.scaling import Scaling
from ...networks.separable import SeparableNetwork
from ...networks.taylor import Order


class Neurons(NamedTuple):
    """As in `SeparableNetwork`."""

    kernel: Array
    bias: Array
    multipliers: np.ndarray

    def __call__(self, inputs: Array) -> Array:
        """For scaled inputs with a row for each sample."""
        # Products with small matrices are quicker than broadcasting or gathering, and `exp` is quicker than `tanh`.
        extended = np.column_stack([inputs, np.ones(len(inputs))])
        values = extended @ (2 * np.vstack([self.kernel, self.bias]))
        with np.errstate(over="ignore"):
            values = 1 - 2 / (np.exp(values, out=values) + 1)
        values *= extended @ np.eye(extended.shape[1])[:, self.multipliers]
        return values

    def only(self, kept: np.ndarray) -> "Neurons":
        return Neurons(*(part[..., kept] for part in self))

    def joined(self, others: "Neurons") -> "Neurons":
        return Neurons(*(np.concatenate(pair, axis=-1) for pair in zip(self, others, strict=True)))


@dataclass(frozen=True)
class Separable:
    """`weights` are by B-spline, field and output of the branch, in the units of `net`.

    The neurons are nearly dependent. `mixing` makes them orthonormal, so that the weights do not cancel each other.
    """

    scaling: Scaling
    space: SplineSpace
    neurons: Neurons
    mixing: Array
    weights: Array

    @classmethod
    def constant(cls, scaling: Scaling, space: SplineSpace, values: Array) -> "Separable":
        """With one of these `values` for each field."""
        one = Neurons(np.zeros((len(scaling.factor) - len(space.axes), 1)), np.ones(1), np.array([-1]))
        return cls(scaling, space, one, 1 / np.tanh(np.ones((1, 1))), np.tile(values[:, None], (space.size, 1, 1)))

    @classmethod
    def of(cls, network: SeparableNetwork, scaling: Scaling) -> "Separable":
        kernel, bias, mixing, weights = (each.numpy() for each in network.own_layers())
        return cls(scaling, network.space, Neurons(kernel, bias, network.multipliers), mixing, weights)

    @property
    def width(self) -> int:
        return len(self.mixing)

    @property
    def complete(self) -> bool:
        """Whether it has got past the first sample, and any time marching has reached the end."""
        return self.width > 1 and all(axis.edges[-1] == 1 for axis in self.space.axes)

    def scaled(self, values: Array) -> Array:
        """A row for each sample, from values of the random inputs with a column for each."""
        count = len(self.space.axes)
        return self.scaling.features(np.pad(values, ((count, 0), (0, 0))))[:, count:]

    def branch(self, values: Array) -> Array:
        return self.neurons(self.scaled(values)) @ self.mixing

    def coefficients(self, values: Array) -> Array:
        """By B-spline, sample and field."""
        return self.combined(self.branch(values), self.weights)

    @staticmethod
    def combined(branch: Array, weights: Array) -> Array:
        return np.tensordot(weights, branch, (2, 1)).transpose(0, 2, 1)

    def along_axis(self, points: Array, orders: tuple[Order, ...]) -> Array:
        """The derivatives of `net` by order, point and field, for a point matrix of a problem in one coordinate."""
        (axis,), factor = self.space.axes, self.scaling.factor[0]
        places, coefficients = (points[0] - self.scaling.centre[0]) * factor, self.coefficients(points[1:])
        bases = (axis.matrix(places, len(order)).toarray() * factor ** len(order) for order in orders)
        return np.array([np.einsum("nb,bnf->nf", basis, coefficients) for basis in bases])

    def on(self, space: SplineSpace) -> "Separable":
        return replace(self, space=space, weights=self.space.transferred(self.weights, space))

    def narrowed(self, width: int) -> "Separable":
        """The last neurons to join are the least important, and the others' mixing does not read them."""
        kept = np.arange(min(width, self.width))
        mixing, weights = self.mixing[:width, :width], np.ascontiguousarray(self.weights[..., :width])
        return replace(self, neurons=self.neurons.only(kept), mixing=mixing, weights=weights)

    def as_model(self, problem: PhysicsProblem) -> PINN:
        kernel, bias, multipliers = self.neurons
        network = SeparableNetwork(self.space, len(kernel), multipliers.tolist(), len(problem.fields))
        network.assign_flat(np.concatenate([each.ravel() for each in (kernel, bias, self.mixing, self.weights)]))
        return PINN(problem, network, self.scaling)
