"""Tables 1 and 3: the network at each latent size, beside Monte Carlo on the same populations."""

import math
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np

from ..harness.claims import NOT_RUN, Claim, figure_claim, joint_budget, ordering_claim
from ..harness.outputs import Table, shown
from ..harness.paper import Item, Records
from ..harness.runs import Run
from .plan import LATENT_SIZES, Runs
from .published import CALLS, LARGEST_DIFFERENCE, MONTE_CARLO, NETWORKS, POPULATION, REFERENCE, Column

_HEADER = (
    "Method",
    "Latent",
    "Pf",
    "Calls",
    "Difference",
    "Its size",
    "Its range",
    "Loss",
    "Paper's Pf",
    "Paper's difference",
    "Budget",
)
_NOTES = (
    "Each figure is the median over the seeds. Difference is from Monte Carlo on the same population; "
    "its size is the median of its absolute value.",
    "rt.active_learning is ours. Its Pf is its own estimate; its difference is by its surrogate on that population.",
)


@dataclass(frozen=True)
class Trials:
    """The trials of one method, a seed each."""

    run: Run
    records: Records

    def each(self, name: str) -> np.ndarray:
        """NaN for a trial that is missing or has no such number."""
        record = self.records(self.run)
        trials = record.values["trials"] if record else [{}] * self.run.settings["trials"]
        return np.array([trial.get(name) for trial in trials], float)

    @property
    def budget(self) -> str:
        return self.run.budget if self.records(self.run) else NOT_RUN


def median(values: np.ndarray) -> float:
    """NaN if any run gave no number, as one that diverged must not simply drop out."""
    return float(np.median(values))


def spread(values: np.ndarray) -> float:
    return float(np.std(values, ddof=1)) if len(values) > 1 else math.nan


def latent_table(name: str, title: str, example: str, runs: Runs) -> Item:
    counts, ours = runs.monte_carlo(example), runs.active_learning(example)
    networks = {latent: runs.network(example, latent) for latent in LATENT_SIZES}

    def differences(run: Run, records: Records) -> np.ndarray:
        with np.errstate(divide="ignore", invalid="ignore"):
            return Trials(run, records).each("pf_same_samples") / Trials(counts, records).each("pf") - 1

    def draw(records: Records) -> Table:
        methods: list[tuple[str, Any, Run, Column, float]] = [
            ("MCS", "", counts, MONTE_CARLO[example], POPULATION[example]),
            *(("DNN-MCS", latent, networks[latent], NETWORKS[example][latent], CALLS) for latent in LATENT_SIZES),
            ("rt.active_learning", "", ours, Column(math.nan), math.nan),
        ]
        rows = [
            _row(method, latent, Trials(run, records), differences(run, records), column, calls, example)
            for method, latent, run, column, calls in methods
        ]
        notes = [f"The reference Pf is {REFERENCE[example]:.4g}. Seeds: {counts.settings['trials']}.", *_NOTES]
        if any(row["unconverged"] for row in rows):
            notes.append("A count in brackets is of runs that doubted their own result. They are included.")
        return Table(rows, _HEADER, list(map(_cells, rows)), notes)

    def claims(records: Records) -> list[Claim]:
        monte_carlo, found = Trials(counts, records), {size: Trials(networks[size], records) for size in networks}
        sizes = {latent: np.abs(differences(networks[latent], records)) for latent in networks}
        budget = joint_budget([trials.budget for trials in (monte_carlo, *found.values())])
        made = [_pf_claim("Pf by MCS", monte_carlo, MONTE_CARLO[example], example, 0.0)]
        for latent, trials in found.items():
            made += [
                _pf_claim(
                    f"Pf with latent size {latent}", trials, NETWORKS[example][latent], example, LARGEST_DIFFERENCE
                ),
                figure_claim(
                    f"Latent size {latent} is within 2% of MCS on the same population: the median absolute difference",
                    published=0.0,
                    reference=0.0,
                    tolerance=LARGEST_DIFFERENCE,
                    ours=median(sizes[latent]),
                    spread=spread(sizes[latent]),
                    budget=joint_budget([trials.budget, monte_carlo.budget]),
                ),
            ]
        best = min(LATENT_SIZES, key=lambda latent: abs(NETWORKS[example][latent].difference))
        others = np.mean([sizes[latent] for latent in LATENT_SIZES if latent != best], axis=0)
        text = f"Latent size {best} is nearest to MCS: the others' mean absolute difference, less its own"
        made.append(ordering_claim(text, list(others - sizes[best]), budget))
        for smaller, larger in pairwise(LATENT_SIZES if example == "branches" else ()):
            ratios = np.log10(found[smaller].each("loss") / found[larger].each("loss"))
            text = f"The loss falls from latent size {smaller} to {larger}: log10 of the ratio"
            made.append(ordering_claim(text, list(ratios), budget))
        return made

    return Item(name, title, [counts, *networks.values(), ours], draw, claims)


def _pf_claim(text: str, trials: Trials, published: Column, example: str, method_error: float) -> Claim:
    """The paper's figure has the sampling error of its population, and a network's has its stated error too."""
    sampling_error = 1.96 * math.sqrt(published.pf * (1 - published.pf) / POPULATION[example])
    return figure_claim(
        text,
        published=published.pf,
        reference=REFERENCE[example],
        tolerance=math.hypot(sampling_error, method_error * published.pf),
        ours=median(trials.each("pf")),
        spread=spread(trials.each("pf")),
        budget=trials.budget,
    )


def _row(
    method: str, latent: Any, trials: Trials, differences: np.ndarray, published: Column, calls: float, example: str
) -> dict[str, Any]:
    pf = trials.each("pf")
    return {
        "method": method,
        "source": "ours" if method.startswith("rt.") else "paper",
        "latent": latent,
        "pf": median(pf),
        "published_pf": published.pf,
        "reference_pf": REFERENCE[example],
        "error": median(pf) / REFERENCE[example] - 1,
        "pf_std": spread(pf),
        "difference": median(differences),
        "published_difference": published.difference,
        "absolute_difference": median(np.abs(differences)),
        "difference_std": spread(differences),
        "least_difference": float(differences.min()),
        "greatest_difference": float(differences.max()),
        "loss": median(trials.each("loss")),
        "published_loss": published.loss,
        "calls": median(trials.each("calls")),
        "published_calls": calls,
        "runs": int(np.isfinite(trials.each("seed")).sum()),
        "diverged": int(np.nansum(trials.each("diverged"))),
        "unconverged": int((trials.each("converged") == 0).sum()),
        "budget": trials.budget,
    }


def _cells(row: dict[str, Any]) -> list[str]:
    ends = [shown(row[end], "+.1%") for end in ("least_difference", "greatest_difference")]
    pf = f"{row['diverged']} diverged" if row["diverged"] else shown(row["pf"], ".4g")
    return [
        row["method"],
        str(row["latent"] or "-"),
        pf + (f" ({row['unconverged']})" if row["unconverged"] else ""),
        shown(row["calls"], ",.0f"),
        shown(row["difference"], "+.2%"),
        shown(row["absolute_difference"], ".2%"),
        "-" if "-" in ends else " to ".join(ends),
        shown(row["loss"], ".1e"),
        shown(row["published_pf"], "g"),
        shown(row["published_difference"], "+.2%"),
        row["budget"],
    ]
