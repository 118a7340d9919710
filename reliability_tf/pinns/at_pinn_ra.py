"""AT-PINN-RA: Zhang and Shafieezadeh (2022), Simulation-free reliability analysis with active learning and PINN."""

from collections.abc import Callable, Mapping
from typing import Any, Literal

import numpy as np
import tensorflow as tf

from ..base.archive import StrPath
from ..base.arrays import Array
from ..base.checks import Seed, check_choice, check_count, check_number, check_positive
from ..base.progress import Report, reporter
from ..equations.problem import PhysicsProblem, check_physics_problem
from ..equations.verification.equations import check_equations
from ..equations.verification.found_breaks import for_networks
from ..networks.mlp import INITIALISATIONS
from ..networks.pinn import surrogate_of
from ..problem.problem import Problem
from ..training.checkpoint import Checkpoint
from ..training.loop import train
from ..training.plateau_adam import PlateauAdam
from .anchored.focus import Recording
from .anchored.limit_state import AnchorLimitState
from .anchored.objective import AnchoredLoss
from .anchored.result import METHODS, AnchoredResult
from .anchored.sampler import AnchorSampler
from .diagnostics import fingerprint
from .loss import ResidualLoss
from .result import assess
from .set_up import MAX_ITERATIONS, MAX_VALUES, first_loss, monitor_of, network_settings, run_seed, untrained_model
from .trained import Trained

_MOST_ANCHORS = 100_000
_KEPT_POINTS = 30_000  # to tell later whether any point was a failure; all of the default pool
# A checkpoint stays valid when these change.
_FREE_SETTINGS = ("epochs", "sampling_tolerance")


def at_pinn_ra(
    problem: PhysicsProblem,
    *,
    adaptive: bool = True,
    anchors: int | None = None,
    sharpness: float | Literal["auto"] = 1.0,
    refresh: int = 1,
    depth: int = 4,
    width: int = 50,
    separate_networks: bool = False,
    activation: Literal["tanh", "sin", "softplus", "swish"] = "tanh",
    initialisation: Literal["glorot", "uniform"] = "glorot",
    points: int = 30_000,
    condition_points: int = 1000,
    collocation: Literal["box", "distribution"] = "box",
    scaling: Mapping[str, tuple[float, float]] | None = None,
    output_scale: float = 1.0,
    batch_size: int = 1000,
    epochs: int = 5000,
    stagnation: int = 100,
    learning_rate: float = 1e-3,
    decay: float = 0.7,
    patience: int = 1000,
    precision: Literal["float32", "float64"] = "float32",
    sampling_tolerance: float = 0.003,
    callback: Callable[[int, Problem], None] | None = None,
    checkpoint: StrPath | None = None,
    progress: bool | Report = True,
    rng: Seed = None,
) -> AnchoredResult:
    """Train a PINN on points drawn toward its own limit state (Zhang & Shafieezadeh 2022, Algorithm 1).

    The pool's random inputs are grouped by nearest anchor, and each batch draws from a group in proportion to
    exp(-A |g|) at its anchor. The defaults are the paper's. The loss is the plain sum of mean squared residuals, so
    fields and residuals should be of order one. The interval does not count the network's own error.

    Args:
        problem: The problem.
        adaptive: `False` gives the paper's baseline, which for one `rng` has the same pool and starting weights.
        anchors: How many; by default 10 to the power of the number of random variables, and at most 1,000.
        sharpness: The paper's A, which suits a g of order one. `"auto"` is 2 over the geometric mean of |g|.
        refresh: A limit state that is plain arithmetic on point values runs in the compiled step. Any other runs
            outside it, before every this many batches.
        depth: The number of hidden layers.
        width: The neurons in each.
        separate_networks: Whether each field has a network of its own.
        activation: The activation function.
        initialisation: Glorot-normal weights and zero biases, or both uniform within ±1/√inputs, as in PyTorch.
        points: The size of the Latin hypercube pool. An epoch is `points // batch_size` steps.
        condition_points: The same for each soft condition.
        collocation: Spread the pool and the anchors evenly over the mean ± 5 standard deviations of each input, or
            draw them from the inputs' own distributions.
        scaling: The interval onto which a coordinate or input is mapped before the network; (-1, 1) by default.
        output_scale: The factor between the network's last layer and `net`.
        batch_size: The points in a step, for the equations and for each condition.
        epochs: The most to train for.
        stagnation: It stops when an epoch's mean loss has set no new low for more than this many epochs.
        learning_rate: Adam's first rate.
        decay: The factor on that rate after each plateau.
        patience: A plateau is this many steps without a new low of the loss.
        precision: That of the loss and its gradient.
        sampling_tolerance: The half-width of the 95% interval to sample down to, as a fraction of Pf.
        callback: Receives the epoch and the network as an `rt.Problem`, after each epoch up to 10, each second up
            to 100, each twentieth from there, and the last. The problem changes as the training goes on.
        checkpoint: A file to save to every 20 seconds and on Ctrl-C, and to resume from if it exists.
        progress: Whether to show progress on standard error, or a function that receives it.
        rng: A seed or a NumPy generator. With `None`, a checkpoint's own seed is used.
    """
    check_physics_problem(problem)
    problem = for_networks(problem)
    most_points = MAX_VALUES // (len(problem.domain) + problem.inputs.dimension + 4)  # and four draws for each
    if callback is not None and not callable(callback):
        raise TypeError(f"callback must be a function (epoch, surrogate), not {callback!r}.")
    if check_positive(decay, "decay") > 1:
        raise ValueError(f"decay={decay:g} would raise the learning rate. Give a factor of at most 1.")
    if anchors is None:
        anchors = 10 ** min(problem.inputs.dimension, 3)
    settings: dict[str, Any] = {
        **network_settings(problem, depth, width, activation, scaling, output_scale),
        "adaptive": bool(adaptive),
        "anchors": check_count(anchors, "anchors", most=_MOST_ANCHORS),
        "sharpness": _checked_sharpness(sharpness),
        "refresh": check_count(refresh, "refresh"),
        "separate_networks": bool(separate_networks),
        "initialisation": check_choice(initialisation, "initialisation", INITIALISATIONS),
        "points": check_count(points, "points", most=most_points),
        "condition_points": check_count(condition_points, "condition_points", most=most_points),
        "collocation": check_choice(collocation, "collocation", ("box", "distribution")),
        "batch_size": check_count(batch_size, f"With points={points:,}, batch_size", most=int(points)),
        "epochs": check_count(epochs, "epochs", most=MAX_ITERATIONS),
        "stagnation": check_count(stagnation, "stagnation", least=0),
        "learning_rate": check_positive(learning_rate, "learning_rate"),
        "decay": float(decay),
        "patience": check_count(patience, "patience"),
        "precision": check_choice(precision, "precision", ("float32", "float64")),
        "sampling_tolerance": check_positive(sampling_tolerance, "sampling_tolerance"),
        "seed": run_seed(rng, checkpoint),
    }
    check_equations(problem)
    with reporter(progress) as report:
        trained = _train(problem, settings, callback, checkpoint, report)
    return assess(AnchoredResult, trained, problem.limit_state)


