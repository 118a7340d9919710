"""The step size controller, and the loop that takes a segment of steps in every lane."""

from enum import IntEnum
from functools import reduce
from typing import Any, NamedTuple

import numpy as np
import tensorflow as tf

from .matrices import combined, largest
from .step import EPSILON, Attempt, Step
from .system import System, Tensors
from .tableau import NODES, REAL, TO_POWERS

_SAFETY, _LEAST_FACTOR, _GREATEST_FACTOR = 0.9, 0.1, 6.0  # usual values; a jump is found sooner with a low least
_AFTER_DIVERGENCE = 0.3  # chosen, as the factor on a step in which Newton's method failed
# A field's error is measured against its recent peak, which fades as the time to this power. So a decay is followed
# in relative terms, and neither a zero crossing nor a burst of tiny steps shrinks the scale.
_FADING = 16
# No step resolves the jump of an algebraic field, or the relative error of one that leaves zero. Steps shorter than
# this share of the time so far are excused from both.
_INSTANT = 1e-9
# Crossing a jump takes up to about 50 rejections. Ten times that, while the time grows by this share, is chatter.
_MOST_REJECTIONS, _WINDOW = 500, 1e-2
_OVERFLOW = 1e150  # its square is still a number


class Status(IntEnum):
    RUNNING = 0
    DONE = 1
    STALLED = 2
    NOT_A_NUMBER = 3
    CHATTERS = 4
    OVERFLOWS = 5
    TOO_MANY_STEPS = 6


class Settings(NamedTuple):
    tolerance: Any
    longest: Any  # step
    most_steps: Any
    weight: Any = 1.0  # of the error estimate; at 0, only Newton's method limits the steps


class Lanes(NamedTuple):
    """What each sample carries from step to step. The last axis is the sample."""

    status: Any
    elapsed: Any
    size: Any  # of the next step, unless a knot comes first
    knot: Any  # the index of the next one
    attempts: Any
    rejections: Any  # since `mark`
    mark: Any
    growth: Any  # the greatest factor on the next size
    last_size: Any  # of the step whose unknowns are kept
    last_share: Any  # the place in that step at which the next begins
    unknowns: Any  # (fields, 3, lanes)
    state: Any  # (depth, fields, lanes)
    scales: Any  # (depth + 1, fields, lanes)
    floors: Any  # the least scales


def layout(system: System) -> list[tuple[int, ...]]:
    """The shapes in `Lanes`, without their last axis."""
    count, depth = len(system.fields), system.depth
    return [()] * 10 + [(count, 3), (depth, count), (depth + 1, count), (depth + 1, count)]


def packed(lanes: Lanes, library: Any = np) -> Any:
    """As one matrix, which is quicker to pass to a graph and easy to regroup."""
    return library.concat([library.reshape(each, (-1, each.shape[-1])) for each in lanes], axis=0)


def unpacked(system: System, matrix: Any, library: Any = np) -> Lanes:
    shapes = layout(system)
    ends = np.cumsum([0, *(np.prod(shape, dtype=int) for shape in shapes)])
    return Lanes._make(
        library.reshape(matrix[low:high], (*shape, matrix.shape[1]))
        for low, high, shape in zip(ends, ends[1:], shapes, strict=False)
    )


def segment(
    system: System, stops: np.ndarray, length: int, inputs: Tensors, matrix: tf.Tensor, settings: tf.Tensor
) -> tuple[tf.Tensor, tf.Tensor, tf.Tensor]:
    """The lanes after at most `length` attempts, the count of these, and a record of each.

    A record holds the time elapsed, the state, the unknowns and whether they are rough. Steps end at the `stops`.
    """
    chosen = Settings(*tf.unstack(settings))

    def advance(count: tf.Tensor, lanes: Lanes, records: tf.TensorArray) -> tuple:
        following, attempt = _advanced(system, stops, inputs, chosen, lanes)
        parts = lanes.elapsed, lanes.state, attempt.unknowns, attempt.rough
        record = tf.concat([tf.reshape(each, (-1, matrix.shape[1])) for each in parts], 0)
        return count + 1, following, records.write(count, record)

    shape = 1 + (system.depth + 4) * len(system.fields), matrix.shape[1]
    count, lanes, records = tf.while_loop(
        lambda count, lanes, _: (count < length) & tf.reduce_any(lanes.status == float(Status.RUNNING)),
        advance,
        (0, unpacked(system, matrix, tf), tf.TensorArray(tf.float64, length, element_shape=shape)),
    )
    return packed(lanes, tf), count, records.stack()


