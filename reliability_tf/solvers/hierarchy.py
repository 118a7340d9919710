"""The discretisation that suits a problem, at every level of refinement."""

from collections.abc import Callable
from functools import partial

import numpy as np

from ..equations.problem import PhysicsProblem
from ..equations.verification.equations import check_equations
from ..execution.samples import Samples, take
from .elements.galerkin import Galerkin, suits_galerkin
from .formulation import Formulation
from .ode.scheme import InitialValueProblem
from .pde.collocation import Collocation
from .pde.initial import check_initial_conditions
from .pde.steady import Steady
from .pde.structure import check_boundary_conditions
from .pde.transient import Transient
from .scheme import Scheme, Solved

_PILOT, _PILOT_SPREAD = (
    7,
    1.5,
)  # samples to choose time steps on; wider than the inputs, since failures are in the tails
_MESHING = 0.05  # seconds, measured


class Hierarchy:
    """Raises `ValueError` if it would solve another equation than was meant, or the conditions do not suit it."""

    def __init__(self, problem: PhysicsProblem) -> None:
        check_equations(problem)
        self._formulation = formulation = Formulation(problem)
        self._levels: dict[int, Scheme] = {}
        if not formulation.space:
            self._build = InitialValueProblem(formulation).level
            return
        check_boundary_conditions(formulation)
        if formulation.time:
            check_initial_conditions(formulation)
        self._space = Galerkin if suits_galerkin(formulation) else Collocation
        scores = _PILOT_SPREAD * np.random.default_rng(0).standard_normal((_PILOT, problem.inputs.dimension))
        self._pilot = problem.inputs.from_standard(np.vstack([0 * scores[0], scores]))
        self._build = self._in_space
        if not formulation.time:
            coarsest = Steady(self._space(formulation, 0), take(self._pilot, np.arange(1)))
            coarsest.check_determined()
            if not formulation.has_moving_jumps:
                self._levels[0] = coarsest

    def level(self, level: int) -> Scheme:
        """Raises `TooLarge` past the limits on size."""
        if level not in self._levels:
            self._levels[level] = self._build(level)
        return self._levels[level]

    def _in_space(self, level: int) -> Scheme:
        if self._formulation.has_moving_jumps:
            return _Remeshed(partial(self._for_sample, level), take(self._pilot, np.arange(1)))
        return self._scheme(self._formulation, level, self._pilot)

    def _for_sample(self, level: int, sample: Samples) -> Scheme:
        return self._scheme(self._formulation.for_sample(sample), level, sample)

    def _scheme(self, formulation: Formulation, level: int, pilot: Samples) -> Scheme:
        space = self._space(formulation, level)
        return Transient(space, level, pilot) if formulation.time else Steady(space, take(pilot, np.arange(1)))


class _Remeshed:
    """A mesh for each sample. A shared one would converge only to first order at a jump that moves."""

    batch = 1

    def __init__(self, build: Callable[[Samples], Scheme], median: Samples) -> None:
        self._build, typical = build, build(median)
        self.description = f"{typical.description}, meshed anew for each sample"
        self.memory = 4 * typical.memory  # the mesh's matrices are kept too
        self.work = _MESHING + 4 * typical.work  # it solves for a start, or for its steps, as well

    def solve(self, samples: Samples) -> Solved:
        return self._build(samples).solve(samples)
