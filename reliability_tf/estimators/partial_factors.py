"""Partial factors: design values over characteristic values."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from scipy import special

from ..base.checks import check_choice, check_number, unknown_name
from ..inputs.marginal import OwnMarginal

Characteristic = Mapping[str, float | str]


def partial_factors(
    design_point: Mapping[str, Any], marginals: Mapping[str, OwnMarginal], characteristic: Characteristic
) -> dict[str, Any]:
    """`marginals` has the inputs with a distribution of their own."""
    if not isinstance(characteristic, Mapping):
        raise TypeError('partial_factors takes a quantile or "mean" for each name, as in {"R": 0.05, "G": "mean"}.')
    factors = {}
    for name, which in characteristic.items():
        if name not in design_point:
            raise ValueError(unknown_name("partial_factors", name, "inputs", design_point))
        if name not in marginals:
            raise ValueError(
                f"{name!r} is a constant or depends on other inputs, so it has no quantile or mean of its own. "
                f"Divide design_point[{name!r}] by the characteristic value that you choose."
            )
        value = _characteristic_value(name, marginals[name], which)
        spread = np.ptp(marginals[name].from_standard(np.array([-1.0, 1.0])))
        if not np.isfinite(value) or abs(value) <= 1e-12 * spread:  # zero, but for round-off
            raise ValueError(
                f"The characteristic value of {name!r} is {value:.3g}, so it has no factor. Use a quantile."
            )
        factors[name] = design_point[name] / value
    return factors


def _characteristic_value(name: str, marginal: OwnMarginal, which: float | str) -> float:
    label = f"The characteristic value of {name!r}"
    if isinstance(which, str):
        check_choice(which, label, ["mean"])
        return marginal.moments()[0]
    if not 0 < check_number(which, label) < 1:
        raise ValueError(f'{label} must be "mean", or a probability between 0 and 1 such as 0.05, not {which!r}.')
    return float(marginal.from_standard(special.ndtri(np.array([which])))[0])
