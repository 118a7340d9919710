"""The arguments of a model that is called with its points by name."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import tensorflow as tf

from ..base.checks import listing, unknown_name


def named_arrays(points: Mapping[str, Any], names: Sequence[str], kind: str) -> dict[str, Any]:
    """`points` must have exactly these `names`, which a message calls the `kind`."""
    for name in points:
        if name not in names:
            raise ValueError(unknown_name("The call", name, kind, names))
    if missing := [name for name in names if name not in points]:
        raise ValueError(f"The model needs values for {listing(missing)}.")
    # Keras would read a list as a structure of separate arguments, and round it to float32.
    return {name: value if tf.is_tensor(value) else np.array(value, float, ndmin=1) for name, value in points.items()}
