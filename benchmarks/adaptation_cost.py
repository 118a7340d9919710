"""The time of a step of AT-PINN-RA, as a multiple of its baseline's, at the paper's settings.

Run it on an idle machine:  python benchmarks/adaptation_cost.py
"""

import argparse
import statistics
import time
import warnings
from contextlib import suppress
from typing import Any

import reliability_tf as rt

FIRST, LAST = 100, 140  # from epoch 100 on, blocks have their full length
CASES: dict[str, tuple[Any, dict[str, Any]]] = {
    "decay": (rt.catalog.decay, {}),
    "cascade": (rt.catalog.cascade, {}),
    "plate": (rt.catalog.elastic_plate, {"separate_networks": True}),
}


class Timed(Exception):
    """Ends a training before its Pf is sampled."""


def step_seconds(name: str, adaptive: bool) -> float:
    times = {}

    def note(epoch: int, surrogate: rt.Problem) -> None:
        times[epoch] = time.process_time()
        if epoch == LAST:
            raise Timed

    case, options = CASES[name]
    with suppress(Timed):
        rt.at_pinn_ra(case().physics, adaptive=adaptive, **options, callback=note, progress=False, rng=0)
    return (times[LAST] - times[FIRST]) / (LAST - FIRST) / 30


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rounds", type=int, default=5)
    parser.add_argument("--problems", nargs="+", choices=CASES, default=list(CASES))
    options = parser.parse_args()
    warnings.simplefilter("ignore", rt.ReliabilityWarning)
    for name in options.problems:
        rounds = [(step_seconds(name, False), step_seconds(name, True)) for _ in range(options.rounds)]
        baseline, adaptive = map(statistics.mean, zip(*rounds, strict=True))
        ratios = ", ".join(f"{second / first:.2f}" for first, second in rounds)
        print(f"{name}: {1e3 * baseline:.2f} ms, and {1e3 * adaptive:.2f} ms adapting; ratios {ratios}", flush=True)


if __name__ == "__main__":
    main()
