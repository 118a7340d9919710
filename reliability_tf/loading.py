"""`rt.load`: restoring whatever a method has saved."""

from typing import Any

from .base.archive import StrPath, stored_kind
from .density.characteristics.result import read_carried
from .density.collocated.result import KIND as COLLOCATED
from .density.collocated.result import read_collocated
from .density.density import announced
from .density.problem import DensityProblem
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
        return announced((read_collocated if stored_kind(path) == COLLOCATED else read_carried)(path, problem))
    raise TypeError(
        f"This needs an rt.PhysicsProblem or an rt.DensityProblem, not a {type(problem).__name__}. "
        "For a catalog entry, pass its .physics or its .problem."
    )
