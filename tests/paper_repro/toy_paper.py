"""A paper whose runs take no time, to test the harness on its own."""

import os
import sys
import time
from pathlib import Path

from paper_repro.harness.claims import NOT_RUN, FigureClaim
from paper_repro.harness.cli import main
from paper_repro.harness.intervals import single
from paper_repro.harness.outputs import Table
from paper_repro.harness.overrides import whole_number
from paper_repro.harness.paper import Item, Paper
from paper_repro.harness.runs import Run

HEADLINES = ["Every <b>square</b> is 4"]


def square(settings, seed, context):
    with open("calls.txt", "a") as calls:
        print(settings["x"], file=calls)
    print("noise from a library")
    if settings["x"] == 13:
        raise RuntimeError("unlucky")
    if settings["x"] == 14:
        os._exit(9)
    if settings["x"] == 16:
        return {"square": int(os.path.samestat(os.fstat(0), os.stat(os.devnull)))}
    if settings["x"] == 15:
        return outlive_a_worker(context)
    try:
        while settings["x"] == 3 and Path("hold").exists():
            Path("holding").touch()
            time.sleep(0.02)
    except KeyboardInterrupt:
        Path("checkpointed").touch()
        raise
    return {"square": settings["x"] ** 2}


def outlive_a_worker(context):
    """Waits at its checkpoint to be killed, and ends only where it finds that checkpoint."""
    if context.checkpoint.exists():
        return {"square": int(context.checkpoint.read_text())}
    context.checkpoint.parent.mkdir(exist_ok=True)
    context.checkpoint.with_suffix(".partial").write_text("225")
    context.checkpoint.with_suffix(".partial").replace(context.checkpoint)
    Path("waiting").write_text(str(os.getpid()))
    time.sleep(600)


def item(name, x, plan):
    run = Run("toy_paper:square", 1, {"x": x}, plan.seed, name, plan.label(as_published=x in (2, 3)), 0)

    def value(records):
        return records(run).number("square") if records(run) else float("nan")

    def claims(records):
        budget = run.budget if records(run) else NOT_RUN
        fields = {"published": 4, "reference": 4, "tolerance": 0.1, "nulls": [0], "kind": "baseline"}
        return [FigureClaim(text="square", ours=single(value(records)), budget=budget, headlines=HEADLINES, **fields)]

    return Item(
        name,
        name,
        [run],
        lambda records: Table([{"square": value(records)}], ["[b]x"], [[str(value(records))]]),
        claims,
    )


def items(plan):
    return [item("table1", plan.settings["first.x"], plan), item("table2", 3, plan)]


BUDGETS = {budget: {"first.x": 2} for budget in ("smoke", "standard", "paper")}
PAPER = Paper("toy_paper", "Toy", BUDGETS, {"x": whole_number(1, 99)}, items, HEADLINES)

if __name__ == "__main__":
    sys.exit(main(PAPER))
