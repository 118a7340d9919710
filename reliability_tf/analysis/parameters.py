"""The parameters of a problem's inputs, each with the inputs that a change of it gives."""

import copy
import math
import warnings
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any

from ..base.checks import unknown_name
from ..inputs.copulas import Copula, copula
from ..inputs.distributions import IID
from ..inputs.inputs import Inputs
from ..inputs.marginal import Marginal
from ..inputs.random_fields import RandomField
from ..problem.problem import Problem
from .moments import has_score, mean_scale, with_moments

Key = str | tuple[str, str]


@dataclass(frozen=True)
class Parameter:
    """One number in the statement of the inputs.

    Attributes:
        key: The input, or the pair of inputs, that it belongs to.
        kind: "mean", "std", "value", "correlation" or "tau".
        scale: A step is small if it is small beside this.
        changed: The inputs after a step.
        has_score: Whether the inputs' density changes smoothly with it at every point.
        alone: The same for its own input and no other, if that is independent of the rest. It is quicker to build.
    """

    key: Key
    kind: str
    value: float
    scale: float
    changed: Callable[[float], Inputs]
    has_score: bool
    alone: Callable[[float], Inputs] | None = None

    @property
    def is_constant(self) -> bool:
        return self.kind == "value"


def parameters(inputs: Inputs, constants: Iterable[str] | None) -> tuple[list[Parameter], dict[Key, str]]:
    """Those that have a derivative, and for the other inputs why they have none."""
    joint, found = inputs.joint, []
    wanted = _checked_constants(inputs, constants)
    left_out: dict[Key, str] = {}
    for name in inputs:
        if name in wanted:
            value = joint.constants[name]
            changed = partial(_with_input, inputs, name, partial(float.__add__, value))
            found.append(Parameter(name, "value", value, abs(value) or 1.0, changed, has_score=False))
        elif reason := _without_moments(inputs, name):
            left_out[name] = reason
        else:
            found += _moments(inputs, name)
    return found + [_dependence(inputs, pair) for pair in joint.correlation], left_out


def is_felt(problem: Problem, name: str) -> bool:
    """Whether the limit state takes this input, or one that is conditional on it."""
    return name in problem.inputs.joint.with_ancestors(problem.evaluation.arguments)


def with_inputs(problem: Problem, inputs: Inputs) -> Problem:
    """The same limit state, log and executor. A log knows a call by all its inputs, constants too."""
    changed = copy.copy(problem)
    vars(changed)["_inputs"] = inputs
    return changed


def _checked_constants(inputs: Inputs, constants: Iterable[str] | None) -> list[str]:
    if isinstance(constants, str) or not isinstance(constants, Iterable | None):
        raise TypeError(f'constants must be a list of names, as in ["area"], or [] for none, not {constants!r}.')
    names = list(inputs.joint.constants if constants is None else constants)
    for name in names:
        if name not in inputs.joint.constants:
            raise ValueError(unknown_name("constants", name, "constant inputs", inputs.joint.constants))
    return names


def _without_moments(inputs: Inputs, name: str) -> str | None:
    joint = inputs.joint
    if name in joint.constants:
        return "is not among the constants asked for"
    if name in joint.conditional:
        return "is conditional, so its mean and std are not its own; give its function a constant input to vary"
    if name in joint.discrete:
        return "is discrete, so it cannot be shifted or stretched a little"
    if isinstance(inputs[name], RandomField):
        return "holds the coefficients of a random field, not the field; scale the field by a constant input"
    with warnings.catch_warnings(action="ignore"):  # SciPy's, about an integral that diverges
        return None if math.isfinite(joint.marginals[name].moments()[1]) else "has no finite standard deviation"


def _moments(inputs: Inputs, name: str) -> Iterator[Parameter]:
    """The copies in an `rt.iid` change together."""
    marginal, size = inputs.joint.own[name], inputs.joint.sizes[name]
    assert isinstance(marginal, Marginal)  # and not discrete
    (mean, std), smooth = marginal.moments(), has_score(marginal)
    independent = not any(name in pair for pair in inputs.joint.correlation)
    smooth &= independent or _has_density(inputs)

    def declared(kind: str, step: float) -> Any:
        distribution = with_moments(marginal, mean + step * (kind == "mean"), std + step * (kind == "std"))
        return IID(distribution, size) if size else distribution

    def alone(kind: str, step: float) -> Inputs:
        return Inputs({name: declared(kind, step)})

    for kind, value, scale in (("mean", mean, mean_scale(marginal)), ("std", std, std)):
        changed = partial(_with_input, inputs, name, partial(declared, kind))
        yield Parameter(name, kind, value, scale, changed, smooth, partial(alone, kind) if independent else None)


def _has_density(inputs: Inputs) -> bool:
    """The joint density is not known if several discrete inputs have a correlation or a copula."""
    return sum(name in inputs.joint.discrete for name in inputs.joint.dependence.names) < 2


def _with_input(inputs: Inputs, name: str, declared: Callable[[float], Any], step: float) -> Inputs:
    return Inputs({**inputs, name: declared(step)}, inputs.joint.correlation)


def _dependence(inputs: Inputs, pair: tuple[str, str]) -> Parameter:
    """A copula keeps its family, its rotation and its degrees of freedom."""
    stated = inputs.joint.correlation[pair]
    kind, value = ("tau", stated.tau) if isinstance(stated, Copula) else ("correlation", float(stated))

    def changed(step: float) -> Inputs:
        others = {each: held for each, held in inputs.joint.correlation.items() if each != pair[::-1]}
        if not isinstance(stated, Copula):
            return Inputs(dict(inputs), {**others, pair: value + step})
        # Past a tau of 0 lies another rotation, with another slope, so there the difference is to one side.
        side = -1 if stated.rotation in (90, 270) else 1
        tau = value + step if value else step + side * abs(step)
        moved = copula(stated.family, tau=tau, rotation=stated.rotation or None, df=stated.df)
        return Inputs(dict(inputs), {**others, pair: moved})

    # A rotation fixes the sign of tau, so a step must not cross 0.
    scale = min(1 - abs(value), abs(value) or 1.0) if kind == "tau" else 1 - abs(value)
    return Parameter(pair, kind, value, scale, changed, has_score=_has_density(inputs))
