"""Marching a batch: chunks of lanes for the compiled loop, in threads, with the slowest samples regrouped."""

import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from threading import Event
from typing import Any

import numpy as np
import tensorflow as tf

from ...base.arrays import Array
from ...execution.samples import Rows, Samples
from .controller import Lanes, Settings, Status, layout, packed, segment, unpacked
from .matrices import MOST_UNROLLED
from .pieces import Block
from .system import System

# XLA compiles anew for each count of lanes, so there are two. Measured: a step of the narrow chunk costs little but
# the calls of its kernels, and the wide chunk's arrays still fit the cache.
NARROW, _WIDE = 8, 256
_MANY_INPUTS = 500  # subset simulation then asks for about 200 samples at once, which should fill two threads
_SMALL_SYSTEM, _MEDIUM = 4, 32  # more fields than that take so long to compile that they get a single count of lanes
_NARROW_CHUNKS = 4  # the wide chunk costs about as much as this many
_SEGMENT_BYTES = 2**21  # of records; between segments Python sees an interrupt and drops finished samples
_MOST_THREADS = 8  # chosen: beyond this the part in Python leaves nothing to gain
_FIRST_STEP = 0.1  # of the longest; the error control corrects it in a few attempts


class Marcher:
    def __init__(self, system: System) -> None:
        self._system = system
        span, knots = system.end - system.start, system.formulation.knots[system.time] - system.start
        self.stops = np.unique(np.append(knots[(knots > 0) & (knots < span)], span))
        self.record_size = 1 + (system.depth + 4) * len(system.fields)
        self._compile = len(system.fields) <= MOST_UNROLLED
        self._narrow, self._wide = NARROW, _WIDE
        if system.formulation.problem.inputs.dimension > _MANY_INPUTS:
            self._wide //= 2
        if (count := len(system.fields)) > _SMALL_SYSTEM:
            self._narrow = self._wide = (
                _MEDIUM if self._compile else int(np.clip(2**17 // count**2, NARROW, 2 * _MEDIUM))
            )
        self._graphs: dict[int, Any] = {}

    def started(self, values: Array, floors: Array, settings: Settings) -> Lanes:
        """From initial values of shape (depths, fields, samples)."""
        count = values.shape[-1]
        return Lanes(*(np.zeros((*shape, count)) for shape in layout(self._system)))._replace(
            size=np.full(count, _FIRST_STEP * settings.longest),
            growth=np.ones(count),
            last_size=np.full(count, settings.longest),
            unknowns=values[0, :, None].repeat(3, axis=1),
            state=values[1:],
            scales=np.abs(values),
            floors=floors,
        )

    def march(self, samples: Samples, lanes: Lanes, settings: Settings, keep: Callable[[Block], None]) -> Lanes:
        """Until every sample is done or has failed. Each sample's blocks go to `keep` in the order of time."""
        matrix, interrupted = packed(lanes), Event()
        while len(rows := np.flatnonzero(matrix[0] == Status.RUNNING)):
            width = self._wide if len(rows) > self._narrow * _NARROW_CHUNKS else self._narrow
            if width not in self._graphs:
                self._graphs[width] = self._graph(width, samples, matrix, settings)
            chunks = np.array_split(rows, -(-len(rows) // width))
            run = partial(
                self._march_chunk, samples, matrix, tf.constant(settings, tf.float64), keep, interrupted, width
            )
            if (threads := min(len(chunks), os.cpu_count() or 1, _MOST_THREADS)) == 1:
                for chunk in chunks:
                    run(chunk)
                continue
            with ThreadPoolExecutor(threads) as pool:
                try:
                    list(pool.map(run, chunks))
                except BaseException:
                    interrupted.set()
                    raise
        return unpacked(self._system, matrix)

    def _march_chunk(
        self,
        samples: Samples,
        matrix: Array,
        settings: tf.Tensor,
        keep: Callable[[Block], None],
        interrupted: Event,
        width: int,
        rows: Rows,
    ) -> None:
        """Leaves the last few of a wide chunk, so that they do not hold up its other lanes."""
        inputs, lanes = self._chunk(samples, matrix, np.resize(rows, width))
        running = np.arange(len(rows))
        while not interrupted.is_set():
            lanes, count, records = self._graphs[width](lanes, settings, *inputs)
            reached, recorded = np.asarray(lanes), np.asarray(records)[: int(count)]
            kept = running[reached[0, running] <= Status.DONE]
            if len(kept):
                # A copy, since a view would keep the whole buffer alive with its unused rows and lanes.
                copy = recorded[:, :, : len(rows)].copy() if len(kept) == len(rows) else recorded.take(kept, axis=2)
                keep(Block(rows[kept], copy, reached[1, kept]))
            running = np.flatnonzero(reached[0, : len(rows)] == Status.RUNNING)
            if len(running) <= (0 if width == self._narrow else len(rows) // 4):
                break
        matrix[:, rows] = np.asarray(lanes)[:, : len(rows)]

    def _chunk(self, samples: Samples, matrix: Array, rows: Rows) -> tuple[list[tf.Tensor], tf.Tensor]:
        inputs = [tf.constant(samples[name][rows], tf.float64) for name in self._system.shapes]
        return inputs, tf.constant(matrix[:, rows])

    def _graph(self, width: int, samples: Samples, matrix: Array, settings: Settings) -> Any:
        """Compiled if XLA has all the operations of the user's functions, which only a first call shows."""
        length = int(np.clip(_SEGMENT_BYTES // (8 * self.record_size * width), 16, 512))

        def function(lanes: tf.Tensor, settings: tf.Tensor, *inputs: tf.Tensor) -> tuple[tf.Tensor, ...]:
            named = dict(zip(self._system.shapes, inputs, strict=True))
            return segment(self._system, self.stops, length, named, lanes, settings)

        inputs, lanes = self._chunk(samples, np.full_like(matrix[:, :1], Status.DONE), np.zeros(width, int))
        arguments = lanes, tf.constant(settings, tf.float64), *inputs
        graph = tf.function(function, autograph=False, jit_compile=self._compile).get_concrete_function(*arguments)
        try:
            graph(*arguments)
        except (tf.errors.InvalidArgumentError, tf.errors.UnimplementedError):
            if not self._compile:
                raise
            self._compile = False
            return self._graph(width, samples, matrix, settings)
        return graph
