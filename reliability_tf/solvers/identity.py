"""Equations, described so that a log or a cache can tell them from others."""

import zlib
from collections.abc import Mapping
from functools import partial

import numpy as np
import tensorflow as tf

from ..equations.points import Derivative
from ..equations.problem import PhysicsProblem
from ..equations.terms import in_graph_if_needed, transformed
from ..execution.bytecode import digest
from ..execution.fingerprint import Part, fingerprint
from ..execution.identity import Version
from ..geometry.boundaries import Boundary

_TRIAL_POINTS = 16


def version_of(problem: PhysicsProblem) -> Version:
    """All but the inputs and the limit state.

    The functions are described twice. Their code and variables show any edit, even one that matters in a small region
    alone. Their values at trial points show a change inside an object that cannot be read, such as a tensor.
    """
    shapes = {pair: shape.boundary for pair, shape in problem.domain.shapes.items()}
    parts = {
        "the domain": _places({**problem.domain, **shapes}),
        "the fields": _places(dict.fromkeys(problem.fields)),
        "breaks": _places(problem.breaks),
        "periodic": _places(dict.fromkeys(problem.periodic)),
    }
    for term in problem.terms:
        parts |= {f"the place of {term.label}": _places(term.at), **fingerprint(term.function, term.label)}
    for name, transform in problem.fields.items():
        parts |= fingerprint(transform, f"the transform of {name!r}") if transform else {}
    values = in_graph_if_needed(partial(_trial_values, problem))
    return Version({label: np.nan_to_num(each.numpy()).tolist() for label, each in values.items()}, parts)


def _places(places: Mapping) -> Part:
    described = [(key, each.pieces if isinstance(each, Boundary) else each) for key, each in places.items()]
    return Part([digest(repr(described))])


def _trial_values(problem: PhysicsProblem) -> dict[str, tf.Tensor]:
    def spread(*key: object) -> np.ndarray:
        """Irregular numbers from 0 to 1, which no version of NumPy's generators can change."""
        return (zlib.crc32(repr(key).encode()) / 2**32 * np.arange(1, _TRIAL_POINTS + 1)) % 1

    def stand_in(name: str, derivative: Derivative) -> tf.Tensor:
        return tf.constant(0.5 + spread(name, derivative))

    u = np.sin(np.outer(1 + spread(), np.arange(1, problem.inputs.dimension + 1)) * 10)
    places = {name: low + (high - low) * spread(name) for name, (low, high) in problem.domain.items()}
    values = {name: tf.constant(each) for name, each in (places | problem.inputs.from_standard(u)).items()}
    coordinates, found = list(problem.domain), {}
    for term in problem.terms:
        for index, residual in enumerate(term.residuals(values, coordinates, list(problem.fields), stand_in)):
            found[f"the values of {term.label}" + f", equation {index + 1}" * bool(index)] = residual
    for name, transform in problem.fields.items():
        if transform:
            field = transformed(name, transform, values, coordinates, stand_in(name, ()))
            found[f"the values of the transform of {name!r}"] = field
    return found
