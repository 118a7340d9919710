"""`python -m benchmarks.families [family ...]` computes the stored references again."""

import sys
import time

from .members import CALIBRATION, HELD_OUT, TABLE, compute, stored

rows = dict(stored())
for family in sys.argv[1:] or CALIBRATION + HELD_OUT:
    start = time.process_time()
    seeds = {*range(20 if family in HELD_OUT else 10), *(seed for name, seed in rows if name == family)}
    fresh = {(family, seed): compute(family, seed) for seed in seeds}
    rows |= fresh
    lines = [f"{name},{seed},{r.threshold!r},{r.pf:.5e},{r.error:.1e}\n" for (name, seed), r in sorted(rows.items())]
    TABLE.write_text("family,seed,threshold,pf,error\n" + "".join(lines))
    worst = max(row.error for row in fresh.values())
    print(f"{family}: errors up to {worst:.3%}, in {time.process_time() - start:.1f} s", flush=True)
