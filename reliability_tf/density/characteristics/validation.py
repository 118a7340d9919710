"""The network's error in the distribution, measured against trajectories that it was not trained on.

They have other inputs, and other quadrature nodes in time, so they show the error of the neurons and of the time mesh.
"""

import math

import numpy as np

from ...base.arrays import Array
from ..degenerate import largest_atoms, negligible_spreads, time_ranges
from .distribution import kolmogorov
from .network import ResponseNetwork
from .sample import draw
from .time_mesh import CHECK_NODES, TimeMesh

# Chosen. With fewer points or times the greatest distance is noisy or is missed. Each time costs a sort of the set.
RESOLVING_POINTS = 12  # whose probability makes up the tolerance, at least
_LEAST_POINTS = 2**14
_LEAST_TIMES, _TIMES_AN_INTERVAL, _MOST_TIMES = 48, 8, 256
_LEAST_ATOM = 1e-3  # chosen as half the default tolerance; a lighter atom just counts toward the distance
# Around an atom, of the largest mean distance from the median. Chosen: a wider margin leaves more thresholds
# unchecked, and a narrower one asks a smooth network for a sharp corner.
_MARGIN = 0.1


def validation_size(tolerance: float) -> int:
    return max(_LEAST_POINTS, 2 ** math.ceil(math.log2(RESOLVING_POINTS / tolerance)))


class ValidationSet:
    """It leaves out the times at which the response is deterministic, and a margin around an atom.

    Attributes:
        atom_mass: The greatest probability of an atom, which the network spreads over that margin.
        remarks: What was left out, in sentences.
    """

    def __init__(self, mesh: TimeMesh, count: int, rng: np.random.Generator) -> None:
        self.count, self.atom_mass, self.remarks = count, 0.0, []
        self._variables, self._weights = draw(mesh.dynamics, count, rng)
        self._initial = mesh.dynamics.initial(self._variables)
        times = mesh.times(int(np.clip(_TIMES_AN_INTERVAL * len(mesh.window_edges), _LEAST_TIMES, _MOST_TIMES)))
        exact = self._initial + mesh.displacements(self._variables, times, CHECK_NODES).T
        scatter = np.abs(exact - np.median(exact, axis=1, keepdims=True)) @ self._weights
        rounding = 1e-12 * np.maximum.accumulate(np.abs(exact) @ self._weights)
        deterministic = scatter <= np.maximum(negligible_spreads(scatter), rounding)
        if (unchecked := deterministic & (times > 0)).any():  # the start is exact
            self.remarks.append(
                f"That leaves out {time_ranges(times, unchecked)}, where the response is nearly deterministic."
            )
        self.times, self._exact = times[~deterministic], exact[~deterministic]

        self._atoms, masses = largest_atoms(self._exact, self._weights)
        self._margins = _MARGIN * scatter.max() * (masses > _LEAST_ATOM)
        if self._margins.any():
            worst, self.atom_mass = masses.argmax(), float(masses.max())
            self.remarks.append(
                f"But at t={self.times[worst]:.3g} the response is exactly {self._atoms[worst]:.4g} with probability "
                f"{self.atom_mass:.3g}, so it has no density there, and the network smears that atom. Those errors "
                f"hold only for thresholds more than {self._margins.max():.2g} from it."
            )

    def distances(self, network: ResponseNetwork) -> Array:
        """The Kolmogorov distance at each of `times`. The noise of the sample tends to add to it."""
        responses, distances = network.responses(self._variables, self._initial, self.times), []
        for *pair, atom, margin in zip(responses, self._exact, self._atoms, self._margins, strict=True):
            first, second = (np.where(np.abs(each - atom) < margin, atom, each) for each in pair)
            distances.append(kolmogorov(first, second, self._weights))
        return np.array(distances)
