"""The untrained network, with each field's size found from the equations, so that the user's units do not matter."""

from dataclasses import replace

import numpy as np

from ...base.errors import ConvergenceError
from ...execution.samples import describe_sample
from ...networks.scaling import automatic_scaling
from ...training.deadline import Deadline
from .ansatz import SHARP, Ansatz, first_widths, random_ansatz
from .normalisation import loss_weights, rescaled
from .sampler import Pool, Sampler
from .system import Collocation, System, net_at

# All chosen. A field's size is needed only roughly, since training renews it, so these keep the trial cheap.
_TRIAL_WIDTH, _TRIAL_POINTS, _TRIAL_SAMPLES = 40, 256, 4
_PASSES, _SETTLED = 8, 0.3  # of fitting and rescaling, until the logarithm of each scale changes by less than this
_RIDGE = 1e-9  # keeps the normal equations of random neurons solvable


def initial_ansatz(sampler: Sampler, pool: Pool, gain: float, deadline: Deadline, rng: np.random.Generator) -> Ansatz:
    """Its fields are constant. Their sizes come from rough solutions, by random features, at a few input samples."""
    problem = sampler.equations.problem
    scaling, logarithms = automatic_scaling(problem), [each.logarithm() for each in sampler.equations.layers]
    scaling = replace(scaling, embedding=scaling.embedding.extended(logarithms))
    trial = random_ansatz(problem, scaling, [_TRIAL_WIDTH], SHARP, rng).at_inputs(pool.values[:, 0])
    offsets, scales = [], []
    for column in range(_TRIAL_SAMPLES):
        sample = Pool(pool.values[:, [column]], np.ones(1), pool.horizon)
        if not column:
            trial = _fitted(sampler, trial, sample, constants_only=True)
            _check_defined(sampler, trial, pool)
        for _ in range(_PASSES):
            before = trial.scale
            trial = rescaled(sampler, _fitted(sampler, trial, sample), sample)
            if deadline.passed or np.allclose(np.log(trial.scale), np.log(before), atol=_SETTLED):
                break
        offsets.append(trial.offset)
        scales.append(trial.scale)
        if deadline.passed:
            break
    ansatz = random_ansatz(problem, scaling, first_widths(problem), gain, rng)
    return replace(ansatz, offset=np.mean(offsets, 0), scale=np.hypot(np.mean(scales, 0), np.std(offsets, 0)))


def _fitted(sampler: Sampler, ansatz: Ansatz, pool: Pool, constants_only: bool = False) -> Ansatz:
    """A few Gauss-Newton steps in the last layer, or in its bias for the conditions alone."""
    free = np.zeros(len(ansatz.weights), bool)
    matrix, bias = ansatz.last_layer(free)
    matrix[:], bias[:] = not constants_only, True
    sets = []
    for term, by_equation in enumerate(loss_weights(sampler, ansatz, pool)):
        points, relevance = sampler.even(term, pool, _TRIAL_POINTS)
        sets.append(Collocation(points, np.outer(by_equation * (term > 0 or not constants_only), relevance)))
    for _ in range(3):
        system = System(sampler.equations, ansatz, sets)
        normal_matrix, loss = system.normal_matrix[np.ix_(free, free)], system.residuals @ system.residuals
        if not np.isfinite(normal_matrix).all():
            break
        # Each column is scaled by its own norm, so that units cancel.
        norms = np.sqrt(np.where(np.diag(normal_matrix) > 0, np.diag(normal_matrix), 1))
        scaled, step = normal_matrix / np.outer(norms, norms) + _RIDGE * np.eye(len(norms)), np.zeros(len(free))
        step[free] = -np.linalg.solve(scaled, system.pull_back(system.residuals)[free] / norms) / norms
        for length in 0.3 ** np.arange(20):
            if (after := np.sum(system.residuals_at(ansatz.weights + length * step) ** 2)) < loss:
                ansatz = replace(ansatz, weights=ansatz.weights + length * step)
                break
        if not 1e-12 * loss < after < 0.9 * loss:
            break
    return ansatz


def _check_defined(sampler: Sampler, ansatz: Ansatz, pool: Pool) -> None:
    equations, problem = sampler.equations, sampler.equations.problem
    for term, orders in enumerate(equations.orders):
        points = sampler.even(term, pool, 4 * _TRIAL_POINTS)[0]
        undefined = ~np.isfinite(equations.residuals(term, points, net_at(ansatz, points, orders))).all(axis=0)
        if undefined.any():
            inputs = problem.inputs.joint.unstack(points[len(problem.domain) :].T)
            named = dict(zip(problem.domain, points, strict=False)) | inputs
            raise ConvergenceError(
                f"{problem.terms[term].label} is NaN or infinite before any training, at "
                f"{describe_sample(named, int(undefined.argmax()))}. Check it for roots, logarithms and divisions. "
                "A field starts as the constant that best meets the conditions: to keep it in range, use an output "
                "transform such as tf.exp(net). For an input, choose a distribution that stays in range."
            )
