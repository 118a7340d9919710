"""The recurrences of Taylor-mode differentiation through tanh, as tables that any array library can run.

An order is a multi-index, written as the sorted features to differentiate by: `()` is the value itself, and
`(0, 0, 1)` is ∂³/∂x₀²∂x₁. Since f(z)' = f'(z) z', Leibniz's rule gives each derivative of f(z) from lower ones of
f'(z). For y = tanh z, that is the slope s = 1 - y². `jets` runs the tables in TensorFlow, and `tangents` in NumPy.
"""

from collections import Counter
from collections.abc import Iterable
from functools import cache
from itertools import combinations
from typing import NamedTuple

Order = tuple[int, ...]
Products = list[tuple[int, int, int]]  # a sum of coefficient × left[i] × right[j], where i and j index the orders


class Recurrence(NamedTuple):
    """For one order."""

    chain: Products  # that derivative of any f(z), from those of f'(z) and z
    slope: Products  # that derivative of s, from those of y and y
    adjoint: Products  # the adjoint of that derivative of z, from the adjoints of y's and the derivatives of s


def closed(orders: Iterable[Order]) -> tuple[Order, ...]:
    """The downward closure: the orders and all that the chain rule needs on the way to them, lowest first."""
    lower = {left for order in (*orders, ()) for left, _ in _leibniz(order)}
    return tuple(sorted(lower, key=lambda order: (len(order), order)))


@cache
def tanh_recurrences(orders: tuple[Order, ...]) -> list[Recurrence]:
    """One for each of the `closed` orders. Of the first, for the value itself, only the adjoint applies."""
    index = {order: position for position, order in enumerate(orders)}
    recurrences = []
    for order in orders:
        chain = [
            (count, index[left], index[right + order[-1:]]) for (left, right), count in _leibniz(order[:-1]).items()
        ]
        slope = [
            (-count * (1 if left == right else 2), index[left], index[right])
            for (left, right), count in _leibniz(order).items()
            if left <= right
        ]
        adjoint = [
            (count, index[whole], index[right])
            for whole in orders
            for (left, right), count in _leibniz(whole).items()
            if left == order
        ]
        recurrences.append(Recurrence(chain, slope, adjoint))
    return recurrences


@cache
def _leibniz(order: Order) -> Counter[tuple[Order, Order]]:
    """The ways to share an order between two factors, each with its binomial coefficient."""
    places = range(len(order))
    return Counter(
        (tuple(order[i] for i in chosen), tuple(order[i] for i in places if i not in chosen))
        for size in range(len(order) + 1)
        for chosen in combinations(places, size)
    )
