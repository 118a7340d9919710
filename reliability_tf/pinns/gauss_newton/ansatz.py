"""A small network in scaled variables: how it starts, is rescaled and grows."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...base.arrays import Array
from ...equations.problem import PhysicsProblem
from ...networks.mlp import MLP
from ...networks.pinn import PINN
from ...networks.scaling import Scaling
from ...networks.tangents import Tangents, split, weight_count
from ...networks.taylor import Order
from .singularities import Singularities, singularities_of

# The form of the network. All chosen: a step costs the cube of the weights, so it starts small and grows if it must.
_FIRST_WIDTH, _DEPTH = 12, 3
_MOST_WEIGHTS = 3000
_GROWTH = 1.3  # of the width, so about 1.7 of the weights. Less takes more rounds; more overshoots the size needed
# Gains of the first layer, chosen. Smooth neurons train best; sharp ones supply what those have missed.
SMOOTH, SHARP = 0.7, 1.5  # on the coordinates
_INPUT_GAIN = 0.5  # on all random inputs together, since a solution varies less with them
_SINGULAR_SHARE = 0.5  # of the first layer, put at holes and corners; the rest must cover the whole domain


@dataclass(frozen=True)
class Ansatz:
    """`net` = offset + scale × the network's output, with one offset and scale for each field."""

    scaling: Scaling
    sizes: tuple[int, ...]
    weights: Array
    offset: Array
    scale: Array

    @classmethod
    def of(cls, model: PINN) -> "Ansatz":
        fields, network = len(model.problem.fields), model.network
        return cls(model.scaling, network.sizes, network.flat_weights(), np.zeros(fields), np.ones(fields))

    def tangents(self, points: Array, orders: tuple[Order, ...], weights: Array | None = None) -> Tangents:
        features = self.scaling.features(points[: len(self.scaling.factor)])
        mixing = np.column_stack([np.ones(len(features)), features[:, self.scaling.multipliers]])
        weights, embedding = self.weights if weights is None else weights, self.scaling.embedding
        arguments, embedded = embedding(features.T).T, embedding.derivatives(features.T, orders)
        return Tangents(weights, self.sizes, arguments, orders, mixing, embedded)

    def last_layer(self, weights: Array) -> tuple[Array, Array]:
        """Views of its matrix and bias, by field and then by what the output multiplies."""
        matrix, bias = split(weights, self.sizes)[-1]
        return matrix.reshape(len(self.scale), -1, self.sizes[-2]), bias.reshape(len(self.scale), -1)

    def units(self, orders: Sequence[Order]) -> Array:
        """What turns derivatives of the outputs by the features into those of `net` by the coordinates."""
        return np.outer([math.prod(self.scaling.factor[list(order)]) for order in orders], self.scale)[:, None]

    def net(self, outputs: Array, orders: Sequence[Order]) -> Array:
        derivatives = outputs * self.units(orders)
        derivatives[0] += self.offset
        return derivatives

    def rescaled(self, offset: Array, scale: Array) -> "Ansatz":
        """The same function, with another offset and scale."""
        weights = self.weights.copy()
        matrix, bias = self.last_layer(weights)
        matrix *= (self.scale / scale)[:, None, None]
        bias *= (self.scale / scale)[:, None]
        bias[:, 0] += (self.offset - offset) / scale
        return replace(self, weights=weights, offset=offset, scale=scale)

    def unscaled(self) -> "Ansatz":
        return self.rescaled(np.zeros_like(self.offset), np.ones_like(self.scale))

    def widened(
        self, coordinates: int, rng: np.random.Generator, singularities: Sequence[Singularities] = ()
    ) -> "Ansatz":
        """The same function: the new neurons start with no effect on the old ones or on the output."""
        sizes = (self.sizes[0], *(math.ceil(_GROWTH * width) for width in self.sizes[1:-1]), self.sizes[-1])
        if weight_count(sizes) > _MOST_WEIGHTS:
            return self
        weights = _random_weights(sizes, self.scaling, coordinates, SHARP, rng)
        new_matrix, new_bias = (part[self.sizes[1] :] for part in split(weights, sizes)[0])
        _resolve_singularities(new_matrix, new_bias, self.scaling, singularities, rng)
        for (matrix, bias), (old_matrix, old_bias) in zip(
            split(weights, sizes), split(self.weights, self.sizes), strict=True
        ):
            rows, columns = old_matrix.shape
            matrix[:rows] = 0
            matrix[:rows, :columns], bias[:rows] = old_matrix, old_bias
        return replace(self, sizes=sizes, weights=weights)

    def at_inputs(self, inputs: Array) -> "Ansatz":
        """The same function at these values of the random inputs, as a smaller network of the coordinates alone."""
        count = len(self.scaling.factor) - len(inputs)
        features = self.scaling.features(np.concatenate([np.zeros(count), inputs])[:, None])[0]
        (first, bias), *hidden, _ = split(self.weights, self.sizes)
        mixing = np.concatenate([[1], features[list(self.scaling.multipliers)]])
        last_matrix, last_bias = self.last_layer(self.weights)
        fixed = slice(count, len(features))
        scaling = Scaling(
            self.scaling.centre[:count], self.scaling.factor[:count], 1.0, embedding=self.scaling.embedding
        )
        layers = [
            (np.delete(first, fixed, axis=1), bias + first[:, fixed] @ features[fixed]),
            *hidden,
            (mixing @ last_matrix, last_bias @ mixing),
        ]
        return replace(
            self,
            scaling=scaling,
            sizes=(scaling.size, *self.sizes[1:-1], len(self.scale)),
            weights=np.concatenate([part.ravel() for layer in layers for part in layer]),
        )

    def as_model(self, problem: PhysicsProblem) -> PINN:
        network = MLP(self.sizes, "tanh", np.random.default_rng(0))
        network.assign_flat(self.unscaled().weights)
        return PINN(problem, network, self.scaling)


