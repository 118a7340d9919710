"""The discretisation that suits a problem, at every level of refinement."""

import numpy as np

from ..equations.problem import PhysicsProblem
from ..execution.samples import take
from .elements.galerkin import Galerkin, suits_galerkin
from .formulation import Formulation
from .pde.collocation import Collocation
from .pde.initial import check_initial_conditions
from .pde.steady import Steady
from .pde.structure import check_boundary_conditions
from .pde.transient import Transient
from .scheme import Scheme

_PILOT, _PILOT_SPREAD = (
    7,
    1.5,
)  # samples to choose time steps on; wider than the inputs, since failures are in the tails


class Hierarchy:
    """Raises `ValueError` if the conditions are too few, or contradict one another."""

    def __init__(self, problem: PhysicsProblem) -> None:
        self._formulation = formulation = Formulation(problem)
        self._levels: dict[int, Scheme] = {}
        if not formulation.space:
            from .ode.scheme import InitialValueProblem

            self._build = InitialValueProblem(formulation).level
            return
        check_boundary_conditions(formulation)
        if formulation.time:
            check_initial_conditions(formulation)
        self._space = Galerkin if suits_galerkin(formulation) else Collocation
        scores = _PILOT_SPREAD * np.random.default_rng(0).standard_normal((_PILOT, problem.inputs.dimension))
        self._pilot = problem.inputs.from_standard(np.vstack([0 * scores[0], scores]))
        self._build = self._in_space
        if isinstance(coarsest := self.level(0), Steady):
            coarsest.check_determined()

    def level(self, level: int) -> Scheme:
        """Raises `TooLarge` past the limits on size."""
        if level not in self._levels:
            self._levels[level] = self._build(level)
        return self._levels[level]

    def _in_space(self, level: int) -> Scheme:
        space = self._space(self._formulation, level)
        if self._formulation.time:
            return Transient(space, level, self._pilot)
        return Steady(space, take(self._pilot, np.arange(1)))
