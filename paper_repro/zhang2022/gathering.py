"""How far the batches of AT-PINN-RA gather at the true limit state."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from ..harness.claims import Claim, FigureClaim, ordering_claim
from ..harness.intervals import mean_of, share_of
from ..harness.runs import Record
from .headlines import GATHERS
from .published import CRITICAL_DELTA, CRITICAL_Z, PLATE_THRESHOLD, plate_solution
from .trials import Trials

NEAR = 0.1  # "near" is this share of the pool, so an even spread has this share of its points there
_BOXES = {"ode": {"Z": (-7.0, 3.0)}, "burgers": {"delta": (0.0, 0.1)}, "plate": {"Z1": (0.5, 1.5), "Z2": (0.5, 1.5)}}
_WHOLE_DELTA = (0.05 - 0.5 / math.sqrt(12), 0.05 + 0.5 / math.sqrt(12))
_CELLS = 40_000


@dataclass(frozen=True)
class Spread:
    """A trial's last batches on a grid over the pool: `density` is 1 for an even spread."""

    grid: Mapping[str, np.ndarray]
    density: np.ndarray
    near: np.ndarray

    @classmethod
    def of(cls, record: Record) -> "Spread":
        example, anchors = record.settings["example"], record.values["anchors"]
        box = {"delta": _WHOLE_DELTA} if record.settings.get("readings", {}).get("box") else _BOXES[example]
        count = round(_CELLS ** (1 / len(box)))
        axes = [low + (high - low) * (np.arange(count) + 0.5) / count for low, high in box.values()]
        grid = dict(zip(box, np.meshgrid(*axes), strict=True))
        groups = KDTree(np.column_stack([anchors[name] for name in box])).query(np.stack([*grid.values()], axis=-1))[1]
        density = np.array(record.values["last_weights"])[groups] / np.bincount(groups.ravel())[groups]
        distance = np.abs(true_margin(example, grid))
        return cls(grid, density / density.mean(), distance <= np.quantile(distance, NEAR))

    @property
    def share_near(self) -> float:
        return float(self.density[self.near].sum() / self.density.sum())


def true_margin(example: str, inputs: Mapping[str, np.ndarray]) -> np.ndarray:
    """Zero on the limit state: g on the plate, and the distance from the critical value of a single input."""
    if example == "plate":
        return PLATE_THRESHOLD - plate_solution(0, 1, inputs["Z1"], inputs["Z2"])
    return CRITICAL_Z - inputs["Z"] if example == "ode" else CRITICAL_DELTA - inputs["delta"]


def gathering_claim(trials: Trials) -> Claim:
    text = "The share of the last batches in the tenth of the pool nearest the true limit state, less a tenth"
    return ordering_claim(text, [share - NEAR for share in _shares_near(trials)], trials.budget, headlines=[GATHERS])


def almost_all_claim(trials: Trials) -> Claim:
    """The paper does not say how wide its vicinity is."""
    text = "Almost all points end in the vicinity of the critical Z: the share within 0.5 of it"
    ours = mean_of(_shares_near(trials))
    return FigureClaim(text=text, ours=ours, budget=trials.budget, tolerance=math.nan, nulls=[NEAR], comparable=False)


def heaviest_is_nearest(record: Record) -> bool:
    if "last_weights" not in record.values:
        return False
    distance = np.abs(np.array(record.values["anchors"]["delta"]) - CRITICAL_DELTA)
    return bool(np.argmax(record.values["last_weights"]) == distance.argmin())


def heaviest_claim(trials: Trials, anchors: int) -> Claim:
    return FigureClaim(
        text="The anchor nearest the critical delta ends with the largest weight: the share of trials",
        ours=share_of(map(heaviest_is_nearest, trials.records.values())),
        budget=trials.budget,
        published=1.0,
        tolerance=0.5,  # the paper shows one trial, which speaks only for most of them
        nulls=[1 / max(anchors, 2)],  # by chance
        headlines=[GATHERS],
    )


def _shares_near(trials: Trials) -> list[float]:
    return [
        Spread.of(record).share_near if record.outcome == "finished" and "last_weights" in record.values else math.nan
        for record in trials.records.values()
    ]
