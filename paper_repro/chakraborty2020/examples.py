"""The three examples, and what the paper leaves open about them."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

import reliability_tf as rt

DELTAS = np.linspace(0, 0.1, 21)  # where a record keeps the limit state of Burgers


@dataclass(frozen=True)
class Example:
    title: str
    case: Callable[..., rt.catalog.Benchmark]
    thresholds: tuple[float, ...]  # those of the tables, the headline one first
    derivatives: int  # how many the residual needs, the value included; for estimates of time
    swept_thresholds: tuple[float, ...] = ()
    swept_times: Mapping[float, tuple[float, ...]] = field(default_factory=dict)  # by threshold
    network: Mapping[str, Any] = field(default_factory=dict)


def _grid(first: float, last: float, count: int) -> tuple[float, ...]:
    return tuple(np.linspace(first, last, count).round(6).tolist())


EXAMPLES = {
    "ode": Example("ODE", rt.catalog.decay, (0.5,), derivatives=2),
    "burgers": Example(
        "Burgers",
        rt.catalog.burgers,
        (0.45, 0.40, 0.35),
        derivatives=4,
        swept_thresholds=_grid(0.05, 0.475, 18),
        # The paper states no scaling. The front forms in the first tenth of the time, which needs the room.
        network={"scaling": {"x": [-2, 2], "t": [0, 30]}, "output_scale": 0.5},
    ),
    "cascade": Example(
        "Cascade",
        rt.catalog.cascade,
        (0.54,),
        derivatives=2,
        swept_thresholds=_grid(0.52, 0.66, 15),
        swept_times={0.158: _grid(0.75, 1.0, 11), 0.33: _grid(1.9, 2.5, 13)},
        # The response is nearly linear in Z, so Z is kept in the linear range of tanh.
        network={"scaling": {"Z": [-0.2, 0.2]}, "output_scale": 0.3},
    ),
}
