"""TensorFlow Probability's L-BFGS iterations, in a graph of the loss's own or in one that all losses share."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextvars import ContextVar
from functools import cache, partial
from typing import Any, TypeAlias

import tensorflow as tf
from tensorflow_probability.python.optimizer import lbfgs

from ..base.arrays import Array
from ..networks.concrete import traced_once

Results: TypeAlias = lbfgs.LBfgsOptimizerResults
ValueAndGradient = Callable[[tf.Tensor], tuple[tf.Tensor, tf.Tensor]]
Loop = Callable[[Results, tf.Tensor], Results]  # from where it stands, for a number of iterations

# TFP's line search gives up when rounding moves the loss by over 1e-6 of itself, which float32 soon does. Adding
# this multiple of the loss, a constant, widens that allowance to 1e-3 and lets the search go by slopes instead.
_NOISE_OFFSET = 1000.0
# The line search first brackets the minimum, which costs an extra gradient whenever its first trial falls short.
# Stretching every stored step by this factor stretches that trial, and leaves its direction as it is.
# Chosen: with less the trial still falls short, and with more the search has further to come back.
_OVERSHOOT = 3.0

_current_loss: ContextVar[ValueAndGradient] = ContextVar("loss")


def own_loop(loss: ValueAndGradient, xla: bool) -> Loop:
    return traced_once(tf.function(partial(_iterate, loss), jit_compile=xla, autograph=False))


def shared_loop(loss: ValueAndGradient, previous: Results, iterations: tf.Tensor) -> Results:
    """The same arithmetic. Building TFP's line search takes seconds, so this is built once and calls `loss` back."""
    # On the main thread Ctrl-C would strike in the callback, and TensorFlow would make it an error of its own.
    with ThreadPoolExecutor(1) as thread:
        return thread.submit(_shared_graph().run, loss, previous, iterations).result()


class _SharedGraph:
    """It runs on the calling thread, which takes a session.

    In TensorFlow's pool it could hold the only thread there is, while the loss that it calls waits for one.
    """

    def __init__(self) -> None:
        flag, count = tf.TensorSpec([], tf.bool), tf.TensorSpec([], tf.int32)
        scalar, vector, matrix = (tf.TensorSpec([None] * rank, tf.float64) for rank in range(3))
        specs = Results(flag, flag, count, count, vector, scalar, vector, matrix, matrix), count
        # It is kept because it owns the callbacks.
        self._traced = tf.function(partial(_iterate, _called_back), autograph=False).get_concrete_function(*specs)
        with tf.Graph().as_default() as graph:
            feeds = tf.nest.map_structure(lambda spec: tf.compat.v1.placeholder(spec.dtype, spec.shape), specs)
            found = self._traced(*feeds)
        options = tf.compat.v1.ConfigProto(inter_op_parallelism_threads=-1, device_count={"GPU": 0})
        self._run = tf.compat.v1.Session(graph=graph, config=options).make_callable(found, tf.nest.flatten(feeds))

    def run(self, loss: ValueAndGradient, previous: Results, iterations: tf.Tensor) -> Results:
        _current_loss.set(loss)
        return Results(*map(tf.constant, self._run(*(part.numpy() for part in (*previous, iterations)))))


_shared_graph = cache(_SharedGraph)  # it keeps nothing from one run to the next


def _called_back(weights: tf.Tensor) -> tuple[tf.Tensor, tf.Tensor]:
    loss, gradient = tf.numpy_function(_evaluate, [weights], [tf.float64, tf.float64])
    return tf.ensure_shape(loss, []), tf.ensure_shape(gradient, [None])


def _evaluate(weights: Array) -> list[Array]:
    return [part.numpy() for part in _current_loss.get()(tf.constant(weights))]


def _iterate(loss: ValueAndGradient, previous: Results, iterations: tf.Tensor) -> Results:
    offset = _NOISE_OFFSET * previous.objective_value
    corrections = previous.position_deltas.shape[0] or tf.shape(previous.position_deltas)[0]

    def raised(weights: tf.Tensor) -> tuple[tf.Tensor, tf.Tensor]:
        value, gradient = loss(weights)
        return value + offset, gradient

    def iterate(state: Any) -> list[Any]:
        state = lbfgs.minimize(
            raised,
            initial_position=None,
            previous_optimizer_results=state,
            max_iterations=state.num_iterations + 1,
            tolerance=0.0,  # TFP's default is absolute, and would stop it early on a small loss
            max_line_search_iterations=20,
        )
        newest = (tf.range(corrections) == corrections - 1) & ~(state.failed | state.converged)
        stretch = tf.where(newest, tf.constant(_OVERSHOOT, tf.float64), 1)
        return [state._replace(position_deltas=state.position_deltas * stretch[:, None])]

    end = previous.num_iterations + iterations
    [found] = tf.while_loop(
        lambda state: (state.num_iterations < end) & ~(state.failed | state.converged),
        iterate,
        [previous._replace(objective_value=previous.objective_value + offset)],
        parallel_iterations=1,
    )
    return found._replace(objective_value=found.objective_value - offset)
