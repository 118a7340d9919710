"""All that a physics-informed network needs of its problem in order to answer, and how that is stored."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import tensorflow as tf

from ..base.arrays import Array
from ..equations.problem import PhysicsProblem
from ..equations.terms import Transform, transformed
from ..geometry.domain import Domain, spread_over
from .arguments import Arguments
from .own_functions import fingerprint_of, fixed_shares, fixed_variables, supplied


@dataclass(frozen=True)
class Fields:
    """`fields` maps each name to its output transform. Those are told from others at the point matrix `fixed`."""

    arguments: Arguments
    fields: Mapping[str, Transform | None]
    fixed: Array

    @property
    def domain(self) -> Domain:
        return self.arguments.domain

    @classmethod
    def of(cls, problem: PhysicsProblem) -> "Fields":
        count, fixed = len(problem.domain), np.empty((0, 0))
        if any(problem.fields.values()):
            shares = fixed_shares(count + problem.inputs.dimension)
            coordinates = spread_over(problem.domain, {}, shares[:count])
            fixed = np.vstack([coordinates, fixed_variables(problem.inputs, shares[count:])])
        return cls(Arguments.of(problem.domain, problem.inputs), problem.fields, fixed)

    def description(self) -> dict[str, Any]:
        fingerprints = [
            [name, transform and fingerprint_of(transform, partial(_values, self.arguments, self.fixed, name))]
            for name, transform in self.fields.items()
        ]
        return {"arguments": self.arguments.description(), "fields": fingerprints, "fixed_points": self.fixed}

    @classmethod
    def rebuilt(cls, config: Mapping[str, Any]) -> "Fields":
        arguments, fixed = Arguments.rebuilt(config["arguments"]), np.array(config["fixed_points"])
        fields = {
            name: stored
            and supplied(name, f"the output transform of {name!r}", stored, partial(_values, arguments, fixed, name))
            for name, stored in config["fields"]
        }
        return cls(arguments, fields, fixed)


def _values(arguments: Arguments, points: Array, name: str, transform: Transform) -> list[tf.Tensor]:
    """With a raw output of many sizes, since a field may be in any units."""
    values, wave = arguments.named(tf.constant(points)), np.sin(np.arange(1, points.shape[1] + 1))
    nets = [tf.constant(size * wave) for size in (0, 1e-6, 1, 1e6)]
    return [transformed(name, transform, values, list(arguments.domain), net) for net in nets]
