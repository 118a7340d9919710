"""The hybrid method around a network trained on random samples (Li, Feng and Wang 2023)."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
import tensorflow as tf

from ..base.checks import Seed, check_choice, check_count, check_positive
from ..base.errors import ConvergenceError
from ..base.progress import Report, reporter
from ..estimators.entry import hybrid_calls, takes_equations
from ..networks.deeponet import DeepONet
from ..networks.regressor import Initialisation, Regressor, ReluMLP, Standardisation
from ..problem.problem import Problem, check_problem
from ..problem.result import announced
from ..training.history import History
from ..training.keras_stages import Adam
from ..training.loop import train
from ..training.regression import Loss, Regression
from .hybrid import Correction, HybridResult, correct
from .networks import surrogate_of, training_data
from .recorded_calls import Known, RecordedLimitState

_DEPTH, _WIDTH, _SENSORS = 2, 40, 100  # of the paper's DeepONet
_MOST_DEPTH, _MOST_WIDTH, _MOST_SENSORS, _MOST_STACKED = 16, 1024, 10_000, 128
_MOST_TRAINING_VALUES = 2**26
# The absolute loss has no shortcut over the N × P pairs, so a step takes this many input functions, in turn.
_FUNCTIONS_A_STEP = 50
_MOST_PAIRED_POINTS = 2**13  # the history's loss takes every pair: 2**26 of them

# From the scalings of inputs and values, and the mean standard deviation of the scaled inputs.
Build = Callable[[Standardisation, Standardisation, float, np.random.Generator], Regressor]


@dataclass(frozen=True)
class _Training:
    points: int
    iterations: int
    rate: float
    loss: Loss
    standardise: bool

    @classmethod
    def checked(
        cls, problem: Problem, points: int, iterations: int, rate: float, loss: Loss, standardise: bool
    ) -> "_Training":
        check_problem(problem)
        check_choice(loss, "loss", ("squared", "absolute"))
        return cls(
            check_count(points, "initial_calls", 2, _MOST_TRAINING_VALUES // max(problem.inputs.dimension, _SENSORS)),
            check_count(iterations, "adam_iterations"),
            check_positive(rate, "learning_rate"),
            loss,
            bool(standardise),
        )


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class NeuralHybridResult(HybridResult):
    """A hybrid result, with the network that it corrected.

    Attributes:
        model: The trained `tf.keras.Model`, which takes `(n, variables)` values.
        history: Its loss through the training, on values scaled to unit variance if `standardise`.
        known: `(samples, values)` of every call, those for training first.
    """

    model: Any
    history: History
    known: Known


@takes_equations(hybrid_calls)
def neural_operator_hybrid(
    problem: Problem,
    *,
    initial_calls: int = 1000,
    depth: int = _DEPTH,
    width: int = _WIDTH,
    sensors: int = _SENSORS,
    reach: float = 4.0,
    stacked: bool = False,
    pairs: Literal["all", "own"] = "all",
    adam_iterations: int = 10_000,
    learning_rate: float = 1e-3,
    loss: Literal["squared", "absolute"] = "squared",
    standardise: bool = True,
    initialisation: Literal["small", "uniform"] = "small",
    population: int = 1_000_000,
    batch_size: int = 25,
    patience: int | None = 5,
    change: float = 0.0,
    audit_calls: int = 25,
    max_calls: int | None = None,
    progress: bool | Report = True,
    rng: Seed = None,
) -> NeuralHybridResult:
    """Train a DeepONet on random samples, and correct it with `rt.hybrid` (NOH, of Li, Feng and Wang 2023).

    Each sample gives the branch an input function: a ramp about the mean of its variables. The trunk takes the
    variables themselves. `rt.active_learning` needs far fewer calls, and estimates its own error.

    Args:
        problem: The problem.
        initial_calls: The size of the first design: the random samples to train on.
        depth: Layers of the branch, and of the trunk.
        width: Units in each.
        sensors: Points at which the branch reads an input function.
        reach: The ramp runs this many standard deviations each way. It is the paper's k.
        stacked: Whether each of the branch's outputs has a network of its own.
        pairs: Train on `"all"` pairs of an input function and a sample, as the paper's Eq. 25 says, or on each sample
            with its `"own"` function only.
        adam_iterations: Steps of Adam, each on all the points.
        learning_rate: Adam's rate.
        loss: The mean `"squared"` error, or the mean `"absolute"` error that the paper's Eq. 25 prints. With the
            latter, each step pairs all the points with 50 of the input functions.
        standardise: Whether the network sees inputs and values scaled to zero mean and unit variance.
        initialisation: `"small"` is Glorot's, with the first layer at a hundredth of its scale, which suits many
            inputs. `"uniform"` is PyTorch's default.
        max_calls: The most calls, those for training included.

    The other arguments are as in `hybrid`.

    Raises:
        ConvergenceError: If the limit state is constant, or the training diverges. Any exception has the calls made so
            far as its attribute `known`.
    """
    layout: dict[str, Any] = {
        "depth": check_count(depth, "depth", most=_MOST_DEPTH),
        "width": check_count(width, "width", most=_MOST_STACKED if stacked else _MOST_WIDTH),
        "sensors": check_count(sensors, "sensors", most=_MOST_SENSORS),
        "stacked": bool(stacked),
        "paired": check_choice(pairs, "pairs", ("all", "own")) == "own",
        "initialisation": _checked_initialisation(initialisation),
    }
    reach = check_positive(reach, "reach")
    training = _Training.checked(problem, initial_calls, adam_iterations, learning_rate, loss, standardise)
    if loss == "absolute" and pairs == "all" and training.points > _MOST_PAIRED_POINTS:
        raise ValueError(
            f'initial_calls={training.points:,} makes too many pairs for loss="absolute". Give at most '
            f'{_MOST_PAIRED_POINTS:,}, or use loss="squared" or pairs="own".'
        )
    return _train_and_correct(
        "Neural operator hybrid",
        problem,
        lambda inputs, outputs, deviation, rng: DeepONet(inputs, outputs, rng, reach=reach * deviation, **layout),
        training,
        Correction.checked(population, batch_size, patience, change, audit_calls),
        max_calls,
        progress,
        rng,
    )


@takes_equations(hybrid_calls)
def neural_hybrid(
    problem: Problem,
    *,
    initial_calls: int = 1000,
    depth: int = 2,
    width: int | None = None,
    adam_iterations: int = 10_000,
    learning_rate: float = 1e-3,
    loss: Literal["squared", "absolute"] = "squared",
    standardise: bool = True,
    initialisation: Literal["small", "uniform"] = "small",
    population: int = 1_000_000,
    batch_size: int = 25,
    patience: int | None = 5,
    change: float = 0.0,
    audit_calls: int = 25,
    max_calls: int | None = None,
    progress: bool | Report = True,
    rng: Seed = None,
) -> NeuralHybridResult:
    """Train a plain network on random samples, and correct it with `rt.hybrid` (NH, of Li, Feng and Wang 2023).

    It has `depth` ReLU layers and then a linear one. By default their `width` gives it as many weights as the default
    DeepONet. The other arguments are as in `neural_operator_hybrid`, and one seed gives both the same samples.
    """
    training = _Training.checked(problem, initial_calls, adam_iterations, learning_rate, loss, standardise)
    dimension, depth = problem.inputs.dimension, check_count(depth, "depth", most=_MOST_DEPTH)
    width = _matching_width(dimension, depth) if width is None else check_count(width, "width", most=_MOST_WIDTH)
    sizes, start = [dimension, *[width] * depth, 1], _checked_initialisation(initialisation)
    return _train_and_correct(
        "Neural hybrid",
        problem,
        lambda inputs, outputs, _, rng: Regressor([ReluMLP(sizes, rng, start)], inputs, outputs),
        training,
        Correction.checked(population, batch_size, patience, change, audit_calls),
        max_calls,
        progress,
        rng,
    )


def _train_and_correct(
    method: str,
    problem: Problem,
    build: Build,
    training: _Training,
    correction: Correction,
    max_calls: int | None,
    progress: bool | Report,
    rng: Seed,
) -> NeuralHybridResult:
    points = training.points
    g = RecordedLimitState(problem, points + correction.population if max_calls is None else max_calls)
    if g.max_calls <= points:
        raise ValueError(
            f"max_calls={g.max_calls:,} leaves no call to correct with after the first design of "
            f"initial_calls={points:,}. Raise max_calls, or lower initial_calls."
        )
    rng = problem.evaluation.generator(rng)
    [own] = rng.spawn(1)  # leaves `rng` to draw the population that Monte Carlo would

    with g.kept_on_error(), reporter(progress) as report:
        g.at_points(problem.inputs.joint.stack(problem.inputs.sample(points, rng=own)))
        design, values = training_data(g)
        inputs, outputs = Standardisation.of(design), Standardisation.of(values)
        if training.standardise:
            model = build(inputs, outputs, 1.0, own)
        else:
            unscaled = Standardisation(np.zeros(g.dimension), np.ones(g.dimension))
            model = build(unscaled, Standardisation(0.0, 1.0), float(inputs.spread.mean()), own)
        objective = Regression(model, len(design), training.loss)
        objective.set_data(model.scale_inputs(design), model.scale_outputs(values))
        batch = _FUNCTIONS_A_STEP if training.loss == "absolute" else None
        stage = Adam(objective, training.iterations, training.rate, batch, tf.float32)
        weights, history = train([stage], model.flat_weights(), lambda _: math.nan, report)
        if history.stops[-1].outcome == "diverged":
            raise ConvergenceError(f"{method} has no surrogate. {history.stops[-1].message} Lower learning_rate.")
        model.assign_flat(weights)
        corrected = correct(method, g, surrogate_of(model, problem.inputs), correction, rng, report)
    return announced(NeuralHybridResult(**vars(corrected), model=model, history=history, known=g.known))


def _checked_initialisation(initialisation: Initialisation) -> Initialisation:
    check_choice(initialisation, "initialisation", ("small", "uniform"))
    return initialisation


def _matching_width(dimension: int, depth: int) -> int:
    operator = (_SENSORS + dimension + 2) * _WIDTH + 2 * (_DEPTH - 1) * (_WIDTH + 1) * _WIDTH
    widths = np.arange(1, _MOST_WIDTH + 1)
    plain = (dimension + 2) * widths + (depth - 1) * (widths + 1) * widths
    return int(widths[np.abs(plain - operator).argmin()])
