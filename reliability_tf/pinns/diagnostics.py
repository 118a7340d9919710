"""Checks of a network against its problem that need no solver."""

import math
from collections.abc import Collection
from functools import partial

import numpy as np
import tensorflow as tf

from ..base.arrays import Array
from ..equations.points import Derivative, Use
from ..equations.problem import named_rows
from ..equations.terms import Term, in_graph_if_needed
from ..inputs.identity import discrete_rows
from ..networks.pinn import PINN
from .collocation import from_unit_cube, latin_hypercube

_FRESH_POINTS = 2048  # chosen; a root mean square of normal values is then good to 1/√(2n), or 1.6%
_OUTLIERS = 10  # chosen, 0.5%; left out, or one point in a far tail or at a singular corner would decide the misfit
_FINGERPRINT_POINTS = 16  # fixed by the stored formats


def residuals_at(model: PINN, term: Term, points: Array) -> Array:
    """Shape (equations, n)."""
    return np.array(in_graph_if_needed(partial(model.residuals, model.network.own_layers(), term), tf.constant(points)))


def fingerprint(model: PINN) -> Array:
    """Points and residuals that change with the inputs, the domain, the transforms, the equations or the weights.

    Stored files hold it, so its recipe is part of their format.
    """
    problem = model.problem
    size = len(problem.domain) + problem.inputs.dimension
    unit = 0.5 + 0.49 * np.sin(np.outer(np.arange(1, _FINGERPRINT_POINTS + 1), np.sqrt(np.arange(2, size + 2))))
    rows = []
    for term in problem.terms:
        points = from_unit_cube(problem, term, unit)
        rows += [points, residuals_at(model, term, points)]
    # So few points would miss a change in one part of a table, so each column also gives weighted sums.
    for column in problem.tables:
        weights = np.sin(np.outer(np.arange(1, len(column) + 1), np.sqrt(np.arange(2, _FINGERPRINT_POINTS + 2))))
        rows.append(column @ weights)
    return np.vstack([*rows, *discrete_rows(problem.inputs, _FINGERPRINT_POINTS)])


def misfits(model: PINN, rng: np.random.Generator, input_points: Array | None = None) -> dict[str, float]:
    """For each term, its worst equation's residual at fresh points, relative to the size of that equation's parts.

    The size of a part is the residual's sensitivity to a field or derivative, times how much that one varies
    over the domain. So a misfit has no units, and a loss that is small only in the user's units cannot hide it.
    The random inputs come from their distributions, or from among the columns of `input_points`.
    """
    problem, layers = model.problem, model.network.own_layers()

    def fresh_points(term: Term) -> Array:
        points = latin_hypercube(problem, term, _FRESH_POINTS, "distribution", rng)
        if input_points is not None:
            points[len(problem.domain) :] = rng.choice(input_points, _FRESH_POINTS, axis=1)
        return points

    def parts_at(uses: Collection[Use], points: tf.Tensor) -> dict[Use, tf.Tensor]:
        lookup = model.lookup(layers, points, [derivative for _, derivative in uses])
        return {use: tf.identity(lookup(*use)) for use in sorted(uses)}

    def linearised(term: Term, points: tf.Tensor) -> list[tuple[tf.Tensor, list[tf.Tensor]]]:
        parts = parts_at(term.uses, points)
        with tf.GradientTape(persistent=True) as tape:
            tape.watch(sources := list(parts.values()))
            residuals = term.residuals(
                named_rows(problem, points), list(problem.domain), list(problem.fields), lambda *use: parts[use]
            )
        return [(each, tape.gradient(each, sources, unconnected_gradients="zero")) for each in residuals]

    uses = set().union(*(term.uses for term in problem.terms))
    interior = fresh_points(problem.terms[0])
    typical = in_graph_if_needed(partial(parts_at, uses | {(name, ()) for name, _ in uses}), tf.constant(interior))

    def variation(name: str, derivative: Derivative) -> float:
        lengths = math.prod(problem.domain[c][1] - problem.domain[c][0] for c in derivative)
        return max(float(np.std(typical[name, ()])) / lengths, _rms(typical[name, derivative]) if derivative else 0.0)

    result = {}
    for term in problem.terms:
        ratios, variations = [], [variation(*use) for use in sorted(term.uses)]
        for residual, slopes in in_graph_if_needed(partial(linearised, term), tf.constant(fresh_points(term))):
            size = _rms(sum(np.abs(slope) * each for each, slope in zip(variations, slopes, strict=True)))
            ratios.append(
                _rms(np.sort(np.abs(residual))[:-_OUTLIERS] if np.isfinite(residual).all() else np.inf)
                / max(size, np.finfo(float).tiny)
            )
        result[term.label] = float(np.max(ratios))
    return result


def _rms(values: Array | tf.Tensor | float) -> float:
    return float(np.sqrt(np.mean(np.square(values))))
