"""Restoring the result of any physics-informed method."""

from dataclasses import replace

from ..base.archive import StrPath
from ..equations.problem import PhysicsProblem
from ..equations.verification.equations import fault_of
from . import result
from .adaptive import result as adaptive
from .adaptive.deadline import Deadline
from .adaptive.pointwise import Pointwise
from .anchored.result import METHODS, AnchoredResult
from .trained import read_trained


def read_result(path: StrPath, problem: PhysicsProblem) -> result.PINNResult | adaptive.CorrectedResult:
    trained = replace(read_trained(path, problem), fault=fault_of(problem))
    if trained.method == adaptive.METHOD:
        return adaptive.assess(Pointwise(problem), trained, problem.limit_state, Deadline())
    kind = AnchoredResult if trained.method in METHODS.values() else result.PINNResult
    return result.assess(kind, trained, problem.limit_state)
