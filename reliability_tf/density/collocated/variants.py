"""The five variants, and the parts that their settings decide."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from scipy.spatial import KDTree

from .domain import Domain
from .surfaces import Perceptron, RecurrentMesh, Surface


class Variant(NamedTuple):
    activation: str | None  # None for the LSTM
    adam: bool

    @property
    def most_variables(self) -> int:
        """Quadrature takes a full grid over the inputs, and the LSTM computes such a grid at every step."""
        return len(NODES) if self.activation else _MESH_VARIABLES


VARIANTS = {
    "MLP-LBFGS": Variant("tanh", adam=False),
    "LSTM-LBFGS": Variant(None, adam=False),
    "MLP-Adam": Variant("tanh", adam=True),
    "LSTM-Adam": Variant(None, adam=True),
    "MLP-Swish-LBFGS": Variant("swish", adam=False),
}
SPLINES = ("logarithm", "density")  # what the LSTM's spline goes through
NODES = {1: 256, 2: 64, 3: 24}  # of the quadrature in each direction, by the number of random variables

_MESH_VARIABLES = 2
_MESH_STRIDE = 1.25  # the smoothing widths by which the ridge may move between neighbouring nodes
_FEWEST_NODES, _MOST_ACROSS, _MOST_CELLS = 6, 256, 2000


def default_mesh(domain: Domain) -> list[int]:
    """Nodes in x, in each random variable and in t: enough to follow the ridge, as far as their cost allows."""
    gaps, nearest = (found[:, 1] for found in KDTree(domain.thetas.T).query(domain.thetas.T, k=2))
    rises = [np.abs(path - path[nearest]) / gaps.clip(1e-9) for path in domain.paths.values()]
    sweeps = np.array([2 * np.quantile(rises, 0.99), domain.top_speed * np.ptp(domain.problem.time)])
    nodes = np.maximum(sweeps / (_MESH_STRIDE * domain.smoothing) + 1, _FEWEST_NODES)
    while nodes[0] ** domain.dimension * nodes[1] > _MOST_CELLS:
        nodes = np.maximum(0.95 * nodes, _FEWEST_NODES)
    return [min(math.ceil(2 / domain.width) + 1, _MOST_ACROSS), *map(math.ceil, nodes)]


def surface_for(domain: Domain, settings: Mapping[str, Any]) -> Surface:
    rng, size = np.random.default_rng(settings["seed"]), (settings["depth"], settings["width"])
    if activation := VARIANTS[settings["variant"]].activation:
        batch = settings["batch_size"] if settings["batch_normalisation"] else None
        return Perceptron(domain, *size, activation, batch, rng)
    logarithmic = settings["spline"] == "logarithm"
    return RecurrentMesh(domain, *size, settings["mesh"], settings["batch_normalisation"], logarithmic, rng)
