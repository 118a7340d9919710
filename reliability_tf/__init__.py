"""Failure probabilities of engineered systems, by classical and neural methods.

The names in `__all__`, and those of `reliability_tf.catalog`, are the public interface. Every other module is private.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from . import catalog
from .analysis.design import design
from .analysis.sensitivities import sensitivities
from .analysis.update import update
from .base.errors import ConvergenceError, EvaluationError, Interrupted, ReliabilityWarning
from .base.keras_registry import register_models as _register_models
from .base.quiet import quiet_import as _quiet_import
from .estimators.cross_entropy import cross_entropy
from .estimators.directional_simulation import directional_simulation
from .estimators.form import form
from .estimators.importance_sampling import importance_sampling
from .estimators.line_sampling import line_sampling
from .estimators.monte_carlo import monte_carlo
from .estimators.sorm import sorm
from .estimators.subset_simulation import subset_simulation
from .execution.log import read_log
from .execution.program import external_program
from .inputs.conditional import conditional
from .inputs.copulas import copula
from .inputs.distributions import gamma, gumbel, iid, lognormal, normal, uniform, weibull
from .inputs.fit import fit
from .inputs.random_fields import gaussian_field, lognormal_field
from .problem.problem import Problem
from .problem.result import Result
from .problem.system import parallel, series
from .surrogates.estimate import estimate

if TYPE_CHECKING:
    from .density.deep_pdem import deep_pdem
    from .density.problem import DensityProblem
    from .equations.problem import Condition, PhysicsProblem
    from .equations.tables import tabulated
    from .geometry.shapes import disk, polygon
    from .loading import load
    from .pinns.at_pinn_ra import at_pinn_ra
    from .pinns.pinn import pinn
    from .pinns.pinn_ra import pinn_ra
    from .plots.convergence import plot_convergence
    from .plots.curve import plot_curve
    from .plots.density import plot_density
    from .plots.fit import plot_fit
    from .plots.importance import plot_importance
    from .plots.latent_space import plot_latent_space
    from .plots.limit_state import plot_limit_state
    from .plots.sensitivities import plot_sensitivities
    from .plots.solution import plot_solution
    from .plots.training import plot_training
    from .solvers.black_box import black_box
    from .solvers.solve import solve
    from .surrogates.active_learning import active_learning
    from .surrogates.hybrid import hybrid
    from .surrogates.latent_dnn import latent_dnn
    from .surrogates.neural_hybrids import neural_hybrid, neural_operator_hybrid

__version__ = "0.1.0"

_register_models()

__all__ = [
    "Condition",
    "ConvergenceError",
    "DensityProblem",
    "EvaluationError",
    "Interrupted",
    "PhysicsProblem",
    "Problem",
    "ReliabilityWarning",
    "Result",
    "active_learning",
    "at_pinn_ra",
    "black_box",
    "catalog",
    "conditional",
    "copula",
    "cross_entropy",
    "deep_pdem",
    "design",
    "directional_simulation",
    "disk",
    "estimate",
    "external_program",
    "fit",
    "form",
    "gamma",
    "gaussian_field",
    "gumbel",
    "hybrid",
    "iid",
    "importance_sampling",
    "latent_dnn",
    "line_sampling",
    "load",
    "lognormal",
    "lognormal_field",
    "monte_carlo",
    "neural_hybrid",
    "neural_operator_hybrid",
    "normal",
    "parallel",
    "pinn",
    "pinn_ra",
    "plot_convergence",
    "plot_curve",
    "plot_density",
    "plot_fit",
    "plot_importance",
    "plot_latent_space",
    "plot_limit_state",
    "plot_sensitivities",
    "plot_solution",
    "plot_training",
    "polygon",
    "read_log",
    "sensitivities",
    "series",
    "solve",
    "sorm",
    "subset_simulation",
    "tabulated",
    "uniform",
    "update",
    "weibull",
]

# These need TensorFlow, scikit-learn or matplotlib, which are slow to import, so they load on first use.
_LAZY = {
    "Condition": ".equations.problem",
    "DensityProblem": ".density.problem",
    "PhysicsProblem": ".equations.problem",
    "active_learning": ".surrogates.active_learning",
    "at_pinn_ra": ".pinns.at_pinn_ra",
    "black_box": ".solvers.black_box",
    "deep_pdem": ".density.deep_pdem",
    "disk": ".geometry.shapes",
    "hybrid": ".surrogates.hybrid",
    "latent_dnn": ".surrogates.latent_dnn",
    "load": ".loading",
    "neural_hybrid": ".surrogates.neural_hybrids",
    "neural_operator_hybrid": ".surrogates.neural_hybrids",
    "pinn": ".pinns.pinn",
    "pinn_ra": ".pinns.pinn_ra",
    "plot_convergence": ".plots.convergence",
    "plot_curve": ".plots.curve",
    "plot_density": ".plots.density",
    "plot_fit": ".plots.fit",
    "plot_importance": ".plots.importance",
    "plot_latent_space": ".plots.latent_space",
    "plot_limit_state": ".plots.limit_state",
    "plot_sensitivities": ".plots.sensitivities",
    "plot_solution": ".plots.solution",
    "plot_training": ".plots.training",
    "polygon": ".geometry.shapes",
    "solve": ".solvers.solve",
    "tabulated": ".equations.tables",
}


def __getattr__(name: str) -> Any:
    if name not in _LAZY:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    with _quiet_import():
        return getattr(import_module(_LAZY[name], __name__), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
