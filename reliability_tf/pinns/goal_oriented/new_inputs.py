"""Other distributions for a trained network: which are allowed, and whether they stay where it was trained."""

import copy
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import special

from ...base.arrays import Array
from ...base.checks import listing, unknown_name
from ...equations.flux_form import FluxForm
from ...equations.problem import PhysicsProblem
from ...estimators.sobol_lines import LEAST_PF, SobolLines
from ...inputs.correlation import Correlation
from ...inputs.inputs import Inputs
from ...inputs.marginal import Marginal
from ...inputs.random_fields import RandomField
from ...networks.pinn import PINN
from ...networks.scaling import Scaling
from ..a_posteriori.checks import Invalid
from ..gauss_newton.pointwise import Pointwise
from ..trained import Trained

# The trained range is a box in the standard normal space of the training. Its points reach 1.2 past beta in every
# direction, and those of an ordinary sample reach nearly 4.
_BEYOND, _LEAST_REACH, _MOST_REACH = 1.2, 4.0, 6.4
_MARGIN = 0.02  # in the network's features, which span 2. Chosen: so little past a bound counts as on it
# The shares of the probability, and of the limit state, that may be outside. Chosen, above what the training's own
# inputs leave there with 100 variables. The error estimate and its search for missed failures cover that part too.
_MOST_MASS, _MOST_OF_LIMIT_STATE = 0.01, 0.05
_SAMPLES = 8192
_FARTHEST_HINT = 8.0  # in standard deviations; a region beyond it holds nothing
_TRAIN_AGAIN = "Train again, with rt.pinn on a problem that has these inputs."


def with_inputs(
    equations: Pointwise, trained: Trained, changed: Mapping[str, Any] | None, correlation: Correlation | None
) -> Pointwise:
    """The same equations and graphs, with some inputs or their dependence changed."""
    if changed is None and correlation is None:
        return equations
    inputs = _merged(equations.problem, {} if changed is None else changed, correlation)
    u = np.random.default_rng(0).standard_normal((_SAMPLES, inputs.dimension))
    outside = _outside(trained, inputs, u)
    if (share := outside.any(axis=1).mean()) > _MOST_MASS:
        raise ValueError(
            f"These inputs put {share:.1%} of the probability outside the range that the network was trained on, most "
            f"of all along {inputs.joint.labels[outside.sum(axis=0).argmax()]!r}, and the limit is {_MOST_MASS:.0%}. "
            + _TRAIN_AGAIN
        )
    twin = copy.copy(equations)
    twin.problem = _restated(equations.problem, inputs)
    return twin


def model_for(trained: Trained, problem: PhysicsProblem) -> PINN:
    """The same network on a problem with other inputs, which `verify` and the plots read from the model."""
    model = trained.model
    return model if problem is model.problem else PINN(problem, model.network, _for_any_sign(model.scaling))


def _for_any_sign(scaling: Scaling) -> Scaling:
    """An input that no equation reads has a factor of zero, and may now be negative."""
    return replace(scaling, logarithmic=tuple(row for row in scaling.logarithmic if scaling.factor[row]))


def hints_for(trained: Trained, inputs: Inputs) -> Array:
    """The failure regions of the training, in the standard normal space of these inputs."""
    old, hints = trained.model.problem.inputs, trained.input_points.T
    if inputs is old or not len(hints):
        return hints
    with np.errstate(all="ignore"):
        moved = inputs.joint.to_standard(inputs.joint.unstack(old.joint.stack(old.from_standard(hints))))
    return moved[(np.abs(moved) < _FARTHEST_HINT).all(axis=1)]


def out_of_range(trained: Trained, inputs: Inputs, lines: SobolLines, tolerance: float) -> Invalid | None:
    """With other inputs than those of the training, Pf must not rest on where the network extrapolates."""
    if inputs is trained.model.problem.inputs:
        return None
    points = lines.nearest if lines.boundary is None else lines.boundary.points
    if _outside(trained, inputs, points).any(axis=1).mean() > _MOST_OF_LIMIT_STATE:
        return Invalid("with these inputs, failure lies outside the range that the network was trained on")
    # No point of the training was beyond a bound, so all that is there might fail unseen.
    beyond = _beyond_bounds(trained.model.problem, inputs)
    if sum(beyond.values()) > tolerance * max(lines.pf, LEAST_PF):
        name = max(beyond, key=beyond.__getitem__)
        return Invalid(
            f"{name!r} has a probability of {beyond[name]:.2g} outside the bounds that it was trained within"
        )
    return None


