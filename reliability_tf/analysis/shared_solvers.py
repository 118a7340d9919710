"""One compiled solver for equations whose constants change.

A solver studies its problem's inputs when it is built: a jump that does not move with them is meshed once. So the
constants that are going to change are shown to it as slightly random.
"""

import copy
from collections.abc import Collection
from dataclasses import replace
from typing import Any

from ..base.quiet import quiet_import
from ..estimators.entry import as_problem
from ..inputs.distributions import uniform
from ..inputs.inputs import Inputs
from ..problem.problem import Problem
from .parameters import with_inputs

_LOOSENESS = 0.01  # of a constant, or itself for one of 0. Chosen: plain to see, and about a step of a difference


def discretised(problem: Problem) -> Any:
    """The solver, the limit state and the level behind a black box."""
    with quiet_import():  # it loads TensorFlow, which equations have done already
        from ..solvers.limit_state import discretised_of

    if (found := discretised_of(problem)) is None:
        raise ValueError("The modes of this problem come from different equations. Give one physics problem.")
    return found


def with_free_constants(box: Problem, names: Collection[str]) -> Problem:
    """The same black box, which is also right for other values of these constants. It has no log."""
    from ..solvers.solver import solver_of

    own, on_error = discretised(box), "bound" if box.evaluation.calling.goes_on else "stop"
    solver = solver_of(_loosened(own.solver.problem, names))
    level = max(each for each in range(own.level + 1) if solver.has(each))
    return with_inputs(replace(own, solver=solver, level=level).problem(on_error=on_error), box.inputs)


class SharedSolver:
    """Serves each physics problem whose equations are those of the `first`, whatever its inputs and limit state."""

    def __init__(self, first: Any) -> None:
        self._first, self._free = first, set[str]()
        self._box: Problem | None = None

    def box(self, problem: Any) -> Problem | None:
        """`None` if the equations differ. The first problem itself waits until its constants are seen to change."""
        from ..solvers.identity import version_of

        inputs, own = problem.inputs.joint, self._first.inputs.joint
        if problem is self._first or (inputs.sizes, list(inputs.constants)) != (own.sizes, list(own.constants)):
            return None
        if version_of(_with(problem, self._first.inputs)) != version_of(self._first):
            return None
        changed = {name for name, value in inputs.constants.items() if value != own.constants[name]}
        if self._box is None or not changed <= self._free:
            self._free |= changed
            self._box = as_problem(_loosened(self._first, self._free))
        return with_inputs(replace(discretised(self._box), limit_state=problem.limit_state).problem(), problem.inputs)


def _loosened(problem: Any, names: Collection[str]) -> Any:
    inputs, loose = problem.inputs, {}
    for name in names:
        value = inputs.joint.constants[name]
        loose[name] = uniform(value, value + _LOOSENESS * (abs(value) or 1.0))
    return _with(problem, Inputs({**inputs, **loose}, inputs.joint.correlation))


def _with(problem: Any, inputs: Inputs) -> Any:
    twin = copy.copy(problem)
    twin.inputs = inputs
    return twin
