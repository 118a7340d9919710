"""The arguments of a model that is called with its points by name."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import tensorflow as tf

from ..base.checks import listing, unknown_name
from ..geometry.domain import Domain
from ..inputs.inputs import Inputs
from .stored_domain import asserted_inside, described_domain, rebuilt_domain


@dataclass(frozen=True)
class Arguments:
    """All that a model knows of a problem's coordinates and inputs. A random input's size is `None` for a number."""

    domain: Domain
    sizes: Mapping[str, int | None]
    constants: Mapping[str, float]

    @classmethod
    def of(cls, domain: Domain, inputs: Inputs) -> "Arguments":
        joint = inputs.joint
        return cls(domain, {name: joint.sizes[name] for name in joint.marginals}, joint.constants)

    def description(self) -> dict[str, Any]:
        return {**described_domain(self.domain), "inputs": list(self.sizes.items()), "constants": dict(self.constants)}

    @classmethod
    def rebuilt(cls, config: Mapping[str, Any]) -> "Arguments":
        return cls(rebuilt_domain(config), dict(config["inputs"]), dict(config["constants"]))

    @property
    def _all_sizes(self) -> dict[str, int | None]:
        return {**dict.fromkeys(self.domain), **self.sizes}

    def arrays(self, points: Mapping[str, Any], kind: str) -> dict[str, Any]:
        """`points` must have exactly these names, which a message calls the `kind`."""
        sizes = self._all_sizes
        if not hasattr(points, "keys"):
            raise TypeError(f"The model takes a dict with values for {listing(sizes)}, not a {type(points).__name__}.")
        for name in (points := dict(points)):
            if name not in sizes:
                raise ValueError(unknown_name("The call", name, kind, list(sizes)))
        if missing := [name for name in sizes if name not in points]:
            raise ValueError(f"The model needs values for {listing(missing)}.")
        # Keras would read a list as a structure of separate arguments, and round it to float32.
        arrays = {
            name: value if tf.is_tensor(value) else np.array(value, float, ndmin=2 if sizes[name] else 1)
            for name, value in points.items()
        }
        if len(lengths := {len(each) for each in arrays.values() if not tf.is_tensor(each)} - {1}) > 1:
            raise ValueError(f"The arguments have different lengths, {sorted(lengths)}. Give each the same, or one.")
        return arrays

    def matrix(self, points: Mapping[str, tf.Tensor]) -> tf.Tensor:
        """A row for each coordinate and then each random variable, and a column for each point."""
        columns = [
            tf.reshape(tf.cast(points[name], tf.float64), [-1, size or 1]) for name, size in self._all_sizes.items()
        ]
        count = tf.reduce_max([tf.shape(each)[0] for each in columns])
        return tf.transpose(tf.concat([tf.broadcast_to(each, [count, each.shape[1]]) for each in columns], axis=1))

    def named(self, matrix: tf.Tensor) -> dict[str, tf.Tensor]:
        """Its rows by name, and the constant inputs."""
        values, row = {}, 0
        for name, size in self._all_sizes.items():
            values[name] = tf.transpose(matrix[row : row + size]) if size else matrix[row]
            row += size or 1
        return values | {name: tf.zeros_like(matrix[0]) + value for name, value in self.constants.items()}

    def signature(self) -> dict[str, tf.TensorSpec]:
        return {
            name: tf.TensorSpec([None, size] if size else [None], tf.float64, name)
            for name, size in self._all_sizes.items()
        }

    def asserted(self, points: Mapping[str, tf.Tensor]) -> dict[str, tf.Tensor]:
        """The same points, in a graph that fails if one is outside the domain."""
        with tf.control_dependencies(asserted_inside(points, self.domain)):
            return {name: tf.identity(value) for name, value in points.items()}