def _train(
    problem: PhysicsProblem,
    settings: Mapping[str, Any],
    callback: Callable[[int, Problem], None] | None,
    checkpoint: StrPath | None,
    report: Report,
) -> Trained:
    network_rng, monitor_rng = np.random.default_rng(settings["seed"]).spawn(2)
    model, sampler = untrained_model(problem, settings, network_rng), AnchorSampler(problem, settings)
    weights, dtype, adaptive = model.network.flat_weights(), tf.as_dtype(settings["precision"]), settings["adaptive"]
    first_batch = [pool[:, : settings["batch_size"]] for pool in sampler.pools]
    loss, g = ResidualLoss(model, first_batch), AnchorLimitState(model, sampler.anchors)
    first_loss(loss, model, first_batch, dtype)
    traced = adaptive and g.can_be_traced(weights, dtype, loss.xla)
    objective = AnchoredLoss(loss, sampler, g if adaptive else None, traced, settings["refresh"], dtype)
    schedule = {name: settings[name] for name in ("epochs", "learning_rate", "decay", "patience", "stagnation")}

    def observe(epoch: int, weights: Array) -> Array:
        if callback is not None:
            model.network.assign_flat(weights)
            callback(epoch, surrogate_of(model, problem.limit_state))
        return sampler.weights(g.in_numpy(tf.constant(weights))).numpy() if adaptive else np.empty(0)

    stage, store = Recording(PlateauAdam(objective, **schedule, xla=loss.xla), sampler.steps, observe), None
    if checkpoint is not None:
        marks = fingerprint(model)
        if adaptive:  # the limit state steers the training
            marks = np.vstack([marks, np.resize(g.in_numpy(tf.constant(weights)), marks.shape[1])])
        store = Checkpoint(checkpoint, {name: settings[name] for name in settings if name not in _FREE_SETTINGS}, marks)
        if resumed := store.load():
            stage.records = resumed.state.memory["focus"]
    weights, history = train([stage], weights, monitor_of(model, monitor_rng), report, store)
    model.network.assign_flat(weights)

    shares = tf.constant(stage.records[-1, 1:]) if adaptive else None
    last_points = sampler.batch(tf.constant(np.hstack(list(sampler.draws(0)))[:, :_KEPT_POINTS]), shares)[0].numpy()
    inputs = last_points[len(problem.domain) :]
    return Trained(METHODS[adaptive], model, history, {**settings, "traced": traced}, inputs, focus=stage.records)


def _checked_sharpness(sharpness: float | str) -> float | str:
    if isinstance(sharpness, str):
        return check_choice(sharpness, "sharpness, if not a number,", ("auto",))
    if check_number(sharpness, "sharpness") < 0:
        raise ValueError(f"sharpness={sharpness:g} would lead away from the limit state. Give 0 or more, or 'auto'.")
    return float(sharpness)
