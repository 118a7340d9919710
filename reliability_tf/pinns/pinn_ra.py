"""PINN-RA: Chakraborty (2020), Simulation free reliability analysis."""

from collections.abc import Mapping
from typing import Any, Literal

import numpy as np
import tensorflow as tf

from ..base.archive import StrPath
from ..base.checks import Seed, check_choice, check_count, check_positive
from ..base.progress import Report, reporter
from ..equations.problem import PhysicsProblem, check_physics_problem
from ..equations.verification.equations import check_equations
from ..equations.verification.found_breaks import for_networks
from ..training.checkpoint import Checkpoint
from ..training.keras_stages import RMSprop
from ..training.lbfgs import LBFGS
from ..training.loop import train
from .collocation import latin_hypercube
from .diagnostics import fingerprint
from .loss import ResidualLoss
from .result import PINNResult, assess
from .set_up import (
    MAX_ITERATIONS,
    MAX_VALUES,
    first_loss,
    monitor_of,
    network_settings,
    run_seed,
    untrained_model,
    weights_in_network,
)
from .trained import Trained

_DTYPES = {"mixed": (tf.float32, tf.float64), "float32": (tf.float32,), "float64": (tf.float64,)}
# A checkpoint stays valid when these change.
_FREE_SETTINGS = ("lbfgs_iterations", "sampling_tolerance")


def pinn_ra(
    problem: PhysicsProblem,
    *,
    depth: int = 2,
    width: int = 50,
    activation: Literal["tanh", "sin", "softplus", "swish"] = "tanh",
    points: int = 4000,
    condition_points: int = 1000,
    collocation: Literal["distribution", "box"] = "distribution",
    scaling: Mapping[str, tuple[float, float]] | None = None,
    output_scale: float = 1.0,
    rmsprop_iterations: int = 10_000,
    learning_rate: float = 1e-3,
    batch_size: int | None = None,
    lbfgs_iterations: int = 15_000,
    loss_reduction: float | None = 1e-7,
    corrections: int = 50,
    precision: Literal["mixed", "float32", "float64"] = "mixed",
    derivatives: Literal["forward", "tapes"] = "forward",
    sampling_tolerance: float = 0.003,
    checkpoint: StrPath | None = None,
    progress: bool | Report = True,
    rng: Seed = None,
) -> PINNResult:
    """Train a network on the equations alone, with the random inputs among its arguments, and sample it for Pf.

    The defaults are those of the first example in Chakraborty (2020). The loss is the plain sum of mean squared
    residuals, so fields and residuals should be of order one. The interval does not count the network's own error.

    Args:
        problem: The problem.
        depth: The number of hidden layers.
        width: The neurons in each.
        activation: Their activation function.
        points: Latin hypercube collocation points for the equations.
        condition_points: The same for each soft condition.
        collocation: Draw the random inputs from their own distributions, or evenly over the mean ± 5 standard
            deviations, which reaches rarer failures.
        scaling: The interval onto which a coordinate or input is mapped before the network; (-1, 1) by default.
            Widen it where the solution has sharp features.
        output_scale: The factor between the network's last layer and `net`.
        rmsprop_iterations: The steps of the first stage.
        learning_rate: Their size.
        batch_size: The points in each of those steps; all of them by default.
        lbfgs_iterations: The limit of the second stage, which ends sooner if the loss no longer falls.
        loss_reduction: It also ends at this fraction of the untrained network's loss. `None` turns that off.
        corrections: The length of L-BFGS's memory.
        precision: `"mixed"` evaluates the loss in float32 until that stops its fall, then in float64.
        derivatives: `"forward"` carries them through the layers, which is faster. `"tapes"` nests gradient tapes,
            as is always done for activations other than tanh.
        sampling_tolerance: The half-width of the 95% interval to sample down to, as a fraction of Pf.
        checkpoint: A file to save to every 20 seconds and on Ctrl-C, and to resume from if it exists.
        progress: Whether to show progress on standard error, or a function that receives it.
        rng: A seed or a NumPy generator. With `None`, a checkpoint's own seed is used.
    """
    check_physics_problem(problem)
    problem = for_networks(problem)
    variables = len(problem.domain) + problem.inputs.dimension
    network = network_settings(problem, depth, width, activation, scaling, output_scale)
    weights_in_all = weights_in_network(problem, network)
    settings: dict[str, Any] = {
        **network,
        "points": check_count(points, "points", most=MAX_VALUES // variables),
        "condition_points": check_count(condition_points, "condition_points", most=MAX_VALUES // variables),
        "collocation": check_choice(collocation, "collocation", ("distribution", "box")),
        "rmsprop_iterations": check_count(rmsprop_iterations, "rmsprop_iterations", 0, MAX_ITERATIONS),
        "learning_rate": check_positive(learning_rate, "learning_rate"),
        "batch_size": None if batch_size is None else check_count(batch_size, "batch_size"),
        "lbfgs_iterations": check_count(lbfgs_iterations, "lbfgs_iterations", 0, MAX_ITERATIONS),
        "loss_reduction": None if loss_reduction is None else check_positive(loss_reduction, "loss_reduction"),
        "corrections": check_count(
            corrections, f"With {weights_in_all:,} weights, corrections", most=MAX_VALUES // weights_in_all
        ),
        "precision": check_choice(precision, "precision", _DTYPES),
        "derivatives": check_choice(derivatives, "derivatives", ("forward", "tapes")),
        "sampling_tolerance": check_positive(sampling_tolerance, "sampling_tolerance"),
        "seed": run_seed(rng, checkpoint),
    }
    check_equations(problem)
    network_rng, points_rng, monitor_rng = np.random.default_rng(settings["seed"]).spawn(3)
    dtypes = _DTYPES[precision]

    model = untrained_model(problem, settings, network_rng)
    point_sets = [
        latin_hypercube(problem, term, settings["condition_points" if term.at else "points"], collocation, points_rng)
        for term in problem.terms
    ]
    loss = ResidualLoss(model, point_sets)
    goal = first_loss(loss, model, point_sets, dtypes[0]) * (settings["loss_reduction"] or 0)
    stages = (
        RMSprop(loss, settings["rmsprop_iterations"], settings["learning_rate"], settings["batch_size"], dtypes[0]),
        LBFGS(loss, settings["lbfgs_iterations"], settings["corrections"], dtypes, goal),
    )
    fixed = {name: value for name, value in settings.items() if name not in _FREE_SETTINGS}
    store = None if checkpoint is None else Checkpoint(checkpoint, fixed, fingerprint(model))
    with reporter(progress) as report:
        weights, history = train(stages, model.network.flat_weights(), monitor_of(model, monitor_rng), report, store)
    model.network.assign_flat(weights)
    trained = Trained("PINN-RA", model, history, settings, point_sets[0][len(problem.domain) :])
    return assess(PINNResult, trained, problem.limit_state)
