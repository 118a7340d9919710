"""A limit state with kinks, as the least or the greatest of several smooth pieces that the calls themselves reveal."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray
from scipy import special

from ..base.arrays import Array
from .designs import Tail
from .kriging import Kriging, Model
from .planes import best_planes
from .plateaus import Plateaus
from .trends import Trends

_BETTER_FIT = 0.5  # planes must halve one process's leave-one-out error before their pieces are tuned
_COST_OF_PIECE = 10.0  # in log evidence: about one for each hyperparameter that it adds


@dataclass(frozen=True)
class Envelope:
    """It stands in for the `whole` process. `side` is 1 for the least of the `pieces`, and -1 for the greatest.

    A call gives the value of the piece that owns it, and a bound on every other. All pieces have one scale.
    """

    whole: Kriging
    side: int
    pieces: Sequence[Kriging]
    owners: NDArray[np.intp]

    censored = False  # each call is an exact value of the envelope

    @property
    def trends(self) -> Trends:
        return self.whole.trends

    @property
    def model(self) -> Model:
        return self.whole.model

    @property
    def plateaus(self) -> Plateaus:
        return self.whole.plateaus

    def given(self, u: Array, values: Array) -> "Envelope":
        """A new call goes to the piece that is likeliest to have its value while the others lie beyond."""
        u, values = u[~np.isnan(values)], values[~np.isnan(values)]
        owners, new = self.owners, slice(len(self.owners), None)
        if len(u[new]):
            errors, deviations = np.array([piece.errors(u[new], values[new]) for piece in self.pieces]).swapaxes(0, 1)
            scores = self.side * errors / deviations
            hazards = -(scores**2) / 2 - np.log(deviations) - special.log_ndtr(-scores)
            owners = np.append(owners, hazards.argmax(axis=0))
        pieces = [piece.given(u, values, self.side * (owners != index)) for index, piece in enumerate(self.pieces)]
        return Envelope(self.whole.given(u, values), self.side, pieces, owners)

    def split(self, switches: tuple[Tail, ...]) -> Kriging:
        return self.whole.split(switches)

    def likeliest_step(self, direction: Array) -> tuple[float, float, float, float]:
        """A jump passes for a steep piece at first, and then shows as a step in that piece."""
        return max(piece.likeliest_step(direction) for piece in self.pieces)

    def evidence(self) -> float:
        return sum(piece.evidence() for piece in self.pieces) - _COST_OF_PIECE * (len(self.pieces) - 1)

    def mean(self, u: Array) -> Array:
        return self.side * np.min([self.side * piece.mean(u) for piece in self.pieces], axis=0)

    def predict(self, u: Array) -> tuple[Array, Array]:
        """Those of the piece that decides the sign."""
        return self._deciding(u)[1:]

    def covariance(self, u: Array) -> Array:
        deciding, covariance = self._deciding(u)[0], np.zeros((len(u), len(u)))
        for index in np.unique(deciding):
            covariance[np.ix_(deciding == index, deciding == index)] = self.pieces[index].covariance(
                u[deciding == index]
            )
        return covariance

    def bounds(self, values: Array) -> tuple[Array, Array]:
        return self.pieces[0].bounds(values)

    def errors(self, u: Array, values: Array) -> tuple[Array, Array]:
        """Those of the piece that the values agree with best, or that they contradict most."""
        errors, deviations = np.array([piece.errors(u, values) for piece in self.pieces]).swapaxes(0, 1)
        nearest = (self.side * errors / deviations).argmax(axis=0), np.arange(len(u))
        return errors[nearest], deviations[nearest]

    def limit_state(self, u: Array) -> Array:
        return self.side * np.min([self.side * piece.limit_state(u) for piece in self.pieces], axis=0)

    def _deciding(self, u: Array) -> tuple[NDArray[np.intp], Array, Array]:
        means, deviations = np.array([piece.predict(u) for piece in self.pieces]).swapaxes(0, 1)
        deciding, columns = (self.side * means / deviations).argmin(axis=0), np.arange(len(u))
        return deciding, means[deciding, columns], deviations[deciding, columns]


Process = Kriging | Envelope


def count_pieces(process: Process) -> int:
    return len(process.pieces) if isinstance(process, Envelope) else 1


def tested_part(process: Process) -> Process:
    """For predictions only: without the pieces that would explain any outlier, and so hide a jump."""
    if not isinstance(process, Envelope):
        return process
    tested = _tested(process.owners, process.trends.inputs.dimension)
    return replace(process, pieces=[process.pieces[index] for index in tested])


def _tested(owners: NDArray[np.intp], dimension: int) -> NDArray[np.intp]:
    """The pieces that own enough calls to fix a plane, and two more to test it."""
    return np.flatnonzero(np.bincount(owners) > dimension + 2)


def tuned(process: Process) -> Process:
    """The likeliest of one smooth process, the pieces so far, and pieces found afresh."""
    whole = (process.whole if isinstance(process, Envelope) else process).tuned()
    if whole.model.switches or whole.plateaus.staircase:
        return whole
    candidates: list[Process] = [whole]
    if isinstance(process, Envelope):
        candidates.append(Envelope(whole, process.side, [piece.retuned() for piece in process.pieces], process.owners))
    u, values = whole.calls
    fits = [(best_planes(whole.trends.choices(u), side * values), side) for side in (1, -1)]
    (owners, error, _), side = min(fits, key=lambda fit: fit[0].criterion)
    same = isinstance(process, Envelope) and np.array_equal(
        owners[:, None] == owners, process.owners[:, None] == process.owners
    )
    if len(_tested(owners, u.shape[1])) > 1 and error < _BETTER_FIT * whole.leave_one_out_error() and not same:
        pieces = [whole.piece(side * (owners != index)) for index in range(owners.max() + 1)]
        candidates.append(Envelope(whole, side, pieces, owners))
    return max(candidates, key=lambda candidate: candidate.evidence())
