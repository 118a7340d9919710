"""The command line of every reproduction."""

import argparse
import os
import sys
import tempfile
from collections.abc import Sequence
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from . import discovery
from .overrides import apply_overrides, share_overrides, suggestion
from .paper import BUDGETS, Item, Paper, Plan
from .pool import ClusterError, LocalPool
from .report import Section, write_report
from .reproduce import Reproduction
from .screen import Screen, duration
from .store import NewerFormatError, Store

if TYPE_CHECKING:
    from .cluster import Cluster

_WORKER_BYTES = 2 * 2**30
_REPORT = "report.html"


class _Work(NamedTuple):
    paper: Paper
    plan: Plan
    chosen: list[Item]
    store: Store
    reproduction: Reproduction


def main(paper: Paper, arguments: Sequence[str] | None = None) -> int:
    """Exit codes: 0 when all is made, 1 if a run failed, 2 for bad arguments, 130 after Ctrl-C."""
    return main_for([paper], paper.module, paper.title, arguments)


def main_for(papers: Sequence[Paper], module: str, title: str, arguments: Sequence[str] | None = None) -> int:
    """As `main`, for the papers in turn. An item or a setting applies to those of them that have it."""
    parser = argument_parser(module, title)
    options = parser.parse_args(arguments)
    screen = Screen()
    try:
        _check(options)
        works = _works(papers, options, screen)
    except ValueError as error:
        parser.error(str(error))

    try:
        if options.list:
            for work in works:
                _list(work, screen, titled=len(papers) > 1)
            return 0
        if options.redraw:
            recorded = [w for w in works if any(w.store.get(run) for item in w.chosen for run in item.runs)]
            if not recorded:
                folder = works[0].store.folder if len(works) == 1 else options.out
                parser.error(f"{folder} has no record for these settings to redraw from. Run without --redraw first.")
            works = recorded
        complete = _make(works, options, screen)
        if len(papers) > 1:
            _report(papers, options, screen)
        elif (options.out / _REPORT).exists():  # it must go on agreeing with the tables
            _report(discovery.papers(), options, screen)
        if not complete:
            screen.tell("Some runs failed, and show as not run. The same command tries them again.")
        return 0 if complete else 1
    except KeyboardInterrupt:
        screen.tell("Interrupted. Finished runs are kept, and the same command goes on from the checkpoints.")
        return 130
    except (OSError, NewerFormatError, ClusterError) as error:
        remedy = " Check that --out is a folder that you can write to, with room." if isinstance(error, OSError) else ""
        print(f"error: {error}.{remedy}", file=sys.stderr)
        return 1
    finally:
        screen.close()


def _make(works: Sequence[_Work], options: argparse.Namespace, screen: Screen) -> bool:
    for work in works:
        work.store.folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=work.store.folder).close()  # fail now, and not after a training
    cluster = _cluster(options.scheduler, screen) if options.scheduler and not options.redraw else None
    complete = True
    try:
        if cluster:  # all at once, so that no worker idles through a paper's last runs
            for work in works:
                cluster.submit(work.reproduction.missing(work.chosen), work.store.folder)
        for paper, plan, chosen, _, reproduction in works:
            screen.say(f"{paper.title}\nBudget: {f'custom, from {plan.budget}' if plan.overrides else plan.budget}")
            if options.redraw:
                reproduction.redraw(chosen)
            else:
                complete &= reproduction.make(chosen, cluster or LocalPool(options.jobs or _default_jobs()))
            reproduction.conclude()
    finally:
        if cluster:
            cluster.close()
    return complete


def _report(papers: Sequence[Paper], options: argparse.Namespace, screen: Screen) -> None:
    """Of every paper, whichever of them this invocation made."""
    sections = []
    for paper in papers:
        items = paper.items(Plan(paper.module, options.budget, paper.budgets[options.budget]))
        sections.append(Section(paper.title, items, paper.headlines, options.out / paper.name))
    write_report(options.out / _REPORT, sections)
    screen.say(f"The report is {options.out / _REPORT}")


def _cluster(address: str, screen: Screen) -> "Cluster":
    from .cluster import Cluster  # late, since Dask is optional

    return Cluster(address, screen.tell)


def argument_parser(module: str, title: str) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog=f"python -m {module}", description=title, allow_abbrev=False)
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
    add("--jobs", type=int, metavar="N", help="runs at a time on this machine (default: one for each core)")
    add("--scheduler", metavar="ADDRESS", help="send the runs to a Dask scheduler's workers, as in tcp://host:8786")
    add("--list", action="store_true", help="show the items and the settings, and run nothing")
    add("--redraw", action="store_true", help="draw from the records that exist, and run nothing")
    return parser


def _check(options: argparse.Namespace) -> None:
    if (options.jobs is not None and options.jobs < 1) or options.seed < 0:
        raise ValueError("--jobs must be 1 or more, and --seed 0 or more.")
    if options.scheduler is None:
        return
    if not options.scheduler.strip():
        raise ValueError("--scheduler is empty. Give an address such as tcp://host:8786.")
    if options.jobs is not None:
        raise ValueError("--jobs is for this machine. With --scheduler each thread of a worker takes one run.")
    if find_spec("distributed") is None:
        raise ValueError("--scheduler needs Dask. Install reliability_tf with its extra: pip install '.[dask]'")


def _default_jobs() -> int:
    """One for each core, as far as memory allows."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    if not hasattr(os, "sysconf"):
        return min(cores, 2)
    return max(1, min(cores, round(os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE") / _WORKER_BYTES)))


def _works(papers: Sequence[Paper], options: argparse.Namespace, screen: Screen) -> list[_Work]:
    """The papers that have something to make."""
    works: list[_Work] = []
    names: dict[str, None] = {}
    for paper, overrides in zip(papers, share_overrides(papers, options.budget, options.set), strict=True):
        settings = apply_overrides(paper, options.budget, overrides)
        plan = Plan(paper.module, options.budget, settings, options.seed, overrides, options.out)
        items = paper.items(plan)
        names |= dict.fromkeys(item.name for item in items)
        asked = options.only or [item.name for item in items if options.list or not item.on_request]
        if chosen := [item for item in items if item.name in asked]:
            store = Store(options.out / paper.name, screen.tell)
            reproduction = Reproduction(items, paper.headlines, store, screen, smoke=plan.budget == "smoke")
            works.append(_Work(paper, plan, chosen, store, reproduction))
    for name in options.only:
        if name not in names:
            raise ValueError(
                f"--only does not know {name!r}.{suggestion(name, names)} The items are {', '.join(names)}."
            )
    return works


def _list(work: _Work, screen: Screen, *, titled: bool) -> None:
    if titled:
        screen.say(f"\n{work.paper.title}")
    for item in work.chosen:
        missing = work.reproduction.missing([item])
        left = f"{len(missing)} to make, roughly {duration(sum(run.seconds for run in missing))} of one core"
        title = item.title + " (made only if --only names it)" * item.on_request
        screen.say(f"{item.name:<8} {title}\n{'':<8} runs: {left if missing else 'all made'}")
    screen.say("\nSettings for --set. A name without its prefix sets it for every example.")
    screen.say("\n".join(f"  {name}={value}" for name, value in work.plan.settings.items()))
