"""The catalog's three equations and the six examples, each with a solver and the Pf that the solver gives.

`python benchmarks/physics_problems.py` computes the examples' values again, to a standard error of 0.05%.
"""

import runpy
import sys
from pathlib import Path
from typing import Any

import reliability_tf as rt

CATALOG = ("decay", "cascade", "burgers")
REFERENCE = {
    "decay": 3.539051e-3,
    "cascade": 4.557e-2,
    "burgers": 0.10772,
    "cooling_fin": 5.827e-4,
    "timber_beam": 1.7752e-4,
    "drop_shock": 3.3066e-5,
    "quenched_bar": 1.3116e-6,
    "steel_plate": 7.6635e-8,
    "chloride_ingress": 5.584e-3,
}


def equations_and_solver(name: str) -> tuple[Any, rt.Problem]:
    if name in CATALOG:
        entry = getattr(rt.catalog, name)()
        return entry.physics, entry.black_box
    example = runpy.run_path(str(Path(__file__).parents[1] / "examples" / f"{name}.py"))
    return example["problem"], example["reference"]


if __name__ == "__main__":
    for each in sys.argv[1:] or [name for name in REFERENCE if name not in CATALOG]:
        result = rt.line_sampling(equations_and_solver(each)[1], cov=5e-4, max_calls=10**8, progress=False, rng=0)
        print(f"{each}: {result.pf:.5g}, within {result.interval}; stored {REFERENCE[each]:.5g}", flush=True)