def _advanced(
    system: System, stops: np.ndarray, inputs: Tensors, settings: Settings, lanes: Lanes
) -> tuple[Lanes, Attempt]:
    running = lanes.status == float(Status.RUNNING)
    stop = tf.gather(stops, tf.cast(lanes.knot, tf.int32)) if len(stops) > 1 else tf.constant(stops[0])
    # Equal steps up to the stop leave no sliver before it.
    steps = tf.math.ceil(0.99 * (stop - lanes.elapsed) / lanes.size)
    reached = tf.where(steps <= 1, stop, lanes.elapsed + (stop - lanes.elapsed) / steps)
    size = tf.where(running, reached, lanes.elapsed) - lanes.elapsed
    instant = size <= _INSTANT * (lanes.elapsed + _INSTANT * stops[-1]) + 1e3 * EPSILON * abs(system.start)

    attempt = Step(system, inputs, lanes.elapsed, size, tf.unstack(lanes.state), settings.tolerance).attempt(
        _guess(system, lanes, size),
        lambda ends: settings.tolerance * _scale_of_unknowns(system, lanes, size, instant, ends),
    )
    error = tf.where(attempt.error < np.inf, settings.weight * attempt.error, attempt.error)
    accepted = running & attempt.converged & (error <= 1)
    rejected = running & ~accepted
    factor = tf.clip_by_value(tf.sqrt(tf.sqrt(_SAFETY**4 / error)), _LEAST_FACTOR, lanes.growth)
    proposed = size * tf.where(attempt.converged, factor, _number(_AFTER_DIVERGENCE))
    proposed = tf.where(accepted & (factor >= 1), tf.maximum(proposed, lanes.size), proposed)

    ends = tf.stack(attempt.ends)
    ends = ends if system.exists.all() else ends * system.exists[..., None].astype(float)
    fading = 1 - tf.minimum(_FADING * size / reached, 0.5)
    moved_on = lanes.elapsed > (1 + _WINDOW) * lanes.mark
    following = lanes._replace(
        elapsed=tf.where(accepted, reached, lanes.elapsed),
        size=tf.where(running, tf.minimum(proposed, settings.longest), lanes.size),
        knot=lanes.knot + tf.cast(accepted & (steps <= 1) & (stop < stops[-1]), tf.float64),
        attempts=lanes.attempts + tf.cast(running, tf.float64),
        rejections=tf.where(moved_on, _number(0), lanes.rejections + tf.cast(rejected, tf.float64)),
        mark=tf.where(moved_on, lanes.elapsed, lanes.mark),
        growth=tf.where(accepted, _number(_GREATEST_FACTOR), _number(1)),
        state=tf.where(accepted, ends[1:], lanes.state),
        scales=tf.where(accepted, tf.maximum(fading * lanes.scales, tf.abs(ends)), lanes.scales),
    )
    following = _remembering(system, following, attempt, size, accepted, instant)
    status = _status(following, attempt, settings, stops[-1])
    return following._replace(status=tf.where(running, status, lanes.status)), attempt


def _scale_of_unknowns(
    system: System, lanes: Lanes, size: tf.Tensor, instant: tf.Tensor, ends: list[tf.Tensor]
) -> tf.Tensor:
    """The change in each field's unknown that would change some part of its state by that part's whole scale."""
    scales, reach = [], tf.ones_like(size)
    for depth, end in enumerate(ends):
        controlled = system.exists[depth] if depth else system.orders == 0
        if controlled.any():
            known, floor = lanes.scales[depth], lanes.floors[depth]
            excused = instant & (known <= floor) if depth else instant
            scale = tf.maximum(tf.maximum(known, floor), tf.abs(end)) * reach
            scales.append(tf.where(excused | ~controlled[:, None], _number(np.inf), scale))
        reach = reach * (1 / (REAL * size))
    return reduce(tf.minimum, scales)


def _guess(system: System, lanes: Lanes, size: tf.Tensor) -> tf.Tensor:
    """The last quadratic of the unknowns, at the new nodes."""
    if system.linear:
        return tf.zeros_like(lanes.unknowns)
    shares = lanes.last_share + NODES[:, None] * (size / lanes.last_size)
    constant, slope, curvature = (combined(row[None], lanes.unknowns) for row in TO_POWERS)
    return constant + shares * (slope + shares * curvature)


def _remembering(
    system: System, lanes: Lanes, attempt: Attempt, size: tf.Tensor, accepted: tf.Tensor, instant: tf.Tensor
) -> Lanes:
    if system.linear:
        return lanes._replace(unknowns=tf.where(accepted, attempt.unknowns, lanes.unknowns))
    # After a jump no guess from the past is near, so over an instant Newton's method goes on from where it stopped.
    useful = (attempt.converged | instant) & (attempt.error < np.inf) & (size > 0)
    smooth = attempt.converged & ~(accepted & ((attempt.rough > 0) | instant)[:, None])
    return lanes._replace(
        unknowns=tf.where(useful, tf.where(smooth, attempt.unknowns, attempt.unknowns[:, 2:]), lanes.unknowns),
        last_size=tf.where(useful, size, lanes.last_size),
        last_share=tf.where(useful, tf.cast(accepted, tf.float64), lanes.last_share),
    )


def _status(lanes: Lanes, attempt: Attempt, settings: Settings, span: float) -> tf.Tensor:
    stalled = ~(lanes.size > 8 * EPSILON * (lanes.elapsed + 1e-20 * span))
    status = _number(Status.RUNNING)
    for condition, outcome in (
        (lanes.attempts >= settings.most_steps, Status.TOO_MANY_STEPS),
        (lanes.rejections > _MOST_REJECTIONS, Status.CHATTERS),
        (stalled, Status.STALLED),
        (stalled & ~(attempt.error < np.inf), Status.NOT_A_NUMBER),
        (largest(largest(lanes.scales[1:])) > _OVERFLOW, Status.OVERFLOWS),
        (lanes.elapsed >= span, Status.DONE),
    ):
        status = tf.where(condition, _number(outcome), status)
    return status


def _number(value: float) -> tf.Tensor:
    return tf.constant(float(value), tf.float64)
