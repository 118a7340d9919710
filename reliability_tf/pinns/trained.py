"""A trained network with what is known of its training, and the file that stores it."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ..base.archive import StrPath, read_archive, write_archive
from ..base.arrays import Array
from ..equations.problem import PhysicsProblem
from ..networks.embedding import Embedding, Logarithm, embedding_of
from ..networks.mlp import MLP
from ..networks.pinn import PINN, network_from
from ..networks.scaling import Scaling
from ..training.checkpoint import same_fingerprint
from ..training.history import History, history_from_json, history_to_json
from .diagnostics import fingerprint

_KIND, _FORMAT = "saved model", 4


@dataclass(frozen=True)
class Trained:
    method: str
    model: PINN
    history: History
    settings: Mapping[str, Any]
    # For a paper's method, the random inputs at the collocation points, to tell where the network extrapolates.
    # For `rt.pinn`, places in standard normal space that may be failure regions. A column each.
    input_points: Array
    assessed: Mapping[str, Any] = field(default_factory=dict)  # what `rt.pinn` needs to repeat its last assessment
    focus: Array = field(default_factory=lambda: np.empty((0, 0)))  # AT-PINN-RA's rows of an epoch and its weights
    fault: str = ""  # why its problem would be refused; a file may be older than that check


def write_trained(path: StrPath, trained: Trained) -> None:
    model, described = trained.model, trained.model.network.description()
    header = {
        "method": trained.method,
        "names": _names(model.problem),
        **(described if isinstance(model.network, MLP) else {"separable": described}),
        "output_scale": model.scaling.output,
        "logarithmic": model.scaling.logarithmic,
        "multipliers": model.scaling.multipliers,
        "layers": [vars(each) for each in model.scaling.embedding.logarithms],
        "assessed": dict(trained.assessed),
        "settings": dict(trained.settings),
        "history": history_to_json(trained.history),
    }
    arrays = {
        "weights": model.network.flat_weights(),
        "centre": model.scaling.centre,
        "factor": model.scaling.factor,
        "input_points": trained.input_points,
        "focus": trained.focus,
        "fingerprint": fingerprint(model),
    }
    write_archive(path, _KIND, _FORMAT, header, arrays)


def read_trained(path: StrPath, problem: PhysicsProblem) -> Trained:
    header, arrays = read_archive(path, _KIND, _FORMAT)
    remedy = "Pass the problem that it was trained on; only the limit state may differ."
    for kind, names in _names(problem).items():
        if (stored := header["names"].get(kind, [])) != names:  # older files have no periods or breaks
            raise ValueError(f"{path} has the {kind} {stored}, but the problem has {names}. {remedy}")
    layout = {name: header[name] for name in ("sizes", "activation", "copies") if name in header}
    network = network_from(header.get("separable", layout))
    network.assign_flat(arrays["weights"])
    logarithmic, multipliers = (
        tuple(header.get(name, ())) for name in ("logarithmic", "multipliers")
    )  # not in format 1
    centre, factor = arrays["centre"], arrays["factor"]
    embedding = embedding_of(problem, centre, factor) if isinstance(network, MLP) else Embedding()
    embedding = embedding.extended(Logarithm(**each) for each in header.get("layers", ()))
    scaling = Scaling(centre, factor, header["output_scale"], logarithmic, multipliers, embedding)
    model = PINN(problem, network, scaling, header["settings"].get("derivatives", "forward"))
    fits = not isinstance(network, MLP) or scaling.size == network.sizes[0]
    if not fits or not same_fingerprint(arrays["fingerprint"], fingerprint(model)):
        raise ValueError(f"{path} was trained on other distributions, intervals, transforms or equations. {remedy}")
    history, assessed = history_from_json(header["history"]), header.get("assessed", {})
    focus = arrays.get("focus", np.empty((0, 0)))
    return Trained(header["method"], model, history, header["settings"], arrays["input_points"], assessed, focus)


def _names(problem: PhysicsProblem) -> dict[str, list[str]]:
    return {
        "coordinates": list(problem.domain),
        "random inputs": problem.inputs.joint.labels,
        "fields": list(problem.fields),
        "periodic coordinates": sorted(problem.periodic),
        "breaks": sorted(f"{name}={place:.9g}" for name, places in problem.breaks.items() for place in places),
    }