def _beyond_bounds(problem: PhysicsProblem, inputs: Inputs) -> dict[str, float]:
    """For each continuous input that the equations read, and that is not conditional."""
    beyond = {}
    for name, new in inputs.joint.own.items():
        old = problem.inputs.joint.own.get(name)
        if old and name in problem.names_in_use and isinstance(new, Marginal):
            with np.errstate(all="ignore"):
                low, high = old.support()
                beyond[name] = float(new.own.cdf(np.array(low)) + new.own.sf(np.array(high))) * (
                    inputs.joint.sizes[name] or 1
                )
    return beyond


def _outside(trained: Trained, inputs: Inputs, u: Array) -> NDArray[np.bool_]:
    """For each point and variable. It is judged on the network's features, which leave out what no equation reads."""
    problem, scaling = trained.model.problem, _for_any_sign(trained.model.scaling)
    old, count = problem.inputs.joint, len(problem.domain)
    pf = next((each for each in reversed(trained.history.pf) if 0 < each < 1), 0.5)
    reach = np.clip(abs(special.ndtri(pf)) + _BEYOND, _LEAST_REACH, _MOST_REACH)
    with np.errstate(all="ignore"):
        values = inputs.joint.stack(inputs.from_standard(u))
        nearest = old.stack(old.from_standard(np.nan_to_num(old.to_standard(old.unstack(values))).clip(-reach, reach)))
        given, held = (scaling.features(np.pad(each.T, ((count, 0), (0, 0))))[:, count:] for each in (values, nearest))
    return ~(np.abs(given - held) <= _MARGIN)  # a NaN is outside


def _merged(problem: PhysicsProblem, changed: Mapping[str, Any], correlation: Correlation | None) -> Inputs:
    old = problem.inputs
    if not isinstance(changed, Mapping):
        raise TypeError('inputs must map names to distributions, as in {"load": rt.normal(mean=5, std=1)}.')
    for name in changed:
        if name not in old:
            raise ValueError(unknown_name("inputs", name, "inputs of the problem", old))
    if correlation is None:
        correlation = (changed if isinstance(changed, Inputs) else old).joint.correlation
    elif not isinstance(correlation, Mapping) and isinstance(changed, Inputs) and list(changed) != list(old):
        raise ValueError(f"A correlation matrix needs the inputs in the order {listing(old)}. Give it by pairs.")
    new = Inputs({**old, **changed}, correlation)
    for name in changed:
        before, after = (each.joint.constants.get(name) for each in (old, new))
        if before is not None and before != after and name in problem.names_in_use:
            raise ValueError(
                f"The equations read the constant {name!r}, so the network holds only for {name}={before:g}. "
                f"{_TRAIN_AGAIN} If it is random in the training, it can be varied afterwards."
            )
        if (before is None) != (after is None) or old.joint.sizes[name] != new.joint.sizes[name]:
            raise ValueError(
                f"{name!r} must stay a constant, a random number or a random vector of one size, as it was in the "
                f"training. To all but fix a random input, give it a narrow distribution. Otherwise: {_TRAIN_AGAIN}"
            )
        if new[name] is not old[name] and any(isinstance(each[name], RandomField) for each in (old, new)):
            raise ValueError(
                f"{name!r} is a random field, whose mean and modes are part of the equations. Leave it out of inputs "
                f"to keep it. Otherwise: {_TRAIN_AGAIN}"
            )
    return new


def _restated(problem: PhysicsProblem, inputs: Inputs) -> PhysicsProblem:
    twin = copy.copy(problem)
    twin.inputs = inputs
    if isinstance(twin, FluxForm):
        twin.stated = _restated(twin.stated, inputs)
    return twin
