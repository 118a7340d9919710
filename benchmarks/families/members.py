"""The families by name, and their members with stored or fresh references."""

import csv
import math
import zlib
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np

import reliability_tf as rt

from . import calibration_odes, calibration_pdes, held_out_bvps, held_out_odes, held_out_pdes, held_out_spans
from .case import Case, Draw
from .reference import Reference, reference

_CALIBRATION = {family.__name__: family for family in (*calibration_odes.FAMILIES, *calibration_pdes.FAMILIES)}
_HELD_OUT = {
    family.__name__: family
    for module in (held_out_odes, held_out_bvps, held_out_pdes, held_out_spans)
    for family in module.FAMILIES
}
_FAMILIES = _CALIBRATION | _HELD_OUT
CALIBRATION, HELD_OUT = tuple(_CALIBRATION), tuple(_HELD_OUT)
TABLE = Path(__file__).with_name("references.csv")


@dataclass(frozen=True)
class Member:
    """A problem, its reference `pf`, and that value's relative standard `error`, with discretisation."""

    problem: rt.PhysicsProblem
    pf: float
    error: float
    description: str


def generate(family: str, seed: int) -> Member:
    """One member of a family. A seed that is not stored takes a few seconds, to compute its reference."""
    case = draw_case(family, seed)
    threshold, pf, error = stored().get((family, seed)) or compute(family, seed)
    problem = case.problem(threshold)
    size = problem.inputs.dimension
    return Member(problem, pf, error, f"{case.description}, {size} input{'s' * (size > 1)}")


def draw_case(family: str, seed: int) -> Case:
    if family not in _FAMILIES:
        raise ValueError(f"There is no family {family!r}. Choose from {', '.join(_FAMILIES)}.")
    if not isinstance(seed, int | np.integer) or seed < 0:
        raise ValueError(f"seed must be a whole number from 0 up, not {seed!r}.")
    return _FAMILIES[family](Draw(_generator(family, seed, 0)))


def compute(family: str, seed: int) -> Reference:
    case, rng = draw_case(family, seed), _generator(family, seed, 1)
    return reference(case, math.pow(10, rng.uniform(-6, -2)), rng)


@cache
def stored() -> dict[tuple[str, int], Reference]:
    with TABLE.open(newline="") as file:
        rows = list(csv.reader(file))[1:]
    return {(family, int(seed)): Reference(*map(float, values)) for family, seed, *values in rows}


def _generator(family: str, seed: int, stream: int) -> np.random.Generator:
    return np.random.default_rng([zlib.crc32(family.encode()), seed, stream])
