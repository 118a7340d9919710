"""Restoring the result of any physics-informed method."""

from ..core.archive import StrPath
from . import result
from .adaptive import result as adaptive
from .adaptive.pointwise import Pointwise
from .anchored.result import METHODS, AnchoredResult
from .problem import PhysicsProblem
from .trained import read_trained


def read_result(path: StrPath, problem: PhysicsProblem) -> result.PINNResult | adaptive.CorrectedResult:
    trained = read_trained(path, problem)
    if trained.method == adaptive.METHOD:
        return adaptive.assess(Pointwise(problem), trained, problem.limit_state)
    kind = AnchoredResult if trained.method in METHODS.values() else result.PINNResult
    return result.assess(kind, trained, problem.limit_state)
