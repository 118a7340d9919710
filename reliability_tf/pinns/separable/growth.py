"""Widening the branch of a separable network, by the neurons that best follow what it leaves of a step.

They are picked from random candidates by orthogonal least squares (Chen, Cowan and Grant 1991), and then stay fixed.
"""

from dataclasses import replace

import numpy as np
from scipy import linalg

from ...base.arrays import Array
from ..gauss_newton.sampler import Pool
from .ansatz import Neurons, Separable
from .step import Step

# All chosen.
_GROWTH, _LEAST_ADDED = 0.5, 5  # more at once fit the samples and not the pool
_CANDIDATES, _TARGETS = 1200, 48  # the second are random combinations of the coefficients, which stand for all of them
_GAINS = (0.1, 3.0)  # the standard deviation of a neuron's argument, from nearly linear to nearly a step
_DEPENDENT = 1e-6  # of a neuron, if the others leave less: its rounding would then show in the limit state


def with_linear_terms(ansatz: Separable, pool: Pool) -> Separable:
    """One for each input that the equations read, so that a load enters exactly."""
    used = np.flatnonzero(np.ptp(ansatz.scaled(pool.values), axis=0))
    return _joined(ansatz, Neurons(np.zeros((len(pool.values), len(used))), np.ones(len(used)), used), pool)


def widened(step: Step, pool: Pool, most: int, rng: np.random.Generator) -> Separable:
    """The same function, at most `most` neurons wide."""
    ansatz, (values, roots) = step.ansatz, (step.samples.values, step.samples.weights[:, None])
    candidates = _candidates(step, rng)
    columns = candidates(ansatz.scaled(values)) * roots
    columns /= np.maximum(np.linalg.norm(columns, axis=0), np.finfo(float).tiny)
    targets = step.remainder.transpose(1, 0, 2).reshape(len(roots), -1) * roots
    targets = targets @ rng.standard_normal((targets.shape[1], _TARGETS))
    basis = linalg.qr(ansatz.branch(values) * roots, mode="economic")[0]
    columns = np.asfortranarray(columns - basis @ (basis.T @ columns))
    products, chosen = columns.T @ (targets - basis @ (basis.T @ targets)), []

    for _ in range(min(max(int(_GROWTH * ansatz.width), _LEAST_ADDED), most - ansatz.width)):
        norms = np.einsum("sc,sc->c", columns, columns)
        gains = np.where(norms > _DEPENDENT**2, np.einsum("ct,ct->c", products, products) / norms, 0)
        if not gains[best := int(gains.argmax())] > 0:
            break
        chosen.append(best)
        picked, shares = columns[:, best].copy(), columns.T @ columns[:, best] / norms[best]
        columns = linalg.blas.dger(-1, picked, shares, a=columns, overwrite_a=1)
        products -= np.outer(shares, products[best])
    return _joined(ansatz, candidates.only(np.array(chosen, int)), pool)


def _candidates(step: Step, rng: np.random.Generator) -> Neurons:
    """Their ridges are across one input, a few, a neuron that is there already, or the slope of a coefficient."""
    ansatz, inputs = step.ansatz, step.ansatz.scaled(step.samples.values)
    count, used = _CANDIDATES // 4, np.flatnonzero(np.ptp(inputs, axis=0))
    single, few = np.zeros((2, inputs.shape[1], count))
    single[rng.choice(used, count), np.arange(count)] = 1
    few[rng.choice(used, (3, count)), np.arange(count)] = rng.standard_normal((3, count))
    coefficients = ansatz.coefficients(step.samples.values).transpose(1, 0, 2).reshape(len(inputs), -1)
    design = np.column_stack([inputs, np.ones(len(inputs))]) * step.samples.weights[:, None]
    picked = rng.choice(coefficients, count, axis=1) * step.samples.weights[:, None]
    slopes = np.linalg.lstsq(design, np.nan_to_num(picked))[0][:-1]
    known = rng.choice(ansatz.neurons.kernel, count, axis=1)
    known = known + rng.permuted(few, axis=1) * np.linalg.norm(known, axis=0) * rng.random(count) ** 2 / 2

    kernel = np.hstack([single, few, slopes, np.where(known.any(axis=0), known, few[:, ::-1])])
    gains = np.exp(rng.uniform(np.log(_GAINS[0]), np.log(_GAINS[1]), _CANDIDATES))
    kernel *= gains / np.maximum(np.std(inputs @ kernel, axis=0), np.finfo(float).tiny ** 0.5)
    bias = rng.normal(0, 0.3, _CANDIDATES) - np.sum(rng.choice(inputs, _CANDIDATES).T * kernel, axis=0)
    return Neurons(kernel, bias, np.where(rng.random(_CANDIDATES) < 0.5, -1, rng.choice(used, _CANDIDATES)))


def _joined(ansatz: Separable, added: Neurons, pool: Pool) -> Separable:
    """With weights of zero, and orthonormal to the others over the pool."""
    roots: Array = pool.weights[:, None] / np.linalg.norm(pool.weights)
    old, new = ansatz.branch(pool.values) * roots, added(ansatz.scaled(pool.values)) * roots
    triangle = linalg.qr(np.hstack([old, new]), mode="r")[0][: ansatz.width + new.shape[1]]
    left = np.abs(np.diag(triangle))[ansatz.width :]
    if (dependent := left < _DEPENDENT / 10 * np.linalg.norm(new, axis=0)).any():
        return _joined(ansatz, added.only(~dependent), pool)
    columns = linalg.solve_triangular(triangle, np.eye(len(triangle))[:, ansatz.width :])
    mixing = linalg.block_diag(ansatz.mixing, np.eye(len(left)))
    mixing[:, ansatz.width :] = mixing @ columns
    weights = np.pad(ansatz.weights, ((0, 0), (0, 0), (0, len(left))))
    return replace(ansatz, neurons=ansatz.neurons.joined(added), mixing=mixing, weights=weights)
