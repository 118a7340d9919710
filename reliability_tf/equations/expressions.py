"""`p.diff` of an expression, by the chain rule through its coordinates and the fields that it reads.

It differentiates the expression's graph, so a part that was computed outside the user's `lambda` counts too.
"""

from collections import ChainMap
from collections.abc import Mapping, Sequence

import tensorflow as tf

from .points import Derivative, Lookup, Use

# Operations that cannot make a step, or a front too thin to be seen, of smooth arguments. A choice between two smooth
# values is among them, since it is the comparison behind it that jumps. To leave one out is safe.
_SMOOTH = {
    *("Add", "AddN", "AddV2", "Sub", "Neg", "Mul", "RealDiv", "Reciprocal", "Square", "SquaredDifference", "Pow"),
    *("Sqrt", "Rsqrt", "Exp", "Expm1", "Log", "Log1p", "Sin", "Cos", "Sinh", "Cosh", "Select", "SelectV2"),
    *("Identity", "Cast", "Sum", "Mean", "MatMul", "BatchMatMulV2", "Einsum", "Reshape", "ExpandDims", "Squeeze"),
    *("StridedSlice", "Pack", "Unpack", "ConcatV2", "Transpose", "BroadcastTo", "Tile"),
}
_OF_SHAPE = ("Shape", "Size", "Rank", "ZerosLike", "OnesLike")
OPAQUE = frozenset({"StopGradient", "PyFunc", "PyFuncStateless", "EagerPyFunc"})


class ChainRule:
    """Works in a graph. `values` and `lookup` give copies, so that each partial derivative holds the others fixed."""

    def __init__(self, values: Mapping[str, tf.Tensor], coordinates: Sequence[str], lookup: Lookup) -> None:
        self._coordinates = {name: _copy(values[name]) for name in coordinates}
        self._lookup, self._read = lookup, dict[Use, tf.Tensor]()
        self.values: Mapping[str, tf.Tensor] = ChainMap(self._coordinates, values)  # type: ignore[arg-type]
        self.calls: list[tuple[tf.Tensor, Derivative]] = []

    def lookup(self, name: str, derivative: Derivative) -> tf.Tensor:
        if (name, derivative) not in self._read:
            self._read[name, derivative] = _copy(self._lookup(name, derivative))
        return self._read[name, derivative]

    def __call__(self, value: tf.Tensor, derivative: Derivative) -> tf.Tensor:
        self.calls.append((value, derivative))
        for along in derivative:
            value = self._total(value, along)
        return value

    def rough_operations(self, value: tf.Tensor, derivative: Derivative) -> set[str]:
        """Those by which the expression may jump or kink along these coordinates, which the chain rule cannot see."""
        sources = [*(self._coordinates[name] for name in derivative), *self._read.values()]
        moving: dict[tf.Operation, set[str]] = {each.op: set() for each in sources}
        for op in value.graph.get_operations():
            if op.type not in _OF_SHAPE and (above := [moving[each.op] for each in op.inputs if each.op in moving]):
                smooth = op.type in _SMOOTH and all(each.dtype.is_floating for each in op.outputs)
                moving[op] = set().union(*above, () if smooth else [op.type])
        return moving.get(value.op, set())

    def _total(self, value: tf.Tensor, along: str) -> tf.Tensor:
        candidates: list[tuple[Use | None, tf.Tensor]] = [(None, self._coordinates[along]), *self._read.items()]
        sources = {use: each for use, each in candidates if tf.is_tensor(each)}
        # Points do not interact, so the gradient of their sum holds each one's own derivative. The name tells these
        # from a user's own gradients, which take the fields for constants and are refused.
        slopes = tf.gradients(value, list(sources.values()), name="chain_rule") if sources else []
        total = tf.zeros_like(value)
        for use, slope in zip(sources, slopes, strict=True):
            if slope is not None:
                total += slope if use is None else slope * self.lookup(use[0], tuple(sorted((*use[1], along))))
        return total


def _copy(value: tf.Tensor) -> tf.Tensor:
    """A check may put an array in a tensor's place, to see what is differentiated by it."""
    return tf.identity(value) if tf.is_tensor(value) else value
