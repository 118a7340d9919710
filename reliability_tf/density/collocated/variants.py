"""The five variants, their settings, and the network that those decide."""

import math
from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from scipy.spatial import KDTree

from ...base.checks import check_count
from ...networks.spline import LEAST_NODES
from .domain import Domain
from .networks import DensityLSTM, DensityMLP, DensityNetwork

SPLINES = ("logarithm", "density")  # what the LSTM's spline goes through
# Of the quadrature in each direction, by the number of random variables. Chosen: too few step over the narrow ridge
# of the density, and the cost is this to the power of that number.
NODES = {1: 256, 2: 64, 3: 24}

# The paper does not give the LSTM's mesh, so these are chosen. A coarser one cannot follow the ridge, and every step
# of training computes the whole of it.
_MESH_VARIABLES = 2
_MESH_STRIDE = 1.25  # the smoothing widths by which the ridge may move between neighbouring nodes
_FEWEST_NODES, _MOST_ACROSS, _MOST_CELLS = 6, 256, 2000
_MOST_MESH_VALUES = 20_000_000  # the LSTM's outputs, or its states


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


@dataclass(frozen=True)
class Settings:
    """As docs/densities.md describes them. Their names are part of the stored formats."""

    variant: str
    inputs: Sequence[str]
    depth: int
    width: int
    points: int
    condition_points: int
    fraction: float
    iterations: int
    learning_rate: float
    redraw_every: int
    batch_size: int
    batch_normalisation: bool
    smoothing: float | None
    nodes: int
    tolerance: float
    seed: int
    mesh: Sequence[int] | None = None
    spline: str | None = None

    @property
    def kind(self) -> Variant:
        return VARIANTS[self.variant]

    @property
    def batch(self) -> int | None:
        """The LSTM computes its whole mesh for any step, so a smaller batch would save nothing."""
        return self.batch_size if self.kind.activation else None

    def stored(self) -> dict[str, Any]:
        unused = ("mesh", "spline") if self.kind.activation else ()
        return {name: value for name, value in asdict(self).items() if name not in unused}

    def fixed(self) -> dict[str, Any]:
        """Those that a resumed training must share. Adam's rate falls over the whole run, so it cannot be prolonged."""
        free = ("nodes", "tolerance") if self.kind.adam else ("nodes", "tolerance", "iterations")
        return {name: value for name, value in self.stored().items() if name not in free}


def network_for(domain: Domain, settings: Settings) -> DensityNetwork:
    rng, size = np.random.default_rng(settings.seed), (settings.depth, settings.width)
    if activation := settings.kind.activation:
        return DensityMLP(domain, *size, activation, settings.batch_size if settings.batch_normalisation else None, rng)
    assert settings.mesh is not None
    return DensityLSTM(domain, *size, settings.mesh, settings.batch_normalisation, settings.spline == "logarithm", rng)


def with_mesh(settings: Settings, domain: Domain) -> Settings:
    """An LSTM's mesh, as given or by default, once it is checked."""
    if settings.kind.activation:
        return settings
    mesh = default_mesh(domain) if settings.mesh is None else settings.mesh
    if np.shape(mesh) != (3,):
        raise TypeError(f"mesh must be the numbers of nodes in x, in each random variable and in t, not {mesh!r}.")
    across, each_input, steps = (check_count(nodes, "Each entry of mesh", LEAST_NODES, 2048) for nodes in mesh)
    values = max(across, settings.depth * settings.width) * each_input**domain.dimension * steps
    if values > _MOST_MESH_VALUES:
        raise ValueError(
            f"The LSTM would hold {values:,} values on its mesh, but the limit is {_MOST_MESH_VALUES:,}. "
            "Use a coarser mesh or a smaller network."
        )
    return replace(settings, mesh=[across, each_input, steps])


def default_mesh(domain: Domain) -> list[int]:
    """Nodes in x, in each random variable and in t: enough to follow the ridge, as far as their cost allows."""
    gaps, nearest = (found[:, 1] for found in KDTree(domain.thetas.T).query(domain.thetas.T, k=2))
    slopes = [np.abs(x - x[nearest]) / gaps.clip(1e-9) for x in domain.trajectories.values()]
    sweeps = np.array([2 * np.quantile(slopes, 0.99), domain.top_speed * np.ptp(domain.dynamics.window)])
    nodes = np.maximum(sweeps / (_MESH_STRIDE * domain.smoothing) + 1, _FEWEST_NODES)
    while nodes[0] ** domain.dimension * nodes[1] > _MOST_CELLS:
        nodes = np.maximum(0.95 * nodes, _FEWEST_NODES)
    return [min(math.ceil(2 / domain.width) + 1, _MOST_ACROSS), *map(math.ceil, nodes)]
