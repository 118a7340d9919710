"""`rt.load`: restoring whatever a method has saved."""

from typing import TYPE_CHECKING, Any, overload

from .core.archive import StrPath
from .density.characteristics.result import CarriedDensity, read_density
from .density.density import announced
from .density.problem import DensityProblem
from .physics import loading
from .physics.problem import PhysicsProblem

if TYPE_CHECKING:
    from .physics.adaptive.result import CorrectedResult
    from .physics.result import PINNResult


@overload
def load(path: StrPath, problem: DensityProblem) -> CarriedDensity: ...
@overload
def load(path: StrPath, problem: PhysicsProblem) -> "PINNResult | CorrectedResult": ...
def load(path: StrPath, problem: PhysicsProblem | DensityProblem) -> Any:
    """Restore a saved result or density, with the functions of `problem`.

    For an `rt.PhysicsProblem`, its limit state is assessed anew, so that alone may differ from the training's.

    Raises:
        ValueError: If the file is damaged, or was trained on other inputs, equations or transforms.
    """
    if isinstance(problem, DensityProblem):
        return announced(read_density(path, problem))
    if not isinstance(problem, PhysicsProblem):
        raise TypeError(
            f"This needs an rt.PhysicsProblem or an rt.DensityProblem, not a {type(problem).__name__}. "
            "For a catalog entry, pass its .physics or .problem."
        )
    return loading.load(path, problem)
