"""The result of one of the paper's variants, its check, and the file that stores it."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from ...base.archive import StrPath, read_archive, write_archive
from ...base.arrays import Array
from ...execution.samples import Samples
from ...training.checkpoint import same_fingerprint
from ...training.history import History, history_from_json, history_to_json
from ..density import Density
from ..problem import DensityProblem
from .domain import Domain
from .loss import unscaled_loss
from .model import ConditionalDensity, Marginals
from .surfaces import Surface
from .variants import surface_for

KIND, _FORMAT = "saved collocated density", 2
GROUPS = ("hypercube", "importance", "initial", "inflow")

_CHECKED_POINTS = 256


class Collocation(NamedTuple):
    x: Array
    t: Array
    inputs: Samples


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class CollocatedDensity(Density):
    """Nothing holds this density above zero or its mass at one, so both show how well it was trained.

    Its `error` is taken at five times, t = 0 excepted, from the velocity integrated directly. It counts the smoothing.

    Attributes:
        loss: Eq. 15 at points that the network has not seen. It is 2 before any training. Its unit is each
            network's own first loss, so to compare two networks use `unscaled_loss`.
        smoothing: The standard deviation of the Gaussian that stands in for the delta.
        collocation: The last points drawn, as `x`, `t` and `inputs`, for each of "hypercube", "importance",
            "initial" and "inflow".
    """

    loss: float
    smoothing: float
    _points: Mapping[str, Array]
    _marginals: Marginals
    _surface: Surface
    _domain: Domain

    @property
    def collocation(self) -> dict[str, Collocation]:
        return {group: Collocation(*self._domain.named(self._points[group])) for group in GROUPS}

    @cached_property
    def unscaled_loss(self) -> float:
        """Eq. 13 plus Eq. 14, in units and at points that depend only on the problem and the smoothing."""
        return unscaled_loss(self._surface, self._domain)

    def save(self, path: StrPath) -> None:
        header = {"settings": dict(self.settings), "history": history_to_json(self.history), "loss": self.loss}
        arrays = {f"weights_{index}": array for index, array in enumerate(self.model.network.get_weights())}
        fingerprint = self._domain.fingerprint()
        write_archive(path, KIND, _FORMAT, header, {**arrays, **self._points, "fingerprint": fingerprint})

    def _description(self) -> str:
        return (
            "A network for the density itself, trained on the residual of its evolution equation, as in Pourtakdoust "
            "and Khodabakhsh (2022)."
        )

    def _pdf(self, x: Array, t: float) -> Array:
        inside = x.clip(*self._support(t))
        return np.where(x == inside, self._marginals.at(t)(inside), 0.0)

    def _cdf(self, x: Array, t: float) -> Array:
        return self._marginals.at(t).antiderivative()(x.clip(*self._support(t)))

    def _support(self, t: float) -> tuple[float, float]:
        domain = self._domain
        return domain.centre - domain.radius, domain.centre + domain.radius

    def _rows(self) -> list[tuple[str, str]]:
        *figures, (label, answer), message = super()._rows()
        within = f"{answer}: the error is within the tolerance of {self.settings['tolerance']:g}"
        training = (
            "It ended, which is no evidence of accuracy; nor is a low loss. density.error estimates the error, at five "
            "times. rt.deep_pdem(problem), with no variant, trains until its own estimate is within a tolerance."
        )
        verdict = (label, within if self.converged else answer)
        return [*figures, ("loss", f"{self.loss:.2g}"), ("training", training), verdict, message]


def assess(
    surface: Surface,
    domain: Domain,
    settings: Mapping[str, Any],
    history: History,
    loss: float,
    points: Mapping[str, Array],
) -> CollocatedDensity:
    """A low loss proves little, since a density of zero solves the equation too. So the answer itself is checked."""
    model = ConditionalDensity(surface, domain)
    marginals, source = Marginals(model, settings["nodes"]), domain.problem.dynamics.velocity_error
    total, by_network, by_smoothing = _distances(marginals, domain)
    error, stop = min(total + source.distance, 1.0), history.stops[-1]
    verdict = (
        f"The distribution is off by up to {error:.2g}: the network moves it by {by_network:.2g}, and the smoothing "
        f"of {domain.smoothing:.2g} by {by_smoothing:.2g}."
    )
    if error > settings["tolerance"]:
        remedy = "Train longer" if by_network > by_smoothing else "Give a smaller smoothing="
        verdict += f" The tolerance is {settings['tolerance']:g}. {remedy}, shorten the window, or use variant=None."
    return CollocatedDensity(
        method=f"DeepPDEM, {settings['variant']}",
        problem=domain.problem,
        model=model,
        history=history,
        settings=settings,
        converged=error <= settings["tolerance"] and stop.outcome != "diverged" and source.converged,
        message=" ".join(filter(None, [stop.message, verdict, source.message])),
        loss=loss,
        error=error,
        smoothing=domain.smoothing,
        _points=points,
        _marginals=marginals,
        _surface=surface,
        _domain=domain,
    )


def read_collocated(path: StrPath, problem: DensityProblem) -> CollocatedDensity:
    header, arrays = read_archive(path, KIND, _FORMAT)
    settings = header["settings"]
    if "mesh" in settings:
        settings.setdefault("spline", "density")  # format 1 had no other
    same_names = settings["inputs"] == problem.inputs.joint.labels
    domain = Domain(problem, settings["smoothing"]) if same_names else None
    if domain is None or not same_fingerprint(arrays["fingerprint"], domain.fingerprint()):
        raise ValueError(
            f"{path} was trained on other inputs, or another window, velocity or initial value. "
            "Pass the problem that it was trained on."
        )
    surface = surface_for(domain, settings)
    surface.network.set_weights([arrays[f"weights_{index}"] for index in range(len(surface.network.weights))])
    points = {group: arrays[group] for group in GROUPS}
    return assess(surface, domain, settings, history_from_json(header["history"]), header["loss"], points)


def _distances(marginals: Marginals, domain: Domain) -> list[float]:
    """Kolmogorov distances: network from paths, network from smoothed paths, and smoothed paths from paths."""
    shares = domain.density(domain.thetas) / domain.density(domain.thetas).sum()
    found = []
    for t, path in domain.paths.items():
        if t == 0:  # the response is usually certain there, and no smooth density is near that
            continue
        box = domain.centre + domain.radius * np.linspace(-1, 1, _CHECKED_POINTS)
        x = np.concatenate([box, np.quantile(path, np.linspace(0, 1, _CHECKED_POINTS))]).clip(box[0], box[-1])
        network, gaps = marginals.at(t).antiderivative()(x), x[:, None] - path
        sharp, smoothed = (gaps >= 0) @ shares, special.ndtr(gaps / domain.smoothing) @ shares
        found.append(np.abs([network - sharp, network - smoothed, smoothed - sharp]).max(axis=1))
    return np.max(found, axis=0).tolist()
