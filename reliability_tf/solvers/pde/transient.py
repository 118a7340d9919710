"""PDEs that are marched in time."""

import numpy as np

from ...execution.samples import Samples, sample_count, take
from ..ode.tableau import NODES, TO_POWERS
from ..scheme import Solved
from .assembly import State
from .cost import batch_size, seconds
from .discretisation import Discretisation
from .fields import Fields, unsolved
from .initial import InitialValues
from .least_squares import COMPROMISE, is_compromise
from .linear import LinearSolver
from .newton import Norm
from .radau import Radau, Step
from .steps import chosen_steps, tolerance_of

_NEWTON_SHARE = 1e-4  # of a step's tolerance, so that where an iteration stops leaves no noise in the limit state
_BACK_TO_START = TO_POWERS[0]


class Transient:
    """`pilot` holds the samples that the steps are chosen on, the median first."""

    def __init__(self, space: Discretisation, level: int, pilot: Samples) -> None:
        self._space, self._initial, self._time = space, InitialValues(space), space.formulation.time or ""
        self._tolerance = max(_NEWTON_SHARE * tolerance_of(level), 1e-11)
        with np.errstate(all="ignore"):
            self._prepare(take(pilot, np.arange(1)))
            pilot = take(pilot, np.arange(min(batch_size(space, self._solver, len(NODES), 1), sample_count(pilot))))
            radau, start = self._begun(pilot)
            _, ranges = chosen_steps(space, radau, self._norm, start, 0, None)
            radau, start = self._begun(pilot)
            self._times, ranges = chosen_steps(space, radau, self._norm, start, level, ranges)
            (residuals, slopes), sizes = radau.latest, ranges[:, :1] + start.sizes[:, :1]
            entries = space.assembly.jacobian(slopes, 1 / float(np.ptp(self._times)))
            self._compromise = is_compromise(space, self._solver, self._norm, residuals, entries, sizes)
        steps = len(self._times) - 1
        self.description = f"{space.description}, in {steps:,} steps of Radau collocation"
        self.batch = batch_size(space, self._solver, len(NODES), len(NODES) * steps)
        self.memory = 8 * len(NODES) * steps * space.size
        self.work = seconds(space, self._solver, radau.evaluations, radau.factorisations)

    def _prepare(self, median: Samples) -> None:
        space = self._space
        values, met = self._initial(median)
        if not met[0] and np.isfinite(values).all():
            raise ValueError(
                f"The conditions at the start of {self._time} contradict one another. Give each field one initial "
                "value, and one initial rate if it is of second order."
            )
        low, high = space.formulation.problem.domain[self._time]
        slopes = space.linearised(State([*values, 0 * values[0]], median, {self._time: np.array((low + high) / 2)}))[1]
        self._norm = Norm(space, space.assembly.jacobian(slopes, 100 / (high - low))[:, 0])
        self._solver = LinearSolver(space, self._norm.scales)

    def _begun(self, samples: Samples) -> tuple[Radau, Step]:
        radau = Radau(self._space, self._solver, self._norm, samples, self._tolerance)
        return radau, radau.begin(*self._initial(samples))

    def solve(self, samples: Samples) -> Solved:
        if self._compromise:
            return unsolved(self._space, samples, COMPROMISE)
        space, formulation, stages = self._space, self._space.formulation, len(NODES)
        kept = space.unknowns[list(formulation.problem.fields)[-1]].stop
        history = np.full((stages * (len(self._times) - 1) + 1, kept, sample_count(samples)), np.nan)
        with np.errstate(all="ignore"):
            radau, last = self._begun(samples)
            failures = dict.fromkeys(np.flatnonzero(~last.found).tolist(), "The initial conditions cannot be met.")
            history[0] = last.values[0][:kept]
            for index, end in enumerate(self._times[1:]):
                step = radau.step(last, end)
                history[stages * index + 1 : stages * (index + 1) + 1] = step.stages[:kept].transpose(1, 0, 2)
                failures |= {row: self._cause(last, row) for row in np.flatnonzero(last.found & ~step.found).tolist()}
                if not (last := step).found.any():
                    break
        for field in self._initial.unstated:
            part = space.unknowns[field]
            history[0, part] = np.tensordot(_BACK_TO_START, history[1 : stages + 1, part], 1)
        history[..., list(failures)] = np.nan
        return Solved(Fields(space, history, self._times).solution(samples), failures)

    def _cause(self, last: Step, row: int) -> str:
        sizes = zip(self._space.formulation.problem.fields, last.sizes[:, row], strict=False)
        reached = ", ".join(f"|{name}| had reached {size:.3g}" for name, size in sizes)
        return (
            f"The solution blows up, or the residual is NaN, after {self._time} = {last.end:.4g}, where {reached}: "
            "Newton's method found no next step."
        )
