"""Whether a velocity, as TensorFlow will evaluate it, is the one that was written."""

import re
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any

from ..base.arrays import Array
from ..equations.mistakes import explained
from ..equations.points import Points
from ..equations.verification.autodiff import check_own_derivatives
from ..equations.verification.batches import check_pointwise
from ..equations.verification.trial import Trial

_NO_DERIVATIVE = (
    "has None where a tensor should be. A GradientTape gives that unless it watches what it differentiates by, as in "
    "tape.watch(p.t), and the expression is computed inside its block. So does tf.gradients for what it cannot "
    "differentiate, and a function with no return statement."
)


def check_function(label: str, function: Callable[[Points], Any], batch: Mapping[str, Array]) -> None:
    """`p` holds no field here, so a derivative by the time or an input is right unless a part of it is lost."""
    trial = Trial.of_points(label, function, batch, "t")
    check_own_derivatives(trial, list(batch))
    check_pointwise(trial)


@contextmanager
def explained_without_fields(label: str) -> Iterator[None]:
    """`explained` would answer a missing derivative with `p.diff`, which a velocity does not have."""
    with explained(label):
        try:
            yield
        except (TypeError, ValueError) as error:
            if not re.search("None values not supported|NoneType|convert.* None", str(error)):
                raise
            raise (TypeError if isinstance(error, TypeError) else ValueError)(f"{label} {_NO_DERIVATIVE}") from error
