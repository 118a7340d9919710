"""The result of our own method, and what it stores."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from ...base.archive import StrPath
from ...base.arrays import Array
from ...inputs.identity import discrete_rows
from ...training.history import History
from ..density import Density, announced
from ..dynamics import Dynamics
from ..marginals import Marginals
from ..problem import DensityProblem
from ..storage import Format, Saved, write_density
from .distribution import distributions
from .error import Estimate
from .features import Features
from .model import response_model
from .network import ResponseNetwork
from .sample import Population
from .time_mesh import PiecewiseLegendre
from .validation import ValidationSet

FORMAT = Format("saved density", 1)

_FEATURE_KEYS = ("origin", "width", "centre", "scale", "bypass_centre", "bypass_scale")  # as the file names them
_VERDICT = ("error", "converged", "message")
_FINGERPRINT_POINTS = 16


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class CarriedDensity(Density):
    """What `rt.deep_pdem` returns by default: the density from a network fitted to integrated trajectories.

    Its `model` gives the response for given inputs.
    """

    _network: ResponseNetwork
    _population: Population

    def _description(self) -> str:
        return (
            "A network fitted to trajectories, which were integrated from the velocity. This is our own method, and "
            "not the residual training of the DeepPDEM paper, which variant= runs."
        )

    def save(self, path: StrPath) -> None:
        dynamics, network = self.problem.dynamics, self._network
        header = {"names": dynamics.inputs.joint.labels, "time": dynamics.window, "population": self._population.count}
        header |= {name: getattr(self, name) for name in _VERDICT}
        arrays = {"fingerprint": _fingerprint(dynamics), "neurons": network.neurons, **network.coefficients._asdict()}
        arrays |= zip(_FEATURE_KEYS, network.features, strict=True)
        write_density(path, FORMAT, self, header, arrays)


def trained_density(
    problem: DensityProblem, settings: Mapping[str, Any], history: History, best: Estimate, validation: ValidationSet
) -> CarriedDensity:
    """Its error adds to the estimate the mass of any atom, and the velocity's own error."""
    tolerance, velocity_error = settings["tolerance"], problem.dynamics.velocity_error
    said = [history.stops[-1].message, _error_sentences(best, tolerance), *validation.remarks, velocity_error.message]
    verdict = {
        "error": min(best.error + validation.atom_mass + velocity_error.distance, 1.0),
        "converged": best.error + validation.atom_mass <= tolerance and velocity_error.converged,
        "message": " ".join(filter(None, said)),
    }
    return _density(problem, settings, history, best.network, best.population, verdict)


def restore(problem: DensityProblem, saved: Saved) -> CarriedDensity:
    dynamics, header, arrays = problem.dynamics, saved.header, saved.arrays
    saved.check_fingerprint(_fingerprint(dynamics))
    features = Features(*(arrays[name] for name in _FEATURE_KEYS))
    coefficients = PiecewiseLegendre(*(arrays[name] for name in PiecewiseLegendre._fields))
    network = ResponseNetwork(dynamics, features, arrays["neurons"], coefficients)
    population = Population(dynamics, header["population"], header["settings"]["seed"])
    verdict = {name: header[name] for name in _VERDICT}
    return announced(_density(problem, header["settings"], saved.history, network, population, verdict))


def _density(
    problem: DensityProblem,
    settings: Mapping[str, Any],
    history: History,
    network: ResponseNetwork,
    population: Population,
    verdict: Mapping[str, Any],
) -> CarriedDensity:
    return CarriedDensity(
        method="DeepPDEM along characteristics",
        problem=problem,
        model=response_model(network),
        history=history,
        settings=settings,
        **verdict,
        _marginals=Marginals(partial(distributions, network, population)),
        _network=network,
        _population=population,
    )


def _error_sentences(best: Estimate, tolerance: float) -> str:
    measured = (
        f"The network's error moves a probability by up to {best.network_error:.2g}, and integrating over the inputs "
        f"by {best.sampling_error:.2g}"
    )
    if best.error <= tolerance:
        return f"{measured}."
    worst = f" It is worst at t={best.worst_time:.4g}." * (best.network_error > best.sampling_error)
    remedy = "Raise max_seconds or tolerance, or end the window sooner."
    return f"{measured}, against a tolerance of {tolerance:g}.{worst} {remedy}"


def _fingerprint(dynamics: Dynamics) -> Array:
    """The inputs, the initial value and the velocity at fixed places. Its formula is part of the stored format."""
    rates = np.sqrt(np.arange(2, dynamics.dimension + 3))
    waves = np.sin(np.outer(np.arange(1, _FINGERPRINT_POINTS + 1), rates))
    variables, times = dynamics.from_standard(2.5 * waves[:, 1:]), (0.5 + 0.49 * waves[:, 0]) * dynamics.window[1]
    steps = discrete_rows(dynamics.inputs, _FINGERPRINT_POINTS)
    return np.vstack([variables, dynamics.initial(variables), dynamics.velocity(variables, times), *steps])
