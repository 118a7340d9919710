"""Messages in the user's own terms for the errors that Python, NumPy and TensorFlow give for common mistakes."""

import re
import traceback
from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager

import tensorflow as tf

_OPERATIONS = (
    "must be written with TensorFlow operations: tf.sin for np.sin or math.sin, tf.where for an if, tf.maximum for "
    "max, and & or | for and or or. p holds tensors, which NumPy, SciPy and float() cannot read."
)
_NO_GRADIENT = (
    "has a None where a tensor should be. tf.gradients and a GradientTape give None for a field, which reaches p as "
    "plain values, and for whatever else they cannot differentiate. For a derivative of a field, write "
    'p.diff("{field}", "{coordinate}"). A function with no return statement gives None too.'
)
_PLAIN_NUMBER = (
    "tf.where, tf.maximum and tf.minimum take their dtype from the first value, so a plain number there must be "
    "tf.constant(value, p.{coordinate}.dtype)."
)


@contextmanager
def explained(label: str, fields: Collection[str] = (), coordinates: Sequence[str] = ("t",)) -> Iterator[None]:
    """Around the tracing of a function of `p`."""
    try:
        yield
    except (NotImplementedError, tf.errors.OperatorNotAllowedInGraphError) as error:
        raise TypeError(f"{label} {_OPERATIONS}") from error
    except (TypeError, ValueError, AttributeError) as error:
        if not (cause := _cause_for_points(error, fields, coordinates[-1])):
            raise
        # Each keeps its type, for callers that catch it.
        kind = next(each for each in (TypeError, ValueError, AttributeError) if isinstance(error, each))
        raise kind(f"{label} {cause}") from error


@contextmanager
def explained_for_samples(fields: Collection[str], coordinates: Sequence[str]) -> Iterator[None]:
    """Around a call of a limit state."""
    try:
        yield
    except (TypeError, ValueError) as error:
        text, field = str(error), _named(error, fields)
        if "truth value of an array" in text or re.search("only .* arrays can be converted", text):
            cause = (
                "gets arrays, with a value for each sample. Use np.where for an if, np.maximum for max, and np.exp "
                "for math.exp."
            )
        elif "'numpy.ndarray' object is not callable" in text:
            cause = "calls an array. An input, or a field that has been read at a place, is already a value."
        elif re.match(r"Field\.__call__\(\) takes", text):
            cause = f"must give coordinates by name, as in s.{field}({', '.join(f'{c}=...' for c in coordinates)})."
        elif re.match(r"Field\.\w+\(\) missing", text):
            cause = (
                f"searches the whole field s.{field} without a direction. Name the coordinate to search along, as in "
                f's.{field}.max("{coordinates[-1]}"), and fix any others by name.'
            )
        else:
            raise
        raise (TypeError if isinstance(error, TypeError) else ValueError)(f"limit_state {cause}") from error


def _cause_for_points(error: Exception, fields: Collection[str], coordinate: str) -> str:
    text, field = str(error), _named(error, fields)
    if re.search("Tensor' object is not callable", text):
        if not fields:
            return "calls a value as if it were a function. Each name of p is already its values at the points."
        return (
            f"calls a value as if it were a function. p.{field} is already the field's value at the points, and so is "
            "p.diff(...); neither can be read at another place. A condition's at= chooses the place, as in "
            f'rt.Condition(at={{"{coordinate}": 1}}, residual=lambda p: p.{field} - 2).'
        )
    if missing := re.search(r"Tensor' object has no attribute '(\w+)'", text):
        if missing[1] == "diff":
            return f'asks a value for its derivative. Write p.diff("{field}", "{coordinate}").'
        return f"asks a tensor for .{missing[1]}, but it {_OPERATIONS}"
    if "'Points' object is not" in text:
        return f"must read p by attribute, as in p.{coordinate}."
    if re.search("None values not supported|NoneType|received None|convert.* None", text):
        return _NO_GRADIENT.format(field=field, coordinate=coordinate)
    if isinstance(error, TypeError) and "SymbolicTensor" in text:
        return _OPERATIONS
    if isinstance(error, TypeError) and re.search(r"type float\d+ that does not match type int32", text):
        return f"mixes integers and real numbers. {_PLAIN_NUMBER.format(coordinate=coordinate)}"
    if isinstance(error, TypeError) and "float32" in text and "float64" in text:
        return (
            "mixes float32 and float64. The trainer chooses the dtype, so use plain Python numbers for constants, or "
            f"tf.cast(value, p.{coordinate}.dtype). {_PLAIN_NUMBER.format(coordinate=coordinate)}"
        )
    return ""


def _named(error: Exception, fields: Collection[str]) -> str:
    """The field that the failing line calls, or else the first."""
    for frame in reversed(traceback.extract_tb(error.__traceback__)[2:]):
        called = re.findall(r"\.(\w+)(?:\(|\.)", frame.line or "")
        if found := [name for name in called if name in fields]:
            return found[0]
    return next(iter(fields), "u")
