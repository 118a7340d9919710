"""An initial value problem at each level of refinement."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from ...base.arrays import Array
from ...equations.points import Derivative
from ...equations.solution import ROW, Solution
from ...execution.samples import Samples, sample_count
from ..formulation import Formulation
from ..scheme import Scheme, Solved, TooLarge
from .controller import Lanes, Settings, Status
from .failures import cause
from .initial import InitialValues
from .marching import NARROW, Marcher
from .pieces import Block, Curve
from .system import System

MOST_FIELDS = 128  # a step inverts full matrices, and takes some milliseconds a sample at this size
_COARSEST, _REFINEMENT, _FINEST_LEVEL = 1e-3, 30, 6  # the next tolerance would be within rounding of a long march
_STEP_RATIO = _REFINEMENT**0.25  # between levels, since the error estimate is of fourth order
_FEWEST_STEPS = 32  # at level 0; chosen, so that a pulse of 2% of the span cannot fall between the nodes
# An error counts as small beside this share of a field's usual peak. Without such a floor, a field that starts like a
# high power of the time would take ever shorter steps. It is low, since an instability amplifies early errors.
_FLOOR = 1e-6
_MEMORY = 2**27  # bytes of records for a batch
_MOST_SAMPLES = 2**15  # in a batch; beyond this nothing is gained
_WHOLE_CHUNKS = 512  # a batch is a multiple of this, so that it leaves no lane idle on two threads
_TRIAL_STEPS, _LEAST_LIMIT, _SPREAD = 200_000, 20_000, 30  # chosen: a sample may take 30 times the usual steps


class InitialValueProblem:
    """A few fixed trial samples set the scale of each field, and the work to expect. All levels share compiled code."""

    def __init__(self, formulation: Formulation) -> None:
        if len(formulation.fields) > MOST_FIELDS:
            raise TooLarge(
                f"The direct solver takes systems of up to {MOST_FIELDS} fields, and this has "
                f"{len(formulation.fields)}. If they are the nodes of a mesh, state the PDE itself."
            )
        trial = formulation.problem.inputs.sample(NARROW, rng=0)
        self.system = System(formulation)
        self._initial, self._marcher = InitialValues(self.system, trial), Marcher(self.system)
        self._span = self.system.end - self.system.start
        # The first pass has no error control, and finds only the orders of magnitude.
        self._floors: Array = np.zeros(self.system.exists.shape)
        for weight in (0, 1, 1, 1):
            used, (self._floors, self._steps) = self._floors, self._tried(trial, weight)
            if weight and (used <= 100 * self._floors).all():
                break

    def level(self, level: int) -> Scheme:
        if level > _FINEST_LEVEL:
            raise TooLarge(f"A tolerance below {_COARSEST / _REFINEMENT**_FINEST_LEVEL:.0e} is lost in rounding.")
        # A pulse that comes at a random time has no knots, so no step may be long enough to pass over it.
        pulses = 2 * self._span / self.system.formulation.narrowest[self.system.time]
        knots, fewest = len(self._marcher.stops), max(_FEWEST_STEPS * 2**level, pulses)
        steps = max(max(self._steps - knots, 0.3 * knots) * _STEP_RATIO**level + 0.7 * knots, fewest)
        stored = 8 * self._marcher.record_size * steps
        if NARROW * stored > 4 * _MEMORY:
            raise TooLarge(f"About {steps:,.0f} steps for each sample would take too much memory. Shorten the span.")
        settings = Settings(_COARSEST / _REFINEMENT**level, self._span / fewest, max(_SPREAD * steps, _LEAST_LIMIT))
        count = len(self.system.fields)
        # Fitted to the times of a step for 1 to 100 fields; Newton's iterations about triple the cost.
        step = (1e-7 * count**2 + 2e-9 * count**3) * (1 if self.system.linear else 3)
        batch = int(np.clip(_MEMORY // (stored + 40 * self.system.exists.sum() ** 2), NARROW, _MOST_SAMPLES))
        batch -= batch % _WHOLE_CHUNKS if batch > _WHOLE_CHUNKS else 0
        return _Level(
            self, settings, f"Radau collocation at a tolerance of {settings.tolerance:.0e}", batch, stored, steps * step
        )

    def solve(self, samples: Samples, settings: Settings) -> Solved:
        system, blocks = self.system, list[Block]()
        lanes, started = self._started(samples, settings)
        lanes = self._marcher.march(samples, lanes, settings, blocks.append)
        solved = lanes.status == Status.DONE
        unstarted = f"no values at {system.time} = {system.start:g} satisfy the initial conditions and the equations"
        failures = {
            row: cause(system, lanes, row) if started[row] else unstarted for row in np.flatnonzero(~solved).tolist()
        }

        def curve(name: str, derivative: Derivative, *_: object) -> Curve:
            field = system.fields.index(name)
            if (depth := int(system.orders[field]) - len(derivative)) < -2:
                raise ValueError(
                    f"s.{name} is differentiated {len(derivative)} times, and the direct solver gives at most two "
                    "derivatives beyond those in the equations. Add a field for the derivative, with its own equation."
                )
            return Curve(system, blocks, solved, field, depth)

        def evaluate(name: str, derivative: Derivative, values: Mapping[str, Array]) -> Array:
            return curve(name, derivative)(np.asarray(values[system.time], float), np.asarray(values[ROW], np.intp))

        problem = system.formulation.problem
        return Solved(Solution(samples, problem.domain, list(problem.fields), evaluate, lines=curve), failures)

    def _started(self, samples: Samples, settings: Settings) -> tuple[Lanes, np.ndarray]:
        values, started = self._initial(samples)
        # A field that starts far below its peak may be the seed of that peak, as in an epidemic.
        seeds = np.where(values != 0, np.maximum(np.abs(values), _FLOOR * self._floors[..., None]), np.inf)
        lanes = self._marcher.started(values, np.minimum(self._floors[..., None], seeds), settings)
        return lanes._replace(status=np.where(started, Status.RUNNING, Status.STALLED)), started

    def _tried(self, trial: Samples, weight: float) -> tuple[Array, float]:
        """The floors, and the usual count of steps at level 0."""
        count, depth = len(self.system.fields), self.system.depth
        peaks = np.zeros((depth + 1, count, sample_count(trial)))

        def keep(block: Block) -> None:
            accepted = np.diff(block.edges, axis=0)[:, None] > 0
            sizes = np.abs(block.records[:, 1:]).max(axis=0, where=accepted, initial=0)
            state, unknowns = sizes[: depth * count], sizes[depth * count : (depth + 3) * count]
            found = np.concatenate([unknowns[2::3], state]).reshape(depth + 1, count, -1)
            peaks[..., block.rows] = np.maximum(peaks[..., block.rows], found)

        settings = Settings(_COARSEST, self._span / _FEWEST_STEPS, _TRIAL_STEPS + 2 * len(self._marcher.stops), weight)
        lanes = self._marcher.march(trial, self._started(trial, settings)[0], settings, keep)
        done = lanes.status == Status.DONE
        # The least of the peaks, so that a sample which runs away cannot loosen the tolerance of the others.
        least = peaks.min(axis=-1, where=done & (peaks > 0), initial=np.inf)
        return _FLOOR * np.where(np.isfinite(least), least, 0), float(
            np.median(lanes.attempts[done if done.any() else ...])
        )


@dataclass(frozen=True)
class _Level:
    problem: InitialValueProblem
    settings: Settings
    description: str
    batch: int
    memory: float
    work: float

    def solve(self, samples: Samples) -> Solved:
        return self.problem.solve(samples, self.settings)
