"""The paper's method from its settings to its result."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from ...base.archive import StrPath
from ...base.checks import Seed, check_choice, check_count, check_number, check_positive
from ...base.progress import Report, reporter
from ...networks.spline import LEAST_NODES
from ...pinns.set_up import run_seed
from ...training.checkpoint import Checkpoint, stored_settings
from ...training.loop import train
from ...training.rectified_adam import RectifiedAdam
from ..problem import DensityProblem
from .domain import Domain
from .loss import DTYPE, DensityLoss
from .result import GROUPS, CollocatedDensity, assess
from .sampling import Sampler
from .stages import Optimiser, Redrawing, RefreshedLBFGS
from .variants import NODES, SPLINES, VARIANTS, default_mesh, surface_for

_MOST_POINTS = 1_000_000
_MOST_ITERATIONS = 1_000_000_000
_MOST_MESH_VALUES = 20_000_000  # the LSTM's outputs, or its states
_FINAL_RATE = 0.01  # of the first
_CORRECTIONS = 10  # TensorFlow Probability's default, as section 3.3 keeps the defaults


def train_variant(
    problem: DensityProblem,
    variant: str,
    *,
    depth: int = 4,
    width: int = 20,
    points: int = 2500,
    condition_points: int = 1000,
    fraction: float = 0.5,
    iterations: int = 2000,
    learning_rate: float = 0.0015,
    redraw_every: int = 20,
    batch_size: int = 200,
    batch_normalisation: bool = True,
    smoothing: float | None = None,
    mesh: Sequence[int] | None = None,
    spline: str | None = None,
    nodes: int | None = None,
    tolerance: float = 0.1,
    checkpoint: StrPath | None = None,
    progress: bool | Report = True,
    rng: Seed = None,
) -> CollocatedDensity:
    """Fit a network to the generalised density evolution equation (Pourtakdoust and Khodabakhsh 2022, Figure 2).

    docs/densities.md describes the settings.
    """
    kind, dimension = VARIANTS[check_choice(variant, "variant", VARIANTS)], problem.inputs.dimension
    if dimension > kind.most_variables:
        raise ValueError(
            f"The problem has {dimension} random variables, but {variant} can integrate over {kind.most_variables} at "
            "most, as it needs a full grid of them. Use variant=None, which takes 10."
        )
    if not 0 <= check_number(fraction, "fraction") <= 1:
        raise ValueError(f"fraction must be from 0 to 1, not {fraction!r}. The paper tries 0, 0.2 and 0.5.")
    if not isinstance(batch_normalisation, bool):
        raise TypeError(f"batch_normalisation must be True or False, not {batch_normalisation!r}.")
    for name, given in (("mesh", mesh), ("spline", spline)):
        if given is not None and kind.activation:
            raise ValueError(f"{name} is a setting of the LSTM variants, and {variant} has none. Leave it out.")
    settings: dict[str, Any] = {
        "variant": variant,
        "inputs": problem.inputs.joint.labels,
        "depth": check_count(depth, "depth", most=16),
        "width": check_count(width, "width", most=512),
        "points": check_count(points, "points", 2, _MOST_POINTS),
        "condition_points": check_count(condition_points, "condition_points", 10, _MOST_POINTS),
        "fraction": float(fraction),
        "iterations": check_count(iterations, "iterations", most=_MOST_ITERATIONS),
        "learning_rate": check_positive(learning_rate, "learning_rate"),
        "redraw_every": check_count(redraw_every, "redraw_every"),
        "batch_size": check_count(batch_size, "batch_size", 2, _MOST_POINTS),
        "batch_normalisation": batch_normalisation,
        "smoothing": None if smoothing is None else check_positive(smoothing, "smoothing"),
        "nodes": NODES[dimension] if nodes is None else check_count(nodes, "nodes", 2, _most_nodes(dimension)),
        "tolerance": check_positive(tolerance, "tolerance"),
        "seed": run_seed(rng, checkpoint),
    }
    domain = Domain(problem, settings["smoothing"])
    if not kind.activation:
        chosen = default_mesh(domain) if mesh is None else mesh
        settings["mesh"] = _check_mesh(chosen, dimension, settings["depth"] * settings["width"])
        settings["spline"] = _chosen_spline(spline, checkpoint)
    surface = surface_for(domain, settings)
    sampler = Sampler(domain, settings["points"], settings["condition_points"], settings["fraction"])
    # The LSTM computes its whole mesh for any step, so a smaller batch would save nothing.
    batch = settings["batch_size"] if kind.activation else None
    loss, first = DensityLoss(surface, sampler, batch, settings["seed"]), surface.network.flat_weights()
    loss.calibrate(first)
    optimiser: Optimiser = (
        RectifiedAdam(loss, settings["iterations"], settings["learning_rate"], batch, DTYPE, _FINAL_RATE)
        if kind.adam
        else RefreshedLBFGS(loss, settings["iterations"], _CORRECTIONS)
    )

    # Adam's rate falls over the whole run, so only L-BFGS can be given more iterations later.
    free = ("nodes", "tolerance") if kind.adam else ("nodes", "tolerance", "iterations")
    fixed = {name: value for name, value in settings.items() if name not in free}
    store = None if checkpoint is None else Checkpoint(checkpoint, fixed, domain.fingerprint())
    with reporter(progress) as report:
        stage = Redrawing(optimiser, loss, settings["redraw_every"])
        weights, history = train([stage], first, lambda _: math.nan, report, store)

    end = history.stops[-1].iterations
    last = loss.draw(first, 0) if end <= settings["redraw_every"] else loss.draw(weights, end)
    loss.redraw(weights, end + 1)
    surface.adopt(weights)
    drawn = {group: getattr(last, group) for group in GROUPS}
    return assess(surface, domain, settings, history, loss.value(weights), drawn)


def _chosen_spline(spline: str | None, checkpoint: StrPath | None) -> str:
    """A training resumes with the spline that it began with. A checkpoint that names none has that of the density."""
    stored = {} if checkpoint is None else stored_settings(checkpoint)
    begun = stored.get("spline", "density") if "mesh" in stored else None
    chosen = (begun or "logarithm") if spline is None else check_choice(spline, "spline", SPLINES)
    if begun not in (None, chosen):
        raise ValueError(
            f"{checkpoint} belongs to another training: spline was {begun!r} there, and is {chosen!r} now. "
            "Delete it or give another path."
        )
    return chosen


def _most_nodes(dimension: int) -> int:
    return min(round(_MOST_POINTS ** (1 / dimension)), 10_000)


def _check_mesh(mesh: Any, dimension: int, states: int) -> list[int]:
    if np.shape(mesh) != (3,):
        raise TypeError(f"mesh must be the numbers of nodes in x, in each random variable and in t, not {mesh!r}.")
    across, each_input, steps = (check_count(nodes, "Each entry of mesh", LEAST_NODES, 2048) for nodes in mesh)
    if (values := max(across, states) * each_input**dimension * steps) > _MOST_MESH_VALUES:
        raise ValueError(
            f"The LSTM would hold {values:,} values on its mesh, but the limit is {_MOST_MESH_VALUES:,}. "
            "Use a coarser mesh or a smaller network."
        )
    return [across, each_input, steps]
