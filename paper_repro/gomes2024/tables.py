"""Tables 1 and 3, and two of ours: how far the classes separate, and how Pf moves in the last rounds."""

import math
from typing import Any

import numpy as np

from ..harness.intervals import mean_of
from ..harness.outputs import Table, shown
from ..harness.paper import Item, Records
from .claims import separation_claims, table_claims
from .plan import LATENT_SIZES, TITLES, Runs
from .published import CALLS, LARGEST_DIFFERENCE, MONTE_CARLO, NETWORKS, POPULATION, REFERENCE, Column
from .trials import Trials

_HEADER = (
    "Method",
    "Latent",
    "Pf",
    "Calls",
    "Difference",
    "Its size",
    "Its range",
    "Beyond 2%",
    "Loss",
    "Paper's Pf",
    "Paper's difference",
    "Budget",
)
_NOTES = (
    "Each figure is the mean over the seeds. Difference is from Monte Carlo on the same population; "
    "its size is the mean of its absolute value.",
    "rt.active_learning is ours. Its Pf is its own estimate; its difference is by its surrogate on that population.",
)
_LAST_ROUNDS = 5


def latent_table(name: str, title: str, example: str, runs: Runs) -> Item:
    counts, ours = runs.monte_carlo(example), runs.active_learning(example)
    networks = {latent: runs.network(example, latent, extended=True) for latent in LATENT_SIZES}

    def draw(records: Records) -> Table:
        methods: list[tuple[str, Any, Any, Column, float]] = [
            ("MCS", "", counts, MONTE_CARLO[example], POPULATION[example]),
            *(("DNN-MCS", latent, networks[latent], NETWORKS[example][latent], CALLS) for latent in LATENT_SIZES),
            ("rt.active_learning", "", ours, Column(math.nan), math.nan),
        ]
        rows = [
            _row(method, latent, Trials(own, records), Trials(counts, records), column, calls, example)
            for method, latent, own, column, calls in methods
        ]
        notes = [f"The reference Pf is {REFERENCE[example]:.4g}.", *_NOTES]
        if any(row["unconverged"] for row in rows):
            notes.append("A count in brackets is of runs that doubted their own result. They are included.")
        return Table(rows, _HEADER, list(map(_cells, rows)), notes)

    needed = [*counts, *runs.networks(example, extended=True), *ours]
    return Item(name, title, needed, draw, lambda records: table_claims(example, runs, records))


def separation_table(name: str, title: str, runs: Runs) -> Item:
    def draw(records: Records) -> Table:
        rows: list[dict[str, Any]] = []
        for example in TITLES:
            controls = Trials(runs.controls(example), records)
            for latent in LATENT_SIZES:
                rows.append(
                    {
                        "example": TITLES[example],
                        "latent": latent,
                        "separation": Trials(runs.network(example, latent), records).mean("separation"),
                        "as_many_inputs": controls.mean(f"inputs {latent}"),
                        "plane": controls.mean("plane") if latent == 1 else math.nan,
                        "all_inputs": controls.mean("all inputs"),
                    }
                )
        header = ("Example", "Latent", "The latent space", "As many inputs", "A fitted plane", "All the inputs")
        body = [
            [text, str(size), *(shown(each, ".2f") for each in rest)] for text, size, *rest in map(dict.values, rows)
        ]
        note = (
            "The share of a population's failures whose nearest neighbour fails too, as a mean over the seeds. The "
            "inputs are those that correlate most with the limit state, and the plane is fitted to it by least "
            "squares, both on the whole population. A latent space as large as the inputs' own reduces nothing, so "
            "it makes no claim."
        )
        return Table(rows, header, body, [note])

    needed = [run for example in TITLES for run in (*runs.controls(example), *runs.networks(example))]
    return Item(name, title, needed, draw, lambda records: separation_claims(runs, records))


def rounds_table(name: str, title: str, runs: Runs) -> Item:
    counts, networks = runs.monte_carlo("branches"), runs.network("branches", 1)[1:]

    def draw(records: Records) -> Table:
        counted, rows = Trials(counts, records).values, []
        for seed, values in (Trials(networks, records).values or {runs.plan.seed: {}}).items():
            latest = np.array(values.get("pf_by_round", [math.nan])[-_LAST_ROUNDS:]) / counted[seed].get("pf", math.nan)
            outcomes = values.get("outcome_by_round", [])
            rows.append(
                {
                    "seed": seed,
                    "difference": latest[-1] - 1,
                    "least_difference": latest.min() - 1,
                    "greatest_difference": latest.max() - 1,
                    "loss": values.get("loss", math.nan),
                    "fits": len(outcomes),
                    "stalled": outcomes.count("stalled"),
                }
            )
        header = ("Seed", "Difference", f"Its range in the last {_LAST_ROUNDS} rounds", "Loss", "Fits that stalled")
        body = [
            [
                str(row["seed"]),
                shown(row["difference"], "+.1%"),
                _range(row),
                shown(row["loss"], ".1e"),
                f"{row['stalled']} of {row['fits']}" if row["fits"] else "not run",
            ]
            for row in rows
        ]
        note = (
            "Difference is from Monte Carlo on the same population. A fit that stalls ends before its last iteration."
        )
        return Table(rows, header, body, [note])

    return Item(name, title, [*counts, *networks], draw, lambda _: [], on_request=True)


def _row(
    method: str, latent: Any, trials: Trials, monte_carlo: Trials, published: Column, calls: float, example: str
) -> dict[str, Any]:
    pf, differences = mean_of(trials.each("pf")), trials.differences(monte_carlo)
    return {
        "method": method,
        "source": "ours" if method.startswith("rt.") else "paper",
        "latent": latent,
        "pf": pf.value,
        "published_pf": published.pf,
        "reference_pf": REFERENCE[example],
        "error": pf.value / REFERENCE[example] - 1,
        "pf_std": pf.spread,
        "difference": float(np.mean(differences)),
        "published_difference": published.difference,
        "absolute_difference": float(np.mean(np.abs(differences))),
        "difference_std": mean_of(differences).spread,
        "least_difference": float(differences.min()),
        "greatest_difference": float(differences.max()),
        "beyond_bound": int(np.sum(np.abs(differences) > LARGEST_DIFFERENCE)),
        "loss": trials.mean("loss"),
        "published_loss": published.loss,
        "calls": trials.mean("calls"),
        "published_calls": calls,
        "runs": int(np.isfinite(trials.each("seed")).sum()),
        "diverged": int(np.nansum(trials.each("diverged"))),
        "unconverged": int((trials.each("converged") == 0).sum()),
        "budget": trials.budget,
    }


def _cells(row: dict[str, Any]) -> list[str]:
    pf = f"{row['diverged']} diverged" if row["diverged"] else shown(row["pf"], ".4g")
    return [
        row["method"],
        str(row["latent"] or "-"),
        pf + (f" ({row['unconverged']})" if row["unconverged"] else ""),
        shown(row["calls"], ",.0f"),
        shown(row["difference"], "+.2%"),
        shown(row["absolute_difference"], ".2%"),
        _range(row),
        "-" if math.isnan(row["difference"]) else f"{row['beyond_bound']} of {row['runs']}",
        shown(row["loss"], ".1e"),
        shown(row["published_pf"], "g"),
        shown(row["published_difference"], "+.2%"),
        row["budget"],
    ]


def _range(row: dict[str, Any]) -> str:
    ends = [shown(row[end], "+.1%") for end in ("least_difference", "greatest_difference")]
    return "-" if "-" in ends else " to ".join(ends)
