"""The dependence of the inputs: groups with Pearson correlations, which copulas join into trees."""

from collections.abc import Mapping
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from ..base.arrays import Array
from ..base.checks import listing
from .copulas import Copula, Edge
from .correlation import Pairs
from .marginal import OwnMarginal
from .nataf import Nataf

_STEP = 1e-5  # of central differences in standard normal space, where their two errors are about equal
_DESCRIBED_AT = np.array([[-3.0, -1.0, 0.5, 2.0, 4.0], [1.0, -2.0, 0.5, -1.0, 2.0]])  # fixed by the stored logs


class Dependence:
    """Maps independent standard normal variables to each input's normal score, by Rosenblatt's transformation.

    A tree starts at its first declared input. Each step takes an input given one that is known, and then the others
    of its group. Matrices have a row for each sample, and `columns` says where each scalar input stands in them.
    """

    def __init__(self, marginals: Mapping[str, OwnMarginal], columns: Mapping[str, int], pairs: Pairs) -> None:
        self._columns = columns
        self._copulas = {pair: value for pair, value in pairs.items() if isinstance(value, Copula)}
        pearson = {pair: value for pair, value in pairs.items() if not isinstance(value, Copula)}
        paired = {name for pair in pairs for name in pair}
        self.names = [name for name in marginals if name in paired]
        groups = _groups(self.names, list(pearson), list(self._copulas))

        def nataf(names: list[str]) -> Nataf:
            own = {name: marginals[name] for name in names}
            return Nataf(own, columns, {pair: value for pair, value in pearson.items() if pair[0] in own})

        edges = self._edges(groups)
        later = {name for edge in edges for name in groups[edge.child]}
        self._first = nataf([name for name in self.names if name not in later])
        self._steps = [
            (edge, nataf([edge.child, *(name for name in groups[edge.child] if name != edge.child)])) for edge in edges
        ]

    def _edges(self, groups: Mapping[str, list[str]]) -> list[Edge]:
        edges, known, waiting = [], set(), dict(self._copulas)
        for name in self.names:
            known.update(groups[name])
            while pair := next((pair for pair in waiting if known.intersection(pair)), None):
                edges.append(Edge(waiting.pop(pair), pair, parent=pair[pair[1] in known]))
                known.update(groups[edges[-1].child])
        return edges

    @property
    def curved(self) -> list[Edge]:
        """The steps that are not linear. With one of these, another order of the inputs gives another map."""
        return [edge for edge, _ in self._steps if not edge.is_gaussian]

    def correlate(self, u: Array) -> Array:
        scores = self._first.correlate(u).copy() if self._steps else self._first.correlate(u)
        for edge, group in self._steps:
            scores[:, self._columns[edge.child]] = edge.quantile(*self._ends(edge, scores))
            scores = group.correlate(scores)
        return scores

    def decorrelate(self, scores: Array) -> Array:
        u = self._first.decorrelate(scores).copy()
        for edge, group in self._steps:
            u, (given, own) = group.decorrelate(u), self._ends(edge, scores)
            u[:, self._columns[edge.child]] = np.where(np.isinf(own), own, edge.score(given, own))
        return u

    def log_density(self, scores: Array) -> Array:
        """Of the copula: the density of the scores, over what it would be if they were independent."""
        steps = (edge.log_density(*self._ends(edge, scores)) + group.log_density(scores) for edge, group in self._steps)
        return sum(steps, self._first.log_density(scores))

    def _ends(self, edge: Edge, matrix: Array) -> tuple[Array, Array]:
        return matrix[:, self._columns[edge.parent]], matrix[:, self._columns[edge.child]]

    def correlated_gradients(self, gradients: Array, u: Array) -> Array:
        """Gradients by the scores, from those by the independent variables at the points `u`.

        Each is times its score's standard deviation in the map linearised there (Der Kiureghian 2005).
        """
        if not self._steps:
            return self._first.correlated_gradients(gradients)
        columns, result = [self._columns[name] for name in self.names], gradients.copy()
        steps = _STEP * (np.array(columns)[:, None] == np.arange(u.shape[1]))
        for row, point in enumerate(u):
            slopes = (self.correlate(point + steps) - self.correlate(point - steps))[:, columns] / (2 * _STEP)
            result[row, columns] = np.linalg.lstsq(slopes, gradients[row, columns])[0] * np.linalg.norm(slopes, axis=0)
        return result

    def sample(self, n: int, rng: np.random.Generator) -> dict[str, Array]:
        """Scores of the dependent inputs alone."""
        if not self._steps:
            return self._first.sample(n, rng)
        columns = [self._columns[name] for name in self.names]
        u = np.zeros((n, max(columns) + 1))
        u[:, columns] = rng.standard_normal((n, len(columns)))
        return dict(zip(self.names, self.correlate(u)[:, columns].T, strict=True))

    def sources(self, used: NDArray[np.bool_]) -> NDArray[np.bool_]:
        """Which independent variables the `used` scores are made from."""
        for edge, group in reversed(self._steps):
            used = group.sources(used)
            used[self._columns[edge.parent]] |= used[self._columns[edge.child]]
        return self._first.sources(used)

    def described(self) -> dict[str, list[float]]:
        """The numbers by which an evaluation log tells one dependence from another."""
        numbers = self._first.described()
        for _, group in self._steps:
            numbers |= group.described()
        for pair, copula in self._copulas.items():
            edge = Edge(copula, pair, parent=min(pair))
            numbers[f"the copula of {edge.parent!r} and {edge.child!r}"] = edge.quantile(*_DESCRIBED_AT).tolist()
        return numbers


def _groups(names: list[str], pearson: list[tuple[str, str]], copulas: list[tuple[str, str]]) -> dict[str, list[str]]:
    """For each input, those that Pearson correlations connect it to. A copula must not close a cycle."""
    neighbours: dict[str, list[str]] = {name: [] for name in names}
    for first, second in pearson:
        neighbours[first].append(second)
        neighbours[second].append(first)
    groups: dict[str, list[str]] = {}
    for name in names:
        if name not in groups:
            reached = _paths(neighbours, name)
            groups |= dict.fromkeys(reached, [each for each in names if each in reached])  # noqa: RUF024
    for first, second in copulas:
        if path := _paths(neighbours, first).get(second):
            mixed = any(one in groups[other] for one, other in pairwise(path))
            raise ValueError(
                f"The copula of {first!r} and {second!r} closes a cycle through {listing(path)}. Copulas must form a "
                "tree, since the other pairs already fix how those two go together. "
                + ("Pearson correlations may form cycles only among themselves. " if mixed else "")
                + "Leave one pair out, or give all of them Pearson correlations."
            )
        neighbours[first].append(second)
        neighbours[second].append(first)
    return groups


def _paths(neighbours: Mapping[str, list[str]], start: str) -> dict[str, list[str]]:
    """A shortest way to each input that can be reached."""
    paths, waiting = {start: [start]}, [start]
    for name in waiting:
        for other in neighbours[name]:
            if other not in paths:
                paths[other] = [*paths[name], other]
                waiting.append(other)
    return paths
