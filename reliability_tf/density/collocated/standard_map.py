"""`Inputs.to_standard` as tables and TensorFlow operations, for a model that must answer without SciPy.

Each variable's normal score is a cubic spline in its value. The scores are then a spline of the independent standard
normal variables, on a mesh, and Newton's method inverts that. It is exact with Pearson correlations, which are linear.
"""

from collections.abc import Sequence

import numpy as np
import tensorflow as tf
from numpy.typing import ArrayLike
from scipy.interpolate import PchipInterpolator
from scipy.stats import qmc

from ...base.arrays import Array
from ...inputs.inputs import Inputs
from ...inputs.limits import span
from ...networks.spline import LEAST_NODES, CubicSpline
from .domain import REACH

_SCORES = np.linspace(-8, 8, 3201)  # chosen: out to a probability of 1e-15, and near enough to be within 1e-7
_MESH_REACH = 5.0  # beyond the network's own, and to where a bounded variable's feature is within 1e-6 of its end
_NODES = {1: 161, 2: 161, 3: 41}  # along each variable, if the map is curved; chosen to keep a file to megabytes
_STEPS, _LONGEST_STEP = 30, 1.0  # of Newton's method; enough to cross the mesh, and then converge
_TOLERANCE = 1e-3  # in standard deviations; chosen, as it moves a ridge by a hundredth of the default smoothing
_CHECKS = 512
_REMEDY = "Use density.save(path) and rt.load, or variant=None."


class StandardMap:
    """`values` and `scores` are each variable's table, and `mesh` has each one's scores on the mesh."""

    def __init__(self, values: Sequence[ArrayLike], scores: Sequence[ArrayLike], mesh: ArrayLike) -> None:
        self.values, self.scores = ([np.array(each, float) for each in part] for part in (values, scores))
        self.mesh = np.array(mesh, float)

    @classmethod
    def of(cls, inputs: Inputs) -> "StandardMap":
        """It is checked against the inputs' own map, over the box that the network covers."""
        joint, size = inputs.joint, inputs.dimension

        def variables(u: Array) -> Array:
            return joint.stack(inputs.from_standard(u.T)).T

        nodes = _NODES.get(size, 17) if joint.conditional or joint.dependence.curved else LEAST_NODES
        u = np.linspace(-_MESH_REACH, _MESH_REACH, nodes)[np.indices([nodes] * size)]
        flat, values, scores = u.reshape(size, -1), [], []
        mesh, on_mesh = joint.dependence.correlate(flat.T).T.copy(), variables(flat)
        for name, marginal in joint.marginals.items():
            if name in joint.own:
                knots, first = np.unique(marginal.from_standard(_SCORES), return_index=True)
                levels = _SCORES[first]
            else:  # it has no score of its own, and any smooth scale will serve
                rows, (low, high) = joint.columns[name], span(marginal, 1)
                knots = np.array([np.nanmin(on_mesh[rows]), np.nanmax(on_mesh[rows])])
                levels, mesh[rows] = ((each - low) / (high - low) for each in (knots, on_mesh[rows]))
            values += [knots] * (joint.sizes[name] or 1)
            scores += [levels] * (joint.sizes[name] or 1)
        tables = cls(values, scores, mesh.reshape(u.shape))
        checks = REACH * (2 * qmc.Halton(size, scramble=False).random(_CHECKS).T - 1)
        if not np.isfinite(mesh).all():
            raise ValueError(
                f"A conditional input has no distribution within {_MESH_REACH:g} standard deviations. {_REMEDY}"
            )
        if not (error := np.abs(tables(tf.constant(variables(checks))) - checks).max()) <= _TOLERANCE:
            raise ValueError(
                f"A stored model holds the inputs' distributions as tables, and for these inputs the tables are off by "
                f"{error:.2g} standard deviations. {_REMEDY}"
            )
        return tables

    def __call__(self, variables: tf.Tensor) -> tf.Tensor:
        """Both have a row for each variable."""
        target, size, spline = self._scores_of(variables), len(self.mesh), CubicSpline(self.mesh.shape[1:])
        coefficients = [spline.coefficients(tf.constant(each)) for each in self.mesh]
        axes, linear = np.eye(size)[:, :, None] / _MESH_REACH, self.mesh.shape[1] == LEAST_NODES
        u = tf.zeros_like(target)
        for _ in range(1 if linear else _STEPS):
            found = [[spline.along(each, u / _MESH_REACH, axis) for axis in axes] for each in coefficients]
            gaps = target - tf.stack([row[0][0] for row in found])
            slopes = tf.stack([tf.stack([slope for _, slope in row], axis=1) for row in found], axis=1)
            # The small diagonal keeps the matrix regular where a table is flat, far out.
            step = tf.transpose(tf.linalg.solve(slopes + 1e-12 * np.eye(size), tf.transpose(gaps)[..., None])[..., 0])
            if linear:
                return step
            u = tf.clip_by_value(u + tf.clip_by_value(step, -_LONGEST_STEP, _LONGEST_STEP), -_MESH_REACH, _MESH_REACH)
        return u

    def _scores_of(self, variables: tf.Tensor) -> tf.Tensor:
        rows = []
        for row, values, scores in zip(tf.unstack(variables), self.values, self.scores, strict=True):
            held = tf.clip_by_value(row, values[0], values[-1])
            piece = tf.searchsorted(tf.constant(values[1:-1]), held, side="right")
            cubic = tf.unstack(tf.gather(PchipInterpolator(values, scores).c, piece, axis=1))
            rows.append(tf.math.polyval(cubic, held - tf.gather(values, piece)))
        return tf.stack(rows)
