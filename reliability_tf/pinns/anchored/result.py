"""The result of AT-PINN-RA."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...base.arrays import Array
from ..diagnostics import misfits
from ..result import PINNResult
from ..trained import Trained
from .focus import Focus, focus_of

METHODS = {True: "AT-PINN-RA", False: "PINN-RA, with Adam on a fixed pool"}

_COLLAPSED = 0.99  # of the weight, on one anchor


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class AnchoredResult(PINNResult):
    """Pf by a network that was trained mostly near its own limit state, which is where `misfit` is measured."""

    @property
    def epochs(self) -> int:
        """How many epochs it was trained for."""
        return self.history.stops[-1].iterations // (self.settings["points"] // self.settings["batch_size"])

    @cached_property
    def focus(self) -> Focus | None:
        """The anchors, their weights and the batches through the training; `None` for a fixed pool."""
        records = self._trained.focus
        return focus_of(self.model.problem, self.settings, records) if self.settings["adaptive"] else None

    @staticmethod
    def _misfits(trained: Trained, rng: np.random.Generator) -> dict[str, float]:
        return misfits(trained.model, rng, trained.input_points if trained.settings["adaptive"] else None)

    def _own_doubts(self) -> list[str]:
        doubts = []
        if self.history.stops[-1].outcome == "limit":
            doubts.append("The loss was still falling; raise epochs to go on.")
        if self.settings["adaptive"] and _collapsed(self._trained.focus[-1, 1:]):
            doubts.append(
                "All batches came from one anchor's group, so the network may be wrong everywhere else. "
                'Use sharpness="auto", or a smaller number.'
            )
        return doubts


def _collapsed(weights: Array) -> bool:
    return len(weights) > 1 and weights.max() > _COLLAPSED
