"""The result of our own method, and the file that stores it."""

from dataclasses import dataclass

import numpy as np

from ...base.archive import StrPath, read_archive, write_archive
from ...base.arrays import Array
from ...training.checkpoint import same_fingerprint
from ...training.history import history_from_json, history_to_json
from ..density import Density
from ..problem import DensityProblem
from .features import Features
from .marginals import Marginals, Population
from .model import Characteristics
from .timeline import Motion

METHOD = "DeepPDEM along characteristics"

_KIND, _FORMAT = "saved density", 1
_FINGERPRINT_POINTS = 16


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class CarriedDensity(Density):
    """From our own method: a network fitted to integrated trajectories. `model` gives the response for given inputs."""

    _marginals: Marginals
    _keeps_mass = True

    def save(self, path: StrPath) -> None:
        header = {
            "names": self.problem.inputs.joint.labels,
            "time": self.problem.time,
            "settings": dict(self.settings),
            "history": history_to_json(self.history),
            "population": self._marginals.population.count,
            "error": self.error,
            "converged": self.converged,
            "message": self.message,
        }
        arrays = dict(zip(("neurons", "starts", "rates"), self.model.get_weights(), strict=True))
        arrays |= {"edges": self.model._edges, "fingerprint": _fingerprint(self.problem)}
        write_archive(path, _KIND, _FORMAT, header, arrays | self.model._features()._asdict())

    def _description(self) -> str:
        return (
            "A network fitted to trajectories, which were integrated from the velocity. This is our own method, and "
            "not the residual training of the DeepPDEM paper, which variant= runs."
        )

    def _prepare(self, times: list[float]) -> None:
        self._marginals.prepare(times)

    def _pdf(self, x: Array, t: float) -> Array:
        return self._marginals[t].pdf(x)

    def _cdf(self, x: Array, t: float) -> Array:
        return self._marginals[t].cdf(x)

    def _support(self, t: float) -> tuple[float, float]:
        return self._marginals[t].support

    def _table(self, t: float) -> tuple[Array, Array]:
        return self._marginals[t].table()

    def _atoms(self, t: float) -> tuple[Array, Array]:
        return self._marginals[t].atoms


def read_carried(path: StrPath, problem: DensityProblem) -> CarriedDensity:
    header, arrays = read_archive(path, _KIND, _FORMAT)
    remedy = "Pass the problem that it was trained on."
    for kind, stored, given in (
        ("random inputs", header["names"], problem.inputs.joint.labels),
        ("window", tuple(header["time"]), problem.time),
    ):
        if stored != given:
            raise ValueError(f"{path} has the {kind} {stored}, but the problem has {given}. {remedy}")
    if not same_fingerprint(arrays["fingerprint"], _fingerprint(problem)):
        raise ValueError(f"{path} was trained on other distributions, or another velocity or initial value. {remedy}")
    features = Features(*(arrays[name] for name in Features._fields))
    model = Characteristics(problem, features, arrays["neurons"], Motion(*(arrays[name] for name in Motion._fields)))
    return CarriedDensity(
        method=METHOD,
        problem=problem,
        model=model,
        history=history_from_json(header["history"]),
        _marginals=Marginals(model, Population(problem, header["population"], header["settings"]["seed"])),
        **{name: header[name] for name in ("settings", "error", "converged", "message")},
    )


def _fingerprint(problem: DensityProblem) -> Array:
    """The inputs, the initial value and the velocity at fixed places. Its recipe is part of the stored format."""
    rates = np.sqrt(np.arange(2, problem.inputs.dimension + 3))
    waves = np.sin(np.outer(np.arange(1, _FINGERPRINT_POINTS + 1), rates))
    variables, times = problem.dynamics.from_standard(2.5 * waves[:, 1:]), (0.5 + 0.49 * waves[:, 0]) * problem.time[1]
    return np.vstack([variables, problem.dynamics.initial(variables), problem.dynamics.velocity(variables, times)])
