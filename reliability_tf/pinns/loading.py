"""Restoring the result of any physics-informed method."""

from dataclasses import replace

from ..base.archive import StrPath
from ..equations.problem import PhysicsProblem, check_physics_problem
from ..equations.verification.equations import fault_of
from ..equations.verification.found_breaks import for_networks
from ..training.deadline import Deadline
from . import result
from .anchored.result import METHODS, AnchoredResult
from .gauss_newton.pointwise import Pointwise
from .goal_oriented import result as goal_oriented
from .trained import read_trained


def read_result(path: StrPath, problem: PhysicsProblem) -> result.PINNResult | goal_oriented.CorrectedResult:
    check_physics_problem(problem)
    problem = for_networks(problem)
    trained = replace(read_trained(path, problem), fault=fault_of(problem))
    if trained.method == goal_oriented.METHOD:
        return goal_oriented.assess(Pointwise(problem), trained, problem.limit_state, Deadline())
    kind = AnchoredResult if trained.method in METHODS.values() else result.PINNResult
    return result.assess(kind, trained, problem.limit_state)
