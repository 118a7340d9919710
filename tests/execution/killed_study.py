"""Runs one study on one log again and again, and kills it at a random moment each time. Prints what it saw as JSON.

Each run is a fork, which spares it the imports.
"""

import json
import multiprocessing
import os
import random
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from scipy import stats

import reliability_tf as rt

CALLS, KILLS = 1500, 20


def margin(x, y):
    with open("started.txt", "a") as started:
        started.write(f"{x.hex()}\n")
    time.sleep(0.0002)
    return 1 - x * y


def study(workers, log="study.sqlite", rng=None):
    executor = ThreadPoolExecutor(workers) if workers > 1 else None
    problem = rt.Problem({"x": stats.norm(), "y": stats.norm()}, margin, vectorized=False, log=log, executor=executor)
    result = rt.monte_carlo(problem, cov=None, max_calls=CALLS, rng=rng)
    return [result.pf, *result.interval, result.calls]


def started():
    return Path("started.txt").read_text().split()


def stored():
    samples = rt.read_log("study.sqlite").samples if os.path.exists("study.sqlite") else {}
    return {x.hex() for x in samples.get("x", [])}


def with_kills(workers):
    chance, in_flight, codes = random.Random(workers), [], []
    for kill in range(KILLS):
        before, known = len(started()), stored()
        process = multiprocessing.get_context("fork").Process(target=study, args=(workers,))
        process.start()
        # The first few land while the log is being made or opened.
        more = 0 if kill < 4 else chance.randrange(40)
        while len(started()) < before + more:
            time.sleep(0.001)
        time.sleep(chance.uniform(0, 0.02 if kill < 4 else 0.002))
        process.kill()
        process.join()
        made = set(started()[before:])
        assert not made & known, "a stored call was made again"
        in_flight.append(len(made - stored()))
        codes.append(process.exitcode)
    answer = study(workers)
    return {"answer": answer, "in_flight": in_flight, "codes": codes, "repeated": len(started()) - CALLS}


def side_by_side():
    with multiprocessing.get_context("fork").Pool(2) as pool:
        return {"answers": pool.starmap(study, [(1, "study.sqlite", 1), (1, "study.sqlite", 2)])}


if __name__ == "__main__":
    Path("started.txt").touch()
    print(json.dumps(side_by_side() if sys.argv[1] == "shared" else with_kills(int(sys.argv[1]))))
