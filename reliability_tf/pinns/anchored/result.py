"""The result of AT-PINN-RA."""

from dataclasses import dataclass
from functools import cached_property

from ..result import PINNResult
from .focus import Focus, focus_of

METHODS = {True: "AT-PINN-RA", False: "PINN-RA, with Adam on a fixed pool"}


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
