"""Calling a `tf.function` many thousands of times, with arguments of the same shapes and types."""

from collections.abc import Callable
from typing import Any


def traced_once(function: Any) -> Callable[..., Any]:
    """A `tf.function` looks its graph up at every call, which takes longer than a small network's gradient."""
    graph = None

    def call(*tensors: Any) -> Any:
        nonlocal graph
        if graph is None:
            graph = function.get_concrete_function(*tensors)
        return graph(*tensors)

    return call
