"""TensorFlow Probability's L-BFGS, run in blocks that keep its memory."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import tensorflow as tf

from ..base.arrays import Array
from .lbfgs_loop import Loop, Results, ValueAndGradient, own_loop, shared_loop
from .stage import Objective, State, block_end

# It has stalled when the loss falls by less than this share in this many iterations. Chosen: a shorter window stops
# on the plateaus that L-BFGS does leave, and a longer one spends iterations on rounding.
_STALL_WINDOW, _STALL_FALL = 500, 0.01
# As one XLA program TFP's loop saves 5 to 20 ms an iteration, but it compiles a copy of the loss for each of the
# line search's many calls. That pays off beyond about this many iterations for each operation in the loss.
_ITERATIONS_PER_OPERATION = 4
# Measured: a graph of the loss's own takes 4 s to build, and saves about 4 ms an iteration over the shared one.
_MOST_SHARED = 1000


class LBFGS:
    """Evaluates the loss in each of `dtypes` in turn, moving on when it no longer falls in the current one.

    It ends when the last one stalls, or the loss is down to `goal`. The optimiser's own arithmetic is always float64.
    """

    name = "L-BFGS"

    def __init__(
        self, objective: Objective, iterations: int, corrections: int, dtypes: Sequence[tf.DType], goal: float
    ) -> None:
        self.iterations = iterations
        self._goal = goal
        self._objective = objective
        self._corrections = corrections
        self._dtypes = dtypes
        whole = iterations > _ITERATIONS_PER_OPERATION * objective.inlined_size(dtypes[0])
        self._run = [self._loop(partial(objective.value_and_gradient, dtype=dtype), whole) for dtype in dtypes]

    def _loop(self, loss: ValueAndGradient, xla: bool) -> Loop:
        return own_loop(loss, xla) if xla or self.iterations > _MOST_SHARED else partial(shared_loop, loss)

    def start(self, weights: Array) -> State:
        empty = np.zeros((self._corrections, len(weights)))
        return self.evaluated(State(weights, np.nan, memory={"steps": empty, "changes": empty}), precision=0)

    def advance(self, state: State) -> State:
        memory, precision = state.memory, int(state.memory["precision"])
        end = block_end(state, self.iterations, self._objective.points, longest=100)
        previous = Results(
            converged=False,
            failed=False,
            num_iterations=np.int32(memory["pairs"]),
            num_objective_evaluations=np.int32(0),
            position=state.weights,
            objective_value=np.float64(state.loss),
            objective_gradient=memory["gradient"],
            position_deltas=memory["steps"],
            gradient_deltas=memory["changes"],
        )
        tensors = self._run[precision](Results(*map(tf.constant, previous)), tf.constant(end - state.iteration))
        found = Results(*(tensor.numpy() for tensor in tensors))
        iteration = state.iteration + int(found.num_iterations) - int(memory["pairs"])
        if 0 <= found.objective_value <= self._goal:
            return State(found.position, float(found.objective_value), iteration, outcome="reached")
        if found.failed or found.converged:
            return self._after_failure(state, found, iteration)

        memory = {
            **memory,
            "gradient": found.objective_gradient,
            "steps": found.position_deltas,
            "changes": found.gradient_deltas,
            "pairs": int(found.num_iterations),
        }
        state = State(found.position, float(found.objective_value), iteration, memory)
        if iteration - memory["mark_iteration"] < _STALL_WINDOW:
            return state
        if state.loss > (1 - _STALL_FALL) * memory["mark_loss"]:
            return self._finer(state)
        return replace(state, memory={**memory, "mark_iteration": iteration, "mark_loss": state.loss})

    def _after_failure(self, before: State, found: Any, iteration: int) -> State:
        """The line search found no lower point, for rounding, for a NaN ahead, or for a poor curvature model."""
        better = float(found.objective_value) <= before.loss
        memory = {**before.memory, "steps": found.position_deltas, "changes": found.gradient_deltas}
        state = State(found.position if better else before.weights, before.loss, iteration, memory)
        if int(before.memory["precision"]) + 1 < len(self._dtypes):
            return self._finer(replace(state, memory={**memory, "pairs": int(found.num_iterations) - 1}))
        state = self.evaluated(state, int(before.memory["precision"]))
        if int(before.memory["pairs"]) == 0 and state.loss > (1 - _STALL_FALL) * before.loss:
            return replace(state, outcome="diverged" if self._undefined_ahead(state) else "stalled")
        empty = np.zeros((self._corrections, len(state.weights)))
        return replace(state, memory={**state.memory, "steps": empty, "changes": empty, "pairs": 0})

    def _undefined_ahead(self, state: State) -> bool:
        """Whether the first trial of the line search, a unit step downhill, has no finite loss."""
        trial = state.weights - state.memory["gradient"]
        return not np.isfinite(self._objective.value_and_gradient(tf.convert_to_tensor(trial), self._dtypes[-1])[0])

    def _finer(self, state: State) -> State:
        precision = int(state.memory["precision"]) + 1
        return self.evaluated(state, precision) if precision < len(self._dtypes) else replace(state, outcome="stalled")

    def evaluated(self, state: State, precision: int) -> State:
        loss, gradient = self._objective.value_and_gradient(tf.constant(state.weights), self._dtypes[precision])
        marks = {"mark_iteration": state.iteration, "mark_loss": float(loss)}
        memory = {"pairs": 0, **state.memory, **marks, "gradient": gradient, "precision": precision}
        return replace(state, loss=float(loss), memory=memory)
