"""Failure probabilities of engineered systems, by classical and neural methods.

The names in `__all__`, and those of `reliability_tf.catalog`, are the public interface. Every other module is private.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from . import catalog
from .core.distributions import gamma, gumbel, iid, lognormal, normal, uniform, weibull
from .core.errors import ConvergenceError, EvaluationError, ReliabilityWarning
from .core.problem import Problem
from .core.result import Result
from .estimators.directional_simulation import directional_simulation
from .estimators.form import form
from .estimators.importance_sampling import importance_sampling
from .estimators.monte_carlo import monte_carlo
from .estimators.sorm import sorm
from .estimators.subset_simulation import subset_simulation

if TYPE_CHECKING:
    from .physics.pinn_ra import pinn_ra
    from .physics.problem import Condition, PhysicsProblem
    from .physics.result import load

__version__ = "0.1.0"

__all__ = [
    "Condition",
    "ConvergenceError",
    "EvaluationError",
    "PhysicsProblem",
    "Problem",
    "ReliabilityWarning",
    "Result",
    "catalog",
    "directional_simulation",
    "form",
    "gamma",
    "gumbel",
    "iid",
    "importance_sampling",
    "load",
    "lognormal",
    "monte_carlo",
    "normal",
    "pinn_ra",
    "sorm",
    "subset_simulation",
    "uniform",
    "weibull",
]

# These need TensorFlow, which takes seconds to import, so they load on first use.
_LAZY = {
    "Condition": ".physics.problem",
    "PhysicsProblem": ".physics.problem",
    "load": ".physics.result",
    "pinn_ra": ".physics.pinn_ra",
}


def __getattr__(name: str) -> Any:
    if name not in _LAZY:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(_LAZY[name], __name__), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
