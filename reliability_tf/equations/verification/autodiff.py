"""Derivatives that a function takes for itself, with `tf.gradients`, a tape or a forward accumulator.

A field reaches the function as plain values, so such a derivative by a coordinate treats it as a constant. This reads
the function's graph and not its values, in which the missing term could be too small to see at any one trial.
"""

from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from contextlib import suppress
from functools import cache
from typing import Any

import tensorflow as tf

from .differences import LOST
from .trial import Key, Trial, ancestors, written

_SCOPES = ("gradients", "gradient_tape")  # under which TensorFlow names the operations of a backward pass
_FORWARD = "_jvp_helper"  # the function that a forward accumulator calls for each operation
_NUMPY = ("PyFunc", "PyFuncStateless")
_OPAQUE = ("StopGradient", *_NUMPY)


def check_own_derivatives(function: Trial, coordinates: Collection[Key], fields: Collection[Key] = ()) -> None:
    """Refuse a derivative by a coordinate of an expression that holds a field, or a part with no derivative.

    One of coordinates and inputs alone is right, and so is one by a field, such as a force from a potential.
    """
    graph = function.graph
    sources, differentiating = dict(zip(function.example, graph.inputs, strict=False)), _differentiating(graph)
    needed, reached = ancestors(output.op for output in graph.outputs), ancestors(differentiating)
    _check_numpy(function.label, needed, {key: sources[key] for key in fields})
    if differentiating:
        inside = [key for key in fields if sources[key].op in reached]
        wrong = inside and (_differentiates_by(function, coordinates) or not _differentiates_by(function, fields))
    else:  # a tape that found no path gives None or zeros, and leaves its expression unused
        unused = ancestors(op for op in graph.get_operations() if op not in needed and op.inputs)
        inside = [key for key in fields if sources[key].op in unused]
        wrong = inside and _watches(function, coordinates)
    if wrong:
        raise ValueError(
            f"{function.label} differentiates an expression that holds {written(inside[0])}, with tf.gradients, a "
            "GradientTape or a ForwardAccumulator. Those take a field for a constant, so its own derivative is lost. "
            'Give the expression to p.diff, as in p.diff(lambda p: a * p.u, "x"), or use the product rule. A function '
            "that differentiates by a coordinate cannot also differentiate by a field; write one of the two out."
        )
    # The shift inside tf.reduce_logsumexp cancels, and is held constant on purpose.
    opaque = ancestors(op for op in reached if op.type in _OPAQUE and "ReduceLogSumExp" not in op.name)
    if (behind := [key for key in coordinates if sources[key].op in opaque]) and _differentiates_by(function, behind):
        raise ValueError(f"{function.label} takes a derivative by {written(behind[0])} that loses a part. {LOST}")


def tied(values: Mapping[Key, Any], coordinates: Iterable[Key]) -> Callable[[Key], Any]:
    """Looks up fields. In a graph they depend on the coordinates, so that a derivative by one leaves a mark."""
    if tf.executing_eagerly():
        return values.__getitem__
    one = 1 + 0 * sum(values[name] for name in coordinates)

    @cache
    def lookup(key: Key) -> Any:
        return values[key] * one if tf.is_tensor(values[key]) else values[key]

    return lookup


def _check_numpy(label: str, needed: set[tf.Operation], fields: Mapping[Key, tf.Tensor]) -> None:
    """Before any trial, since NumPy code such as an interpolator may reject every made-up value of a field."""
    if not any(op.type == "IdentityN" for op in needed):  # the mark of a tf.custom_gradient
        behind = ancestors(op for op in needed if op.type in _NUMPY and op.outputs[0].dtype.is_floating)
        if lost := [key for key, source in fields.items() if source.op in behind]:
            raise ValueError(f"{label} loses its derivative by {written(lost[0])}. {LOST}")


def _differentiates_by(function: Trial, keys: Collection[Key]) -> bool:
    """Nothing can be differentiated by a NumPy array, so with those in their place it fails or does less."""
    with suppress(TypeError, ValueError, AttributeError):
        return len(_differentiating(_with_arrays(function, keys))) != len(_differentiating(_with_arrays(function, ())))
    return True


def _watches(function: Trial, keys: Collection[Key]) -> bool:
    """Whether a tape is asked to, which it refuses for a NumPy array."""
    try:
        _with_arrays(function, keys)
    except (TypeError, ValueError, AttributeError) as error:
        return "not tf.Tensor" in str(error)
    return False


def _with_arrays(function: Trial, keys: Collection[Key]) -> tf.Graph:
    def changed(values: Mapping[Key, tf.Tensor]) -> Sequence[tf.Tensor]:
        sized = {key: tf.ensure_shape(each, function.example[key].shape) for key, each in values.items()}
        return function.function({**sized, **{key: function.example[key] for key in keys}})

    return Trial(function.label, changed, function.example).graph


def _differentiating(graph: tf.Graph) -> list[tf.Operation]:
    """Those that the outputs need. A call counts if the function that it calls takes a derivative."""
    needed = ancestors(output.op for output in graph.outputs)
    called = {op: op.get_attr("f").name for op in needed if op.type.endswith("PartitionedCall")}
    takers = {
        each.signature.name
        for each in (graph.as_graph_def().library.function if called else ())
        if _FORWARD in each.signature.name or any(_in_backward_pass(node.name) for node in each.node_def)
    }
    return [op for op in needed if _in_backward_pass(op.name) or called.get(op) in takers]


def _in_backward_pass(name: str) -> bool:
    return any(scope.rstrip("_0123456789") in _SCOPES for scope in name.split("/")[:-1])
