"""The terms of a physics loss, and the checks of the user's functions behind them."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import tensorflow as tf

from ..geometry.domain import Place
from .expressions import ChainRule
from .points import Derivative, Fluxes, Lookup, Normal, Points

Values = Mapping[str, tf.Tensor]
Transform = Callable[[Points, tf.Tensor], tf.Tensor]


@dataclass(frozen=True)
class Term:
    """The equations (`at` is empty) or one condition, with the derivatives of fields that it was seen to use.

    `rough` has an entry for each derivative that it takes of an expression: whether that may jump or kink.
    """

    label: str
    at: Place
    function: Callable[[Points], Any]
    normal: Normal | None = None
    uses: set[tuple[str, Derivative]] = field(default_factory=set)
    rough: list[bool] = field(default_factory=list)

    def residuals(
        self,
        values: Values,
        coordinates: Sequence[str],
        fields: Sequence[str],
        lookup: Lookup,
        fluxes: Fluxes | None = None,
    ) -> list[tf.Tensor]:
        """Without `fluxes`, the derivative of an expression is taken by the chain rule."""
        if fluxes is None and self.rough:
            if tf.executing_eagerly():
                parts = {use: lookup(*use) for use in sorted(self.uses)}
                in_graph = partial(self.residuals, values, coordinates, fields, lambda *use: parts[use])
                return tf.function(in_graph, autograph=False)()
            fluxes = chain = ChainRule(values, coordinates, lookup)
            values, lookup = chain.values, chain.lookup
        returned = self.function(Points(self.label, values, coordinates, fields, lookup, self.normal, fluxes))
        several = list(returned) if isinstance(returned, list | tuple) else [returned]
        if not several:
            raise ValueError(f"{self.label} returned an empty list. Return one tensor for each equation.")
        return [one_per_point(self.label, residual, values[coordinates[0]]) for residual in several]


def transformed(
    name: str, transform: Transform | None, values: Values, coordinates: Sequence[str], net: tf.Tensor
) -> tf.Tensor:
    """A field, from the network's raw output for it."""
    if transform is None:
        return net
    label = f"The transform of {name!r}"
    return one_per_point(label, transform(Points(label, values, coordinates), net), net)


def in_graph_if_needed(function: Callable[..., Any], *tensors: Any) -> Any:
    """Eagerly, unless the user's code calls `tf.gradients`, which works only in a graph."""
    try:
        return function(*tensors)
    except RuntimeError as error:
        if "tf.gradients" not in str(error):
            raise
    return tf.function(partial(function), autograph=False)(*tensors)


def one_per_point(
    label: str,
    returned: Any,
    like: tf.Tensor,
    *,
    type_remedy: str = "Return a real tensor computed from p; write a = b as a - b.",
    shape_remedy: str = "Return one value a point, shape (n,), or a list of such tensors for a system.",
) -> tf.Tensor:
    if not tf.is_tensor(returned) or not returned.dtype.is_floating:
        found = f"a {returned.dtype.name} tensor" if tf.is_tensor(returned) else type(returned).__name__
        raise TypeError(f"{label} returned {found}. {type_remedy}")
    if not returned.shape.is_compatible_with(like.shape):
        raise ValueError(f"{label} returned shape {returned.shape} for {like.shape[0]} points. {shape_remedy}")
    return tf.cast(returned, like.dtype)
