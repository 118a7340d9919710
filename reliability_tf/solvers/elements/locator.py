"""Finds the element of a shape that holds each point, and the point's coordinates in that element."""

import numpy as np
import shapely
from numpy.polynomial import polynomial

from ...base.arrays import Array, Indices
from .arcs import Points, as_rows
from .lobatto import Lobatto
from .outline import SAME, Outline
from .quadrilaterals import side_nodes

_STEPS = 20  # of Newton's method, which takes about four
_SETTLED = 1e-7  # a step in reference coordinates; the error after it is about its square
# In reference coordinates. Chosen to reach the true circle from an element's side, where polynomials are still tame.
_BEYOND = 1.001
_CHUNK = 8192  # points at once, so that the arrays stay in the cache


class Locator:
    """`nodes` has a row for each element, in the outline's coordinates."""

    def __init__(self, outline: Outline, nodes: Points, rule: Lobatto) -> None:
        self._outline, self._centres = outline, nodes.mean(axis=1)
        powers = np.linalg.inv(polynomial.polyvander(rule.nodes, rule.degree))
        offsets = (nodes - self._centres[:, None]).reshape(-1, *powers.shape)
        self._coefficients = np.moveaxis(powers @ offsets @ powers.T, 0, 2)
        rims = as_rows(nodes[:, side_nodes(rule.degree)[:, :-1].ravel()])
        self._rims = shapely.polygons(rims)
        # A curved side passes outside the polygon of its nodes, by far less than this.
        margins = 0.03 * np.ptp(rims, axis=1).max(axis=1, keepdims=True) + 2 * SAME
        self._boxes = shapely.box(*(rims.min(axis=1) - margins).T, *(rims.max(axis=1) + margins).T)

    def find(self, points: Array) -> tuple[Indices, Array]:
        """Both `points` and their reference coordinates have two rows. Those are NaN for a point outside the shape."""
        elements, reference = np.zeros(points.shape[1], np.intp), np.full(points.shape, np.nan)
        left = np.flatnonzero(np.isfinite(points).all(axis=0))
        targets = self._outline.scaled(np.where(np.isfinite(points), points, 0).T)
        # Nearly all points are in the element whose polygon holds them. The rest try every element near them.
        for last, regions in enumerate((self._rims, self._boxes)):
            if last:
                left = left[self._outline.shape.contains(*points[:, left])]
            tree = shapely.STRtree(shapely.points(as_rows(targets[left])))
            tried, asked = tree.query(regions, None if last else "intersects")
            if not len(asked):
                continue
            chunks = [slice(start, start + _CHUNK) for start in range(0, len(asked), _CHUNK)]
            results = [self._inverse(tried[chunk], targets[left[asked[chunk]]]) for chunk in chunks]
            found, misses = (np.concatenate(each, axis=-1) for each in zip(*results, strict=True))
            order = np.argsort(misses, kind="stable")
            best = order[np.unique(asked[order], return_index=True)[1]]
            best = best if last else best[misses[best] < 1e-13]  # rounding
            elements[left[asked[best]]], reference[:, left[asked[best]]] = tried[best], found[:, best]
            left = np.delete(left, asked[best])
        return elements, reference

    def _inverse(self, elements: Indices, targets: Points) -> tuple[Array, Array]:
        """Reference coordinates in or next to each element, and how far the element is from its target."""
        coefficients, targets = self._coefficients[:, :, elements], targets - self._centres[elements]
        reference, active = np.zeros((2, len(targets))), np.arange(len(targets))
        own = coefficients
        for _ in range(_STEPS):
            position, by_first, by_second = self._mapped(own, reference[:, active])
            miss = targets[active] - position
            step = np.array([(np.conj(miss) * by_second).imag, (np.conj(by_first) * miss).imag])
            moved = np.clip(reference[:, active] + step / (np.conj(by_first) * by_second).imag, -_BEYOND, _BEYOND)
            going = np.abs(moved - reference[:, active]).max(axis=0) > _SETTLED
            reference[:, active] = moved
            active, own = active[going], own[:, :, going]
            if not len(active):
                break
        return reference, np.abs(self._mapped(coefficients, np.clip(reference, -1, 1))[0] - targets)

    def _mapped(self, coefficients: Points, reference: Array) -> tuple[Points, Points, Points]:
        """The position, and its derivatives by both reference coordinates."""
        rows, slopes = _horner(coefficients, reference[0])
        position, by_second = _horner(rows, reference[1])
        return position, _horner(slopes, reference[1])[0], by_second


def _horner(coefficients: Points, at: Array) -> tuple[Points, Points]:
    """A polynomial and its derivative, with the powers along the first axis."""
    value, slope = coefficients[-1], np.zeros_like(coefficients[-1])
    for coefficient in coefficients[-2::-1]:
        value, slope = value * at + coefficient, slope * at + value
    return value, slope
