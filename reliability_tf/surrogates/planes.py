"""Fitting the least of several planes, by least squares and reassignment in turn (Magnani and Boyd 2009)."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..base.arrays import Array

_MOST_PLANES, _STARTS, _SWEEPS = 12, 6, 12  # chosen, not tuned: more find more kinks, and cost time at every tuning
_PATIENCE = 2  # further planes that bring no gain
_EXACT = 1e-6  # of the values' scatter


class Planes(NamedTuple):
    """Which plane is least at each point, the standard error of the fit, and its Bayesian information criterion."""

    owners: NDArray[np.intp]
    error: float
    criterion: float


def best_planes(choices: list[Array], values: Array) -> Planes:
    """The best fit in any of the sets of features. Each also starts from the best before it."""
    best = _least_of_planes(choices[0], values)
    for features in choices[1:]:
        carried = _refined(np.column_stack([np.ones(len(values)), features]), values, best.owners)[0]
        best = min(best, carried, _least_of_planes(features, values), key=lambda planes: planes.criterion)
    return best


def _least_of_planes(features: Array, values: Array) -> Planes:
    """Planes are added one by one, each starting from points that lie below those so far."""
    rng = np.random.default_rng(0)  # its own, so that a search in vain leaves the run as it was
    design = np.column_stack([np.ones(len(values)), features])
    latest, residuals = _refined(design, values, np.zeros(len(values), np.intp))
    best, in_vain = latest, 0
    while in_vain < _PATIENCE and latest.owners.max() + 1 < _MOST_PLANES and best.error > _EXACT * values.std():
        trials = []
        for start in range(_STARTS):
            if start < 2:
                rows = np.argsort(residuals)[: design.shape[1] if start else 2]
            else:
                centre = features[np.argmax(np.abs(residuals) * rng.uniform(size=len(values)))]
                rows = np.argsort(np.linalg.norm(features - centre, axis=1))[: design.shape[1] + 1]
            owners = latest.owners.copy()
            owners[rows] = owners.max() + 1
            trials.append(_refined(design, values, owners))
        latest, residuals = min(trials, key=lambda trial: trial[0].error)
        best, in_vain = (latest, 0) if latest.criterion < best.criterion - 1e-6 else (best, in_vain + 1)
    return best


def _refined(design: Array, values: Array, owners: NDArray[np.intp]) -> tuple[Planes, Array]:
    size, width = design.shape
    for _ in range(_SWEEPS):
        members = (np.unique(owners)[:, None] == owners)[:, :, None] * design
        normal = members.transpose(0, 2, 1) @ design + 1e-9 * np.eye(width)  # a plane may have too few points
        fits = np.linalg.solve(normal, (values @ members)[:, :, None])[:, :, 0] @ design.T
        earlier, owners = owners, np.unique(fits.argmin(axis=0), return_inverse=True)[1]
        if np.array_equal(earlier, owners):
            break
    residuals, parameters = values - fits.min(axis=0), int(np.bincount(owners).clip(max=width).sum())
    if size - parameters < max(size // 5, 5):  # too few points are left to test the fit
        return Planes(owners, np.inf, np.inf), residuals
    error = max(float(np.sqrt(residuals @ residuals / (size - parameters))), _EXACT * float(values.std()) / 2)
    return Planes(owners, error, 2 * (size - parameters) * np.log(error / values.std()) + parameters), residuals
