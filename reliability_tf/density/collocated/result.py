"""The result of one of the paper's variants, its check, and the file that stores it."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import special

from ...base.archive import StrPath
from ...base.arrays import Array
from ...base.errors import warn
from ...execution.samples import Samples
from ...training.history import History
from ..density import Density, announced
from ..marginals import Marginals
from ..problem import DensityProblem
from ..storage import Format, Saved, write_density
from .domain import Domain
from .loss import unscaled_loss
from .marginal import integrate_inputs_out
from .model import conditional_model
from .networks import DensityNetwork
from .sampling import GROUPS
from .variants import Settings, network_for

FORMAT = Format("saved collocated density", 2)

_CHECKED_POINTS = 256  # across the box, and as many at quantiles. Chosen: about six to the default smoothing's width
_MASS_TOLERANCE = 0.05  # chosen: half the default tolerance


class Training(NamedTuple):
    """`points` are the last that were drawn, by group, and `loss` is taken at others."""

    history: History
    points: Mapping[str, Array]
    loss: float


class Collocation(NamedTuple):
    """The points at which one term of the loss was evaluated.

    Attributes:
        x: Values of the response.
        t: Times.
        inputs: Samples of the inputs, by name.
    """

    x: Array
    t: Array
    inputs: Samples


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class CollocatedDensity(Density):
    """What `rt.deep_pdem` returns with a `variant`: a network that has learnt the density itself.

    Nothing holds this density above zero or its mass at one, so both show how well it was trained. Its `error` is
    measured at five times, t = 0 excepted, against the velocity integrated directly, and counts the smoothing. Equation
    numbers are those of Pourtakdoust and Khodabakhsh (2022).

    Attributes:
        loss: Eq. 15 at points that the network has not seen. It is 2 before any training. Its unit is each network's
            own first loss, so to compare two networks use `unscaled_loss`.
        smoothing: The standard deviation of the Gaussian that stands in for the Dirac delta of the initial density.
        collocation: The last points drawn, as `x`, `t` and `inputs`, for each of "hypercube", "importance", "initial"
            and "inflow".
    """

    loss: float
    smoothing: float
    _points: Mapping[str, Array]
    _network: DensityNetwork
    _domain: Domain

    @property
    def collocation(self) -> dict[str, Collocation]:
        return {group: Collocation(*self._domain.named(self._points[group])) for group in GROUPS}

    @cached_property
    def unscaled_loss(self) -> float:
        """Eq. 13 plus Eq. 14, in units and at points that depend only on the problem and the smoothing."""
        return unscaled_loss(self._network, self._domain)

    def save(self, path: StrPath) -> None:
        weights = {f"weights_{index}": array for index, array in enumerate(self._network.model.get_weights())}
        arrays = {"fingerprint": self._domain.fingerprint(), **weights, **self._points}
        write_density(path, FORMAT, self, {"loss": self.loss}, arrays)

    def _description(self) -> str:
        return (
            "A network for the density itself, trained on the residual of its evolution equation, as in Pourtakdoust "
            "and Khodabakhsh (2022)."
        )

    def _rows(self) -> list[tuple[str, str]]:
        *figures, (label, answer), message = super()._rows()
        within = f"{answer}: the error is within the tolerance of {self.settings['tolerance']:g}"
        training = (
            "It ended, which is no evidence of accuracy; nor is a low loss. density.error estimates the error, at five "
            "times. rt.deep_pdem(problem), with no variant, trains until its own estimate is within a tolerance."
        )
        verdict = (label, within if self.converged else answer)
        return [*figures, ("loss", f"{self.loss:.2g}"), ("training", training), verdict, message]


def checked_density(
    problem: DensityProblem, settings: Settings, domain: Domain, network: DensityNetwork, training: Training
) -> CollocatedDensity:
    """A low loss proves little, since a density of zero solves the equation too. So the answer itself is checked."""
    marginals, velocity_error = integrate_inputs_out(network, domain, settings.nodes), problem.dynamics.velocity_error
    total, by_network, by_smoothing = _distances(marginals, domain)
    error, stop = min(total + velocity_error.distance, 1.0), training.history.stops[-1]
    verdict = (
        f"The distribution is off by up to {error:.2g}: the network moves it by {by_network:.2g}, and the smoothing "
        f"of {domain.smoothing:.2g} by {by_smoothing:.2g}."
    )
    if error > settings.tolerance:
        remedy = "Train longer" if by_network > by_smoothing else "Give a smaller smoothing="
        verdict += f" The tolerance is {settings.tolerance:g}. {remedy}, shorten the window, or use variant=None."
    density = CollocatedDensity(
        method=f"DeepPDEM, {settings.variant}",
        problem=problem,
        model=conditional_model(network, domain),
        history=training.history,
        settings=settings.stored(),
        converged=error <= settings.tolerance and stop.outcome != "diverged" and velocity_error.converged,
        message=" ".join(filter(None, [stop.message, verdict, velocity_error.message])),
        loss=training.loss,
        error=error,
        smoothing=domain.smoothing,
        _points=training.points,
        _marginals=marginals,
        _network=network,
        _domain=domain,
    )
    warn_of_lost_mass(announced(density), np.array(list(domain.trajectories)))
    return density


def restore(problem: DensityProblem, saved: Saved) -> CollocatedDensity:
    stored, arrays = saved.header["settings"], saved.arrays
    settings = Settings(**{"spline": "density"} | stored)  # format 1 had no other spline
    domain = Domain(problem.dynamics, settings.smoothing)
    saved.check_fingerprint(domain.fingerprint())
    network = network_for(domain, settings)
    network.model.set_weights([arrays[f"weights_{index}"] for index in range(len(network.model.weights))])
    training = Training(saved.history, {group: arrays[group] for group in GROUPS}, saved.header["loss"])
    return checked_density(problem, settings, domain, network, training)


def warn_of_lost_mass(density: Density, times: Array) -> None:
    masses = density.mass(times)
    worst = int(np.abs(masses - 1).argmax())
    if not abs(masses[worst] - 1) <= _MASS_TOLERANCE:
        warn(
            f"The density from {density.method} has a mass of {masses[worst]:.3g} at t={times[worst]:g}, and not 1, "
            "so its probabilities are off by as much. Train longer, shorten the window, or use variant=None."
        )


def _distances(marginals: Marginals, domain: Domain) -> list[float]:
    """Kolmogorov distances: the network from the trajectories, from those smoothed, and the smoothed from the sharp."""
    shares = domain.density(domain.thetas) / domain.density(domain.thetas).sum()
    box = domain.centre + domain.radius * np.linspace(-1, 1, _CHECKED_POINTS)
    # At t = 0 the response is usually deterministic, and no smooth density is near that.
    times, found = [t for t in domain.trajectories if t != 0], []
    for t, distribution in zip(times, marginals.at(times), strict=True):
        responses = domain.trajectories[t]
        x = np.concatenate([box, np.quantile(responses, np.linspace(0, 1, _CHECKED_POINTS))]).clip(box[0], box[-1])
        network, gaps = distribution.cdf(x), x[:, None] - responses
        sharp, smoothed = (gaps >= 0) @ shares, special.ndtr(gaps / domain.smoothing) @ shares
        found.append(np.abs([network - sharp, network - smoothed, smoothed - sharp]).max(axis=1))
    return np.max(found, axis=0).tolist()