def first_widths(problem: PhysicsProblem) -> list[int]:
    return [max(_FIRST_WIDTH, 2 * len(problem.fields))] * _DEPTH


def random_ansatz(
    problem: PhysicsProblem, scaling: Scaling, widths: Sequence[int], gain: float, rng: np.random.Generator
) -> Ansatz:
    """Its output is zero everywhere."""
    fields = len(problem.fields)
    sizes = (scaling.size, *widths, fields * (1 + len(scaling.multipliers)))
    weights = _random_weights(sizes, scaling, len(problem.domain), gain, rng)
    _resolve_singularities(*split(weights, sizes)[0], scaling, list(singularities_of(problem).values()), rng)
    return Ansatz(scaling, sizes, weights, np.zeros(fields), np.ones(fields))


def _resolve_singularities(
    matrix: Array, bias: Array, scaling: Scaling, singularities: Sequence[Singularities], rng: np.random.Generator
) -> None:
    """Turn some of these first-layer neurons into sharp ones at holes and corners, which training is slow to find."""
    for index, each in enumerate(singularities):
        count = int(_SINGULAR_SHARE * len(bias) / len(singularities))
        neurons, (centres, gradients) = slice(index * count, (index + 1) * count), each.ridges(count, rng)
        matrix[neurons, each.rows] = gradients.T / scaling.factor[each.rows]
        bias[neurons] = np.sum(gradients.T * (scaling.centre[each.rows] - centres.T), axis=1)


def _random_weights(
    sizes: Sequence[int], scaling: Scaling, coordinates: int, gain: float, rng: np.random.Generator
) -> Array:
    """LeCun's variance, and biases chosen to spread the first layer's neurons over the scaled domain."""
    weights = np.zeros(weight_count(sizes))
    layers = split(weights, sizes)
    for matrix, bias in layers[:-1]:
        matrix[:] = rng.normal(0, matrix.shape[1] ** -0.5, matrix.shape)
        bias[:] = rng.normal(0, 0.3, len(bias))
    first, bias = layers[0]
    first *= math.sqrt(sizes[0])
    first[:, :coordinates] *= gain
    bias *= 3
    used = int(np.count_nonzero(scaling.factor[coordinates:]))
    first[:, coordinates : len(scaling.factor)] *= _INPUT_GAIN / math.sqrt(used or 1)
    first[:, len(scaling.factor) :] *= gain / math.sqrt(scaling.embedding.size or 1)
    return weights
