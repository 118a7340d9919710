"""The solution between the steps: a polynomial for each step, which integrates the quadratic of its unknowns."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from math import factorial, perm
from typing import Any, NamedTuple

import numpy as np

from ...base.arrays import Array
from ...equations.cells import Cells, first_zeros, fitted, integrals, lowest_places
from ...equations.lines import Span
from ...equations.profiles import END_MARGIN
from ...execution.samples import Rows
from .system import System
from .tableau import TO_POWERS, integrated


class Block(NamedTuple):
    """Some attempts at a step for some samples. A rejected one has no length: the next begins at the same time."""

    rows: Rows  # increasing
    records: Array  # (attempts, entries, samples); see `segment`
    reached: Array  # the time elapsed after the last

    @property
    def edges(self) -> Array:
        return np.concatenate([self.records[:, 0], self.reached[None]])


class _Pieces(NamedTuple):
    """Polynomials in the share of a step, with the constant first. Times count from the start of the domain."""

    rows: Any
    starts: Array
    ends: Array
    coefficients: Sequence[Array]

    def only(self, kept: Any) -> "_Pieces":
        kept = np.nonzero(kept)
        return _Pieces(self.rows[kept[-1]], self.starts[kept], self.ends[kept], [c[kept] for c in self.coefficients])

    def overlap(self, span: Span) -> Any:
        return (self.ends > self.starts) & (self.ends > span[0]) & (self.starts < span[1])

    def bounds(self) -> tuple[Array, Array]:
        """From the chord, and the most by which each power of the share departs from the share itself."""
        first, last, bulge = self.coefficients[0], self.coefficients[0], 0.0
        for power, coefficient in enumerate(self.coefficients[1:], 1):
            last = last + coefficient
            if power > 1:
                bulge = bulge + (power - 1) * power ** (-power / (power - 1)) * np.abs(coefficient)
        return np.minimum(first, last) - bulge, np.maximum(first, last) + bulge

    def cells(self, span: Span) -> Cells:
        def profile(shares: Array, index: Rows) -> Array:
            return _horner([each[index] for each in self.coefficients], shares)

        starts, ends = np.maximum(self.starts, span[0]), np.minimum(self.ends, span[1])
        shares = ((each - self.starts) / (self.ends - self.starts) for each in (starts, ends))
        return Cells(self.rows, starts, ends, fitted(profile, np.arange(len(starts)), *shares).coefficients)


@dataclass(frozen=True)
class Curve:
    """One field or derivative, for every sample of a batch. It is NaN for those that are not `solved`."""

    system: System
    blocks: Sequence[Block]
    solved: Any
    field: int
    depth: int  # below zero for derivatives beyond those in the equations

    @np.errstate(all="ignore")
    def __call__(self, times: Array, rows: Rows) -> Array:
        """At the end of one step and the start of the next, it is the earlier one's value."""
        order = np.argsort(rows, kind="stable")
        rows, values = rows[order], np.full(len(rows), np.nan)
        elapsed = (times[order] - self.system.start).clip(np.finfo(float).tiny, self.system.end - self.system.start)
        for block in self.blocks:
            points = np.arange(*np.searchsorted(rows, [block.rows[0], block.rows[-1] + 1]))
            lanes, at = np.searchsorted(block.rows, rows[points]), elapsed[points]
            inside = (
                (block.rows[lanes] == rows[points]) & (block.records[0, 0, lanes] < at) & (at <= block.reached[lanes])
            )
            if not inside.any():
                continue
            lanes, at, edges = lanes[inside], at[inside], block.edges
            index = np.zeros(len(lanes), int)
            for power in reversed(range(len(edges).bit_length())):
                ahead = np.minimum(index + 2**power, len(edges) - 1)
                index = np.where(edges[ahead, lanes] < at, ahead, index)
            starts, sizes = edges[index, lanes], edges[index + 1, lanes] - edges[index, lanes]
            coefficients = self._coefficients(block.records[index, :, lanes].T, sizes)
            values[order[points[inside]]] = _horner(coefficients, (at - starts) / sizes)
        values[order[~self.solved[rows]]] = np.nan
        return values

    @np.errstate(all="ignore")
    def extreme(self, sign: int, span: Span, absolute: bool) -> Array:
        span, lowest, near = self._elapsed(span), np.full(len(self.solved), np.inf), []
        for pieces in self._pieces(span):
            overlap, (low, high), first = pieces.overlap(span), pieces.bounds(), pieces.coefficients[0]
            if absolute:
                low, high, first = np.maximum(np.maximum(low, -high), 0), np.maximum(high, -low), np.abs(first)
            attained = np.min(sign * first, axis=0, where=overlap & (pieces.starts >= span[0]), initial=np.inf)
            lowest[pieces.rows] = np.minimum(lowest[pieces.rows], attained)
            bound = low if sign > 0 else -high
            kept = overlap & (bound < lowest[pieces.rows])
            near.append((pieces.only(kept), bound[kept]))
        if near:
            pieces, bound = _joined([each for each, _ in near]), np.concatenate([each for _, each in near])
            kept = np.flatnonzero(bound < lowest[pieces.rows])
            parts = np.array_split(kept, len(kept) // 2**15 + 1)
            cells = (_taken(pieces, part).cells(span) for part in parts if len(part))
            lowest = np.minimum(lowest, lowest_places(cells, len(lowest), sign, absolute)[0])
        return np.where(self.solved, sign * lowest, np.nan)

    @np.errstate(all="ignore")
    def integral(self, span: Span, absolute: bool) -> Array:
        span, total = self._elapsed(span), np.zeros(len(self.solved))
        for pieces in self._pieces(span):
            sizes, whole = pieces.ends - pieces.starts, pieces.overlap(span)
            primitive = [0.0, *(each / power for power, each in enumerate(pieces.coefficients, 1))]
            before, after = (_horner(primitive, ((end - pieces.starts) / sizes).clip(0, 1)) for end in span)
            areas = sizes * (after - before)
            if absolute:
                low, high = pieces.bounds()
                if (crossing := whole & (low < 0) & (high > 0)).any():
                    total += integrals([pieces.only(crossing).cells(span)], len(total), True)
                areas, whole = np.abs(areas), whole & ~crossing
            total[pieces.rows] += areas.sum(axis=0, where=whole)
        return np.where(self.solved, total, np.nan)

    @np.errstate(all="ignore")
    def first_root(self, span: Span) -> Array:
        margin, count = END_MARGIN * (span[1] - span[0]), len(self.solved)
        signs = np.nan_to_num(np.sign(self(np.full(count, span[0] + margin), np.arange(count))))
        span, crossed, cells = self._elapsed((span[0] + margin, span[1] - margin)), np.where(signs, np.inf, 0), []
        for pieces in self._pieces(span):
            overlap, (low, high), sign = pieces.overlap(span), pieces.bounds(), signs[pieces.rows]
            beyond = overlap & (pieces.starts > span[0]) & (sign * pieces.coefficients[0] < 0)
            latest = np.minimum(crossed[pieces.rows], pieces.starts.min(axis=0, where=beyond, initial=np.inf))
            crossed[pieces.rows] = latest
            if (kept := overlap & (np.where(sign > 0, low, -high) <= 0) & (pieces.starts <= latest)).any():
                cells.append(pieces.only(kept).cells(span))
        return self.system.start + first_zeros(cells, signs, span[0])[0]

    def _elapsed(self, span: Span) -> Span:
        return span[0] - self.system.start, span[1] - self.system.start

    def _pieces(self, span: Span) -> Iterator[_Pieces]:
        for block in self.blocks:
            if block.reached.max() > span[0] and block.records[0, 0].min() < span[1]:
                edges = block.edges
                coefficients = self._coefficients(block.records.swapaxes(0, 1), edges[1:] - edges[:-1])
                yield _Pieces(block.rows, edges[:-1], edges[1:], coefficients)

    def _coefficients(self, records: Array, sizes: Array) -> list[Array]:
        """The first axis of `records` is their entries."""
        count, depth = len(self.system.fields), self.depth
        first = 1 + self.system.depth * count
        unknowns = records[first + 3 * self.field :][:3]
        if depth > 0:
            state = records[1 + self.field : first : count]
            taylor = [state[depth - 1], *(state[depth - 1 - k] * (sizes**k / factorial(k)) for k in range(1, depth))]
            return [*taylor, *(np.einsum("ij,j...->i...", integrated(depth), unknowns) * sizes**depth)]
        # Across a jump, a line from the first node's value to the last one's stays between them.
        line = unknowns[0], unknowns[2] - unknowns[0], 0.0
        quadratic, rough = np.einsum("ij,j...->i...", TO_POWERS, unknowns), records[first + 3 * count + self.field] > 0
        return [np.where(rough, line[k], quadratic[k]) * (perm(k, -depth) * sizes**depth) for k in range(-depth, 3)]


def _horner(coefficients: Sequence[Any], shares: Array) -> Array:
    value = coefficients[-1] + 0 * shares
    for coefficient in coefficients[-2::-1]:
        value = value * shares + coefficient
    return value


def _joined(parts: list[_Pieces]) -> _Pieces:
    rows, starts, ends, coefficients = zip(*parts, strict=True)
    return _Pieces(np.concatenate(rows), np.concatenate(starts), np.concatenate(ends), list(np.hstack(coefficients)))


def _taken(pieces: _Pieces, index: Rows) -> _Pieces:
    return _Pieces(
        pieces.rows[index], pieces.starts[index], pieces.ends[index], [c[index] for c in pieces.coefficients]
    )
