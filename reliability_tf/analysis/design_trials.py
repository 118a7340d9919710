"""The user's problems at the designs that are tried."""

from collections.abc import Mapping
from typing import Any

from ..base.arrays import Array
from ..base.checks import listing
from ..estimators.entry import Equations
from ..problem.problem import Problem
from .design_space import ByName, DesignSpace, described
from .shared_solvers import SharedSolver

ONLY = "limit_state"  # the name of a problem that is not in a dictionary


class Trials:
    """`names` are the limit states', `variables` the columns of those that they depend on, and `calls` all so far."""

    def __init__(self, make_problem: ByName, space: DesignSpace, start: Array) -> None:
        self._make_problem, self.space, self.calls = make_problem, space, 0
        self._latest: dict[bytes, tuple[Mapping[str, Any], Mapping[str, Any]]] = {}
        self._solvers: dict[str, SharedSolver] = {}
        self.names: list[str] = []
        self.names = list(self.problems(start))
        self.variables = [space.names.index(name) for name in make_problem.names]

    def stated(self, x: Array) -> Mapping[str, Any]:
        """As the user made them."""
        return self._at(x)[0]

    def problems(self, x: Array) -> Mapping[str, Any]:
        """With equations on a solver that is already compiled, where that can be."""
        return self._at(x)[1]

    def _at(self, x: Array) -> tuple[Mapping[str, Any], Mapping[str, Any]]:
        if (key := x.tobytes()) not in self._latest:
            if len(self._latest) > 2 * len(x):  # enough for one gradient
                del self._latest[next(iter(self._latest))]
            stated = self._made(self.space.values(x))
            self._latest[key] = stated, {name: self._shared(name, each) for name, each in stated.items()}
        return self._latest[key]

    def _shared(self, name: str, problem: Any) -> Any:
        if isinstance(problem, Problem):
            return problem
        return self._solvers.setdefault(name, SharedSolver(problem)).box(problem) or problem

    def _made(self, values: Mapping[str, float]) -> Mapping[str, Any]:
        try:
            made = self._make_problem(values)
        except Exception as error:
            error.add_note(f"make_problem was given {described(values)}.")
            if "belongs to a different problem" in str(error):
                error.add_note('Each design needs its own log. Put the variables in its name: f"beam {depth}.sqlite".')
            raise
        problems = made if isinstance(made, Mapping) else {ONLY: made}
        if not problems or not all(isinstance(each, Problem | Equations) for each in problems.values()):
            raise TypeError(f"make_problem must return a problem, or a dictionary of them, but it returned {made!r}.")
        if self.names and set(problems) != set(self.names):
            raise ValueError(
                f"make_problem gave {listing(self.names)}, but {listing(problems)} at {described(values)}."
            )
        return problems
