"""The one training loop: it runs stages in order, keeps the history, checkpoints, and stops on NaN."""

import math
import time
from collections.abc import Callable, Sequence
from dataclasses import replace

from ..base.arrays import Array
from ..base.progress import Progress, Report
from .checkpoint import Checkpoint, Position
from .history import History, Step, Stop
from .stage import UNLIMITED, Stage, State

_CHECKPOINT_SECONDS = 20.0
_MONITOR_SHARE = 0.04  # of the training time


def train(
    stages: Sequence[Stage],
    weights: Array,
    monitor: Callable[[Array], float],
    report: Report,
    checkpoint: Checkpoint | None = None,
) -> tuple[Array, History]:
    """Return the last weights with a finite loss. `monitor` gives a rough Pf for any weights."""
    position = checkpoint.load() if checkpoint else None
    if checkpoint and position and position.state.iteration > stages[position.stage].iterations:
        raise checkpoint.refusal(f"it is already {position.state.iteration:,} iterations into its last stage")
    position = position or Position(0, stages[0].start(weights), History())
    watch = _Watch(monitor, report, position.history.seconds)
    saved_at, saved = -math.inf, None
    try:
        while True:
            if checkpoint and time.monotonic() - saved_at > _CHECKPOINT_SECONDS:
                checkpoint.save(position)
                saved_at, saved = time.monotonic(), position
            stage, state = stages[position.stage], position.state
            if state.outcome is None and state.iteration < stage.iterations:
                state = _advance(stage, state)
                step = watch.step(stage, state)
                position = Position(
                    position.stage, state, replace(position.history, steps=(*position.history.steps, step))
                )
                watch.report(stage, state)
                continue
            stop = _stop(stage, state)
            watch.report(stage, state, stop.message)
            history = replace(position.history, stops=(*position.history.stops, stop))
            if stop.outcome == "diverged" or position.stage + 1 == len(stages):
                return state.weights, history
            position = Position(position.stage + 1, stages[position.stage + 1].start(state.weights), history)
    finally:  # Ctrl-C included
        if checkpoint and saved is not None and saved is not position:
            checkpoint.save(position)


def _advance(stage: Stage, state: State) -> State:
    advanced = stage.advance(state)
    return advanced if math.isfinite(advanced.loss) else replace(state, outcome="diverged")


def _stop(stage: Stage, state: State) -> Stop:
    outcome, count = state.outcome or "limit", f"{state.iteration:,} iterations"
    message = {
        "limit": f"{stage.name} reached its limit of {count}.",
        "reached": f"{stage.name} brought the loss down to its goal in {count}.",
        "stalled": f"{stage.name} stopped after {count}, as the loss no longer falls.",
        "diverged": f"{stage.name} stopped because the loss turned NaN; the last good weights, from {count}, are kept.",
    }[outcome]
    return Stop(stage.name, state.iteration, outcome, state.message or message)


class _Watch:
    """Times the blocks, and estimates Pf as often as it can without slowing the training."""

    def __init__(self, monitor: Callable[[Array], float], report: Report, seconds_before: float) -> None:
        self._monitor, self._report = monitor, report
        self._origin = time.monotonic() - seconds_before
        self._monitor_due = -math.inf
        self._pf = math.nan
        self._stage_steps: list[Step] = []

    def step(self, stage: Stage, state: State) -> Step:
        pf = math.nan
        if (now := time.monotonic()) >= self._monitor_due or state.outcome or state.iteration == stage.iterations:
            pf = self._pf = self._monitor(state.weights)
            self._monitor_due = now + (time.monotonic() - now) / _MONITOR_SHARE
        step = Step(stage.name, state.iteration, time.monotonic() - self._origin, state.loss, pf)
        self._stage_steps = [*(earlier for earlier in self._stage_steps[-20:] if earlier.stage == stage.name), step]
        return step

    def report(self, stage: Stage, state: State, message: str = "") -> None:
        left, limited = math.nan, stage.iterations < UNLIMITED
        # Timed from the end of the first block, which includes compilation.
        if limited and self._stage_steps and (done := state.iteration - self._stage_steps[0].iteration) > 0:
            pace = (self._stage_steps[-1].seconds - self._stage_steps[0].seconds) / done
            left = pace * (stage.iterations - state.iteration)
        self._report(
            Progress(
                stage=stage.name,
                done=state.iteration,
                total=stage.iterations if limited else 0,
                pf=self._pf,
                loss=state.loss,
                seconds_left=left,
                message=message,
            )
        )
