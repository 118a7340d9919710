"""`rt.deep_pdem`: the evolving density of a response, by our own method or by one of the paper's.

The two algorithms are in `characteristics/method.py` and `collocated/method.py`.
"""

import inspect
from collections.abc import Callable, Mapping
from typing import Any, overload

from ..base.checks import Seed, listing, unknown_name
from ..base.progress import Report
from .characteristics.method import train_characteristics
from .characteristics.result import CarriedDensity
from .collocated.result import CollocatedDensity
from .problem import DensityProblem, check_density_problem


@overload
def deep_pdem(
    problem: DensityProblem, *, variant: None = None, progress: bool | Report = True, rng: Seed = None, **settings: Any
) -> CarriedDensity: ...
@overload
def deep_pdem(
    problem: DensityProblem, *, variant: str | None, progress: bool | Report = True, rng: Seed = None, **settings: Any
) -> CarriedDensity | CollocatedDensity: ...
def deep_pdem(
    problem: DensityProblem,
    *,
    variant: str | None = None,
    progress: bool | Report = True,
    rng: Seed = None,
    **settings: Any,
) -> CarriedDensity | CollocatedDensity:
    """Find the density of a response for every time of the window, by our own method or by the DeepPDEM paper's.

    By default it integrates the velocity into trajectories, fits a network to them, and takes the distribution of the
    network's response over the inputs. That method is ours. It is not the paper's, which integrates no trajectory
    through the window and trains on the residual of the density evolution equation: `variant=` runs that.
    Our density is never negative and has a mass of one. It takes up to 10 random variables, and measures its own error.

    Args:
        problem: The problem.
        variant: Instead, one of the networks of Pourtakdoust and Khodabakhsh (2022), which learn the density itself:
            `"MLP-LBFGS"`, `"LSTM-LBFGS"`, `"MLP-Adam"`, `"LSTM-Adam"` or `"MLP-Swish-LBFGS"`.
        progress: Whether to show progress on standard error, or a function that receives it.
        rng: A seed or a NumPy generator.
        **settings: With no variant there are two. `tolerance=0.002` is the error to reach in any probability, and
            `max_seconds=300` limits the whole call, which then returns with `converged=False`. The manual lists those
            of the variants.

    Raises:
        ValueError: If the velocity is not finite at likely inputs, or there are too many of those to integrate over.
        ConvergenceError: If `max_seconds` is too short even to integrate the velocity.
        Interrupted: On Ctrl-C with no variant, with the density so far.

    >>> import reliability_tf as rt
    >>> density = rt.deep_pdem(rt.catalog.uncertain_oscillator().problem, progress=False, rng=0)
    >>> print(f"{density.cdf(0.05, t=1.0):.3f}")
    0.833
    """
    check_density_problem(problem)
    if len(discrete := problem.inputs.joint.discrete) == len(problem.inputs.joint.marginals):
        raise ValueError(
            f"Every random input is discrete ({listing(discrete)}), so the response has no density. Use rt.estimate."
        )
    if variant is None:
        _check_settings(settings, train_characteristics, "with no variant")
        return train_characteristics(problem, progress=progress, rng=rng, **settings)
    from .collocated.arguments import train_variant  # late, as TensorFlow Probability is slow to import

    _check_settings(settings, train_variant, "of a variant")
    return train_variant(problem, variant, progress=progress, rng=rng, **settings)


def _check_settings(settings: Mapping[str, Any], method: Callable[..., Any], whose: str) -> None:
    known = [name for name, each in inspect.signature(method).parameters.items() if each.kind is each.KEYWORD_ONLY]
    for name in settings:
        if name not in known:
            raise TypeError(unknown_name("The call of rt.deep_pdem", name, f"settings {whose}", known))
