"""A problem's functions traced on stand-ins, which checks their names and shapes and records what they use."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import tensorflow as tf

from ..base.arrays import Array
from ..geometry.domain import Domain
from ..inputs.inputs import Inputs
from .expressions import OPAQUE, ChainRule
from .knots import recorded, tables_in
from .mistakes import explained
from .points import Derivative, as_derivative
from .terms import Term, Transform, Values, transformed

TRIAL_POINTS = 7  # an unusual size, so that a wrong axis seldom fits by chance


class Traced(NamedTuple):
    """What was seen besides each term's own `uses` and `rough`, which are filled in."""

    residual_counts: list[int]
    names_in_use: set[str]
    transform_knots: list[dict[str, Array]]
    term_knots: list[dict[str, Array]]
    tables: list[Array]


class _RecordingDict(dict):
    """Remembers which names were read."""

    def __init__(self, values: Mapping[str, Any]) -> None:
        super().__init__(values)
        self.read: set[str] = set()

    def __getitem__(self, name: str) -> Any:
        self.read.add(name)
        return super().__getitem__(name)


def traced(inputs: Inputs, domain: Domain, fields: Mapping[str, Transform | None], terms: Sequence[Term]) -> Traced:
    """In both precisions, since a trainer may choose either."""
    samples, seen = inputs.sample(TRIAL_POINTS, rng=0), []

    def trace(dtype: tf.DType) -> None:
        values = _RecordingDict({name: tf.zeros(TRIAL_POINTS, dtype) for name in domain})
        values |= {name: tf.zeros(array.shape, dtype) for name, array in samples.items()}
        seen.append(found := Traced([], values.read, [], [], []))
        for name, transform in fields.items():
            net, label = tf.zeros(TRIAL_POINTS, dtype), f"The transform of {name!r}"
            with recorded(label, domain, {}, values) as knots, explained(label, (), list(domain)):
                transformed(name, transform, values, list(domain), net)
            found.transform_knots.append(knots)
        for term in terms:
            with recorded(term.label, domain, term.at, values) as knots:
                found.residual_counts.append(_equation_count(term, values, list(domain), list(fields)))
            found.term_knots.append(knots)
        found.tables.extend(tables_in(net.graph))

    for dtype in (tf.float32, tf.float64):
        tf.function(trace, autograph=False).get_concrete_function(dtype)
    return seen[-1]


def _equation_count(term: Term, values: Values, coordinates: list[str], fields: list[str]) -> int:
    if not callable(term.function):
        raise TypeError(f"{term.label} must be a function of the points p, not {term.function!r}.")

    def record(name: str, derivative: Derivative) -> tf.Tensor:
        term.uses.add((name, as_derivative(f"p.diff in {term.label}", derivative, coordinates)))
        return tf.zeros(TRIAL_POINTS, values[coordinates[0]].dtype)

    chain = ChainRule(values, coordinates, record)
    with explained(term.label, fields, coordinates):
        residuals = term.residuals(chain.values, coordinates, fields, chain.lookup, chain)
    operations = [chain.rough_operations(*call) for call in chain.calls]
    if term.at and any(each & OPAQUE for each in operations):
        raise ValueError(
            f"{term.label} gives p.diff an expression that passes through NumPy or tf.stop_gradient, where its "
            "derivative is lost. Write that part with TensorFlow operations or rt.tabulated."
        )
    term.rough[:] = map(bool, operations)
    return len(residuals)
