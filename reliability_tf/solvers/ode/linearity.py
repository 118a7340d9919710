"""Whether traced equations are linear. Their derivatives cannot tell, since those of a step function are constant."""

from collections.abc import Sequence

import tensorflow as tf

_CONSTANT, _VARYING, _LINEAR, _OTHER = range(4)
_SUMS = {"Add", "AddV2", "AddN", "Sub", "Neg", "Identity", "Sum", "Mean", "Cumsum", "Cast"}
_REARRANGEMENTS = {"Pack", "Unpack", "ConcatV2", "StridedSlice", "Reshape", "Transpose", "ExpandDims", "Squeeze"}
_PRODUCTS = {"Mul", "MatMul", "BatchMatMulV2", "Einsum"}
_SHAPES = {"Shape", "ZerosLike", "OnesLike"}


def is_linear(outputs: Sequence[tf.Tensor], unknowns: Sequence[tf.Tensor], varying: Sequence[tf.Tensor] = ()) -> bool:
    """Whether the outputs are affine in the unknowns, with coefficients that are free of the `varying` tensors.

    An operation that is not known to be linear counts as not linear, which costs only time.
    """
    kinds = {each.name: _LINEAR for each in unknowns} | {each.name: _VARYING for each in varying}
    for operation in outputs[0].graph.get_operations():
        kind = _kind(operation, [kinds[each.name] for each in operation.inputs])
        for output in operation.outputs:
            kinds.setdefault(output.name, kind)
    return all(kinds[each.name] != _OTHER for each in outputs)


def _kind(operation: tf.Operation, operands: list[int]) -> int:
    if operation.type in _SHAPES:
        return _CONSTANT
    if (highest := max(operands, default=_CONSTANT)) != _LINEAR:
        return highest
    alone = sum(kind != _CONSTANT for kind in operands) == 1
    linear = (
        operation.type in _SUMS | _REARRANGEMENTS
        or (operation.type in _PRODUCTS and alone)
        or (operation.type == "RealDiv" and operands[1] == _CONSTANT)
    )
    return _LINEAR if linear and operation.outputs[0].dtype == tf.float64 else _OTHER
