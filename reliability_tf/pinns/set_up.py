"""What the papers' physics-informed methods do before they train."""

import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
import tensorflow as tf

from ..base.archive import StrPath
from ..base.arrays import Array
from ..base.checks import Seed, check_choice, check_count, check_positive, storable_seed
from ..base.errors import ConvergenceError
from ..equations.problem import PhysicsProblem, named_rows
from ..estimators.surrogate_sampling import rough_estimator
from ..execution.samples import describe_sample
from ..networks.mlp import ACTIVATIONS, MLP
from ..networks.pinn import PINN, surrogate_of
from ..networks.scaling import Ranges, scaling_for
from ..networks.tangents import weight_count
from ..training.checkpoint import stored_settings
from .diagnostics import residuals_at
from .loss import ResidualLoss

MAX_VALUES = 50_000_000  # in a set of points, or in L-BFGS's memory: 400 MB a copy
MAX_ITERATIONS = 1_000_000_000


def network_settings(
    problem: PhysicsProblem, depth: int, width: int, activation: str, scaling: Ranges | None, output_scale: float
) -> dict[str, Any]:
    scales = scaling_for(problem, scaling or {}, check_positive(output_scale, "output_scale"))
    return {
        "depth": check_count(depth, "depth", most=64),
        "width": check_count(width, "width", most=2048),
        "activation": check_choice(activation, "activation", ACTIVATIONS),
        "scaling": {name: [float(end) for end in interval] for name, interval in (scaling or {}).items()},
        "output_scale": scales.output,
    }


def weights_in_network(problem: PhysicsProblem, settings: Mapping[str, Any]) -> int:
    sizes, copies = _shape(problem, settings)
    return copies * weight_count(sizes)


def untrained_model(problem: PhysicsProblem, settings: Mapping[str, Any], rng: np.random.Generator) -> PINN:
    sizes, copies = _shape(problem, settings)
    scales = scaling_for(problem, settings["scaling"], settings["output_scale"])
    network = MLP(sizes, settings["activation"], rng, copies, settings.get("initialisation", "glorot"))
    return PINN(problem, network, scales, settings.get("derivatives", "forward"))


def _shape(problem: PhysicsProblem, settings: Mapping[str, Any]) -> tuple[list[int], int]:
    copies = len(problem.fields) if settings.get("separate_networks") else 1
    variables = scaling_for(problem, {}, 1.0).size
    return [variables, *[settings["width"]] * settings["depth"], len(problem.fields) // copies], copies


def run_seed(rng: Seed, checkpoint: StrPath | None) -> int:
    """With no `rng`, that of the checkpoint, so that the same call resumes it."""
    if rng is None and checkpoint is not None and (stored := stored_settings(checkpoint)):
        return stored["seed"]
    return storable_seed(rng)


def first_loss(loss: ResidualLoss, model: PINN, point_sets: Sequence[Array], dtype: tf.DType) -> float:
    """The loss of the untrained network, or an error that says where it is undefined."""
    if math.isfinite(value := loss.first_value(model.network.flat_weights(), dtype)):
        return value
    for term, points in zip(model.problem.terms, point_sets, strict=True):
        undefined = ~np.isfinite(residuals_at(model, term, points[:, :100_000])).all(axis=0)
        if undefined.any():
            named = {name: value.numpy() for name, value in named_rows(model.problem, tf.constant(points)).items()}
            raise ConvergenceError(
                f"{term.label} is NaN or infinite before any training, at "
                f"{describe_sample(named, int(undefined.argmax()))}. "
                "An untrained field is near 0 and of either sign: use an output transform to keep it in range."
            )
    raise ConvergenceError(
        'The loss overflows before any training. Scale the residuals to be of order one, or use precision="float64".'
    )


def monitor_of(model: PINN, rng: np.random.Generator) -> Callable[[Array], float]:
    """A rough Pf for any weights, or NaN while the limit state is undefined."""
    rough_pf = rough_estimator(surrogate_of(model, model.problem.limit_state), rng)

    def monitor(weights: Array) -> float:
        model.network.assign_flat(weights)
        try:
            return rough_pf()
        except (ValueError, ArithmeticError):  # if it lasts, the assessment reports it
            return math.nan

    return monitor
