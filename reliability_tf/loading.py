"""`rt.load`: restoring whatever a method has saved."""

from typing import Any

from .base.archive import StrPath, stored_kind
from .density.characteristics import result as characteristics
from .density.collocated import result as collocated
from .density.problem import DensityProblem
from .density.storage import read_density
from .equations.problem import PhysicsProblem
from .pinns.loading import read_result


def load(path: StrPath, problem: PhysicsProblem | DensityProblem) -> Any:
    """Restore what a result's or a density's `save` stored, with the functions of `problem`.

    A physics problem's limit state may differ from the one that it was trained for, and is assessed anew.

    Raises:
        ValueError: If the file is damaged, or was trained on other inputs, equations or transforms.
    """
    if isinstance(problem, PhysicsProblem):
        return read_result(path, problem)
    if isinstance(problem, DensityProblem):
        method = collocated if stored_kind(path) == collocated.FORMAT.kind else characteristics
        return method.restore(problem, read_density(path, method.FORMAT, problem.dynamics))
    raise TypeError(
        f"This needs an rt.PhysicsProblem or an rt.DensityProblem, not a {type(problem).__name__}. "
        "For a catalog entry, pass its .physics or its .problem."
    )
