"""The settings of the paper's variants: their defaults, and their checks."""

from collections.abc import Sequence

from ...base.archive import StrPath
from ...base.checks import Seed, check_choice, check_count, check_number, check_positive
from ...base.progress import Report
from ...inputs.limits import refuse_discrete
from ...pinns.set_up import run_seed
from ...training.checkpoint import stored_settings
from ..problem import DensityProblem
from .method import train_on_residual
from .result import CollocatedDensity
from .variants import NODES, SPLINES, VARIANTS, Settings

_MOST_POINTS = 1_000_000
_MOST_ITERATIONS = 1_000_000_000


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
    """See `rt.deep_pdem`.

    The paper gives the depth, width, points, fraction, learning rate and batch size (sections 3.3 and 4). It trains for
    50,000 iterations and redraws at each one. The defaults for those two are chosen to take far less time.
    """
    kind, dimension = VARIANTS[check_choice(variant, "variant", VARIANTS)], problem.inputs.dimension
    if dimension > kind.most_variables:
        raise ValueError(
            f"The problem has {dimension} random variables, but {variant} can integrate over {kind.most_variables} at "
            "most, as it needs a full grid of them. Use variant=None, which takes 10."
        )
    refuse_discrete(variant, problem.inputs, problem.inputs, "Use variant=None.")
    if not 0 <= check_number(fraction, "fraction") <= 1:
        raise ValueError(f"fraction must be from 0 to 1, not {fraction!r}. The paper tries 0, 0.2 and 0.5.")
    if not isinstance(batch_normalisation, bool):
        raise TypeError(f"batch_normalisation must be True or False, not {batch_normalisation!r}.")
    for name, given in (("mesh", mesh), ("spline", spline)):
        if given is not None and kind.activation:
            raise ValueError(f"{name} is a setting of the LSTM variants, and {variant} has none. Leave it out.")
    settings = Settings(
        variant=variant,
        inputs=problem.inputs.joint.labels,
        depth=check_count(depth, "depth", most=16),
        width=check_count(width, "width", most=512),
        points=check_count(points, "points", 2, _MOST_POINTS),
        condition_points=check_count(condition_points, "condition_points", 10, _MOST_POINTS),
        fraction=float(fraction),
        iterations=check_count(iterations, "iterations", most=_MOST_ITERATIONS),
        learning_rate=check_positive(learning_rate, "learning_rate"),
        redraw_every=check_count(redraw_every, "redraw_every"),
        batch_size=check_count(batch_size, "batch_size", 2, _MOST_POINTS),
        batch_normalisation=batch_normalisation,
        smoothing=None if smoothing is None else check_positive(smoothing, "smoothing"),
        nodes=NODES[dimension] if nodes is None else check_count(nodes, "nodes", 2, _most_nodes(dimension)),
        tolerance=check_positive(tolerance, "tolerance"),
        seed=run_seed(rng, checkpoint),
        mesh=mesh,
        spline=None if kind.activation else _chosen_spline(spline, checkpoint),
    )
    return train_on_residual(problem, settings, checkpoint, progress)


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
