"""The catalog's three problems in DeepXDE, with the same equations and output transforms."""

from typing import Any

import numpy as np
from scipy import stats

_VELOCITIES = np.array([0.5, 0.15, 0.15, 0.15, 0.25, 0.05], dtype="float32")


def deepxde_model(name: str, depth: int, width: int, points: int, tuned: bool = False, seed: int = 0) -> Any:
    """`tuned` gives it the scalings that served our own PINN-RA best, and for the ODE, points that reach the tail."""
    import deepxde as dde

    dde.config.set_random_seed(seed)
    arguments, outputs = {"decay": (2, 1), "burgers": (3, 1), "cascade": (7, 3)}[name]
    unit = stats.qmc.LatinHypercube(arguments, rng=seed).random(points)
    network = dde.nn.FNN([arguments, *[width] * depth, outputs], "tanh", "Glorot normal")
    anchors, residual = {"decay": _decay, "burgers": _burgers, "cascade": _cascade}[name](dde, network, unit, tuned)
    box = dde.geometry.Hypercube(anchors.min(axis=0), anchors.max(axis=0))
    return dde.Model(dde.data.PDE(box, residual, [], anchors=anchors.astype("float32")), network)


def _decay(dde: Any, network: Any, unit: np.ndarray, tuned: bool) -> tuple[np.ndarray, Any]:
    network.apply_feature_transform(lambda p: (p - [0.5, -2]) / [0.5, 2])
    network.apply_output_transform(lambda p, net: 1 + p[:, :1] * net)
    rate = -4.5 + 6 * unit[:, 1] if tuned else stats.norm(-2, 1).ppf(unit[:, 1])
    return np.c_[unit[:, 0], rate], lambda p, u: dde.grad.jacobian(u, p, j=0) + p[:, 1:] * u


def _burgers(dde: Any, network: Any, unit: np.ndarray, tuned: bool) -> tuple[np.ndarray, Any]:
    centre, size, output = ([0, 0, 0.05], [0.5, 1 / 3, 0.05], 0.5) if tuned else ([0, 5, 0.05], [1, 5, 0.05], 1.0)
    network.apply_feature_transform(lambda p: (p - centre) / size)
    network.apply_output_transform(
        lambda p, net: (1 - p[:, :1] ** 2) * p[:, 1:2] * output * net - 1 + (1 - p[:, :1]) * (1 + p[:, 2:] / 2)
    )

    def residual(p: Any, u: Any) -> Any:
        return dde.grad.jacobian(u, p, j=1) + u * dde.grad.jacobian(u, p, j=0) - 0.05 * dde.grad.hessian(u, p)

    return stats.qmc.scale(unit, [-1, 0, 0], [1, 10, 0.1]), residual


def _cascade(dde: Any, network: Any, unit: np.ndarray, tuned: bool) -> tuple[np.ndarray, Any]:
    spread, output = (5.0, 0.3) if tuned else (1.0, 1.0)
    network.apply_feature_transform(lambda p: (p - [2.5, *[0] * 6]) / [2.5, *[spread] * 6])
    network.apply_output_transform(lambda p, net: p[:, :1] * output * net + [0, 1, 0])

    def residual(p: Any, e: Any) -> list[Any]:
        velocity, residuals = _VELOCITIES * (1 + 0.1 * p[:, 1:]), []
        for i, drive in enumerate((1, e[:, :1], e[:, 1:2])):
            active = e[:, i : i + 1]
            gain = velocity[:, 2 * i : 2 * i + 1] * drive * (1 - active) * (0.2 + active)
            loss = velocity[:, 2 * i + 1 : 2 * i + 2] * active * (1.2 - active)
            residuals.append((1.2 - active) * (0.2 + active) * dde.grad.jacobian(e, p, i=i, j=0) - gain + loss)
        return residuals

    return stats.qmc.scale(unit, [0, *[-1] * 6], [5, *[1] * 6]), residual
