"""The command line of every reproduction."""

import argparse
import os
import sys
import tempfile
from collections.abc import Sequence
from pathlib import Path

from .overrides import apply_overrides, suggestion
from .paper import BUDGETS, Item, Paper, Plan
from .reproduce import Reproduction
from .screen import Screen, duration
from .store import NewerFormatError, Store

_WORKER_BYTES = 2 * 2**30


def main(paper: Paper, arguments: Sequence[str] | None = None) -> int:
    """Exit codes: 0 when all is made, 1 if a run failed, 2 for bad arguments, 130 after Ctrl-C."""
    parser = _parser(paper)
    options = parser.parse_args(arguments)
    try:
        settings = apply_overrides(paper, options.budget, options.set)
        plan = Plan(paper.module, options.budget, settings, options.seed, options.set, options.out)
        items = paper.items(plan)
        chosen = _chosen(items, options.only)
        if options.jobs < 1 or options.seed < 0:
            raise ValueError("--jobs must be 1 or more, and --seed 0 or more.")
    except ValueError as error:
        parser.error(str(error))

    screen = Screen()
    store = Store(options.out / paper.module.rpartition(".")[2], screen.tell)
    reproduction = Reproduction(items, store, screen, smoke=plan.budget == "smoke")
    try:
        if options.list:
            _list(plan, chosen, reproduction, screen)
            return 0
        if options.redraw and not any(store.get(run) for item in chosen for run in item.runs):
            parser.error(f"{store.folder} has no record for these settings to redraw from. Run without --redraw first.")
        store.folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=store.folder).close()  # fail now, and not after a training
        screen.say(f"{paper.title}\nBudget: {f'custom, from {plan.budget}' if plan.overrides else plan.budget}")
        complete = True
        if options.redraw:
            reproduction.redraw(chosen)
        else:
            complete = reproduction.make(chosen, options.jobs)
        screen.say(reproduction.summary())
        if not complete:
            screen.tell("Some runs failed, and show as not run. The same command tries them again.")
        return 0 if complete else 1
    except KeyboardInterrupt:
        screen.tell("Interrupted. Finished runs are kept, and the same command goes on from the checkpoints.")
        return 130
    except (OSError, NewerFormatError) as error:
        remedy = " Check that --out is a folder that you can write to, with room." if isinstance(error, OSError) else ""
        print(f"error: {error}.{remedy}", file=sys.stderr)
        return 1
    finally:
        screen.close()


def _parser(paper: Paper) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog=f"python -m {paper.module}", description=paper.title, allow_abbrev=False)
    add = parser.add_argument
    add(
        "--budget",
        choices=BUDGETS,
        default="standard",
        help="tiny runs, reduced settings (default), or the paper's own",
    )
    add("--only", nargs="+", action="extend", default=[], metavar="ITEM", help="such as table1 fig3")
    add("--set", nargs="+", action="extend", default=[], metavar="NAME=VALUE", help="override settings; see --list")
    add("--out", type=Path, default=Path("results"), metavar="FOLDER", help="where results go (default: results)")
    add("--seed", type=int, default=0, help="the seed of the first trial (default: 0)")
    add("--jobs", type=int, default=_default_jobs(), metavar="N", help="runs at a time (default: one for each core)")
    add("--list", action="store_true", help="show the items and the settings, and run nothing")
    add("--redraw", action="store_true", help="draw from the records that exist, and run nothing")
    return parser


def _default_jobs() -> int:
    """One for each core, as far as memory allows."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    if not hasattr(os, "sysconf"):
        return min(cores, 2)
    return max(1, min(cores, round(os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE") / _WORKER_BYTES)))


def _chosen(items: Sequence[Item], only: Sequence[str]) -> list[Item]:
    names = [item.name for item in items]
    for name in only:
        if name not in names:
            raise ValueError(
                f"--only does not know {name!r}.{suggestion(name, names)} The items are {', '.join(names)}."
            )
    return [item for item in items if not only or item.name in only]


def _list(plan: Plan, items: Sequence[Item], reproduction: Reproduction, screen: Screen) -> None:
    for item in items:
        missing = reproduction.missing([item])
        work = f"{len(missing)} to make, roughly {duration(sum(run.seconds for run in missing))} of one core"
        screen.say(f"{item.name:<8} {item.title}\n{'':<8} runs: {work if missing else 'all made'}")
    screen.say("\nSettings for --set. A name without its prefix sets it for every example.")
    screen.say("\n".join(f"  {name}={value}" for name, value in plan.settings.items()))
