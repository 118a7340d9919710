"""The runs on which four of the headlines rest: few enough to make at the paper's own settings."""

import math
from collections.abc import Iterable
from typing import Any, NamedTuple

from ..harness.claims import Claim, FigureClaim
from ..harness.intervals import mean_of
from ..harness.outputs import Table, shown
from ..harness.paper import Item, Records
from ..harness.runs import Run
from . import published
from .cases import CASES, FRACTIONS
from .plan import NARROWED_VARIANT, SHOWN_FRACTION, Runs
from .trials import MEASURES_NOTE, OWN_ERROR, UNSCALED, Trials, smaller

Cell = tuple[str, float]


class Contrast(NamedTuple):
    headline: str
    text: str
    favoured: Cell
    other: Cell
    cases: Iterable[str]


CONTRASTS = {
    # With L-BFGS both take one step an iteration. With Adam the MLP takes 18.
    "lstm": Contrast(
        published.LSTM_HELPS, "the LSTM beats the MLP", ("LSTM-LBFGS", 0.5), ("MLP-LBFGS", 0.5), tuple(CASES)
    ),
    # The text claims the gain for Adam.
    "sampling": Contrast(
        published.SAMPLING_HELPS, "fraction 0.5 beats 0", ("MLP-Adam", 0.5), ("MLP-Adam", 0.0), tuple(CASES)
    ),
    # On the two beams the paper's own tables put Swish behind tanh in four cells of six.
    "swish": Contrast(
        published.SWISH_HELPS, "Swish beats tanh", ("MLP-Swish-LBFGS", 0.5), ("MLP-LBFGS", 0.5), ("oscillator",)
    ),
}
_COLUMNS = {
    "loss": ("Loss", ".1e"),
    UNSCALED: ("Unscaled loss", ".1e"),
    OWN_ERROR: ("Own error", ".2g"),
    "kolmogorov": ("Kolmogorov", ".2g"),
    "smoothing_kolmogorov": ("Smoothing alone", ".2g"),
    "mass": ("Mass", ".3f"),
}


def contrast_table(name: str, runs: Runs) -> Item:
    contrast = CONTRASTS[name]
    cells = (contrast.favoured, contrast.other)
    labelled = [
        (f"{variant}, fraction {fraction:g}", run)
        for case in contrast.cases
        for variant, fraction in cells
        for run in runs.cell(case, variant, fraction)
    ]

    def claims(records: Records) -> list[Claim]:
        made = []
        for case in contrast.cases:
            favoured, other = (Trials(runs.cell(case, *cell), records) for cell in cells)
            less, more = (published.LOSS[case][variant][FRACTIONS.index(fraction)] for variant, fraction in cells)
            text, headlines = f"{CASES[case].title}, {contrast.text}", [contrast.headline]
            made += [
                smaller(text, UNSCALED, [(favoured, other)], published=math.log10(more / less), headlines=headlines),
                smaller(text, OWN_ERROR, [(favoured, other)], headlines=headlines),
            ]
        return made

    notes = runs.plan.command_notes(name)
    title = f"Whether {contrast.text}, seed by seed"
    return Item(name, title, [run for _, run in labelled], lambda records: run_table(labelled, records, notes), claims)


def agreement_table(runs: Runs) -> Item:
    """With the tables' smoothing even a perfect network is no nearer to two of the densities than to a flat one."""
    labelled = [
        (f"{NARROWED_VARIANT}, fraction {SHOWN_FRACTION:g}, smoothing {run.settings['training']['smoothing']:g}", run)
        for case in CASES
        for run in runs.narrowed(case)
    ]

    def draw(records: Records) -> Table:
        return run_table(labelled, records, [flat_note(), *runs.plan.command_notes("agreement")])

    def claims(records: Records) -> list[Claim]:
        return [
            FigureClaim(
                text=f"{case.title}, the Kolmogorov distance from the exact distribution at t = 1",
                ours=mean_of((trials := Trials(runs.narrowed(name), records)).each("kolmogorov")),
                budget=trials.budget,
                published=0.0,
                tolerance=published.KOLMOGOROV_TOLERANCE[name],
                nulls=[case.kolmogorov(case.flat().cdf)],
                headlines=[published.AGREES],
            )
            for name, case in CASES.items()
        ]

    return Item("agreement", "The agreement with the exact densities", [run for _, run in labelled], draw, claims)


def flat_note() -> str:
    distances = ", ".join(f"{case.kolmogorov(case.flat().cdf):.3f} ({case.title.lower()})" for case in CASES.values())
    return f"A flat density over the exact range has a Kolmogorov distance of {distances}."


def run_table(labelled: Iterable[tuple[str, Run]], records: Records, notes: Iterable[str]) -> Table:
    """A row for each run, beside its label."""
    rows: list[dict[str, Any]] = []
    for label, run in labelled:
        trial = Trials([run], records)
        figures = {name: trial.median(name) for name in _COLUMNS}
        about = {"case": CASES[run.settings["case"]].title, "run": label, "seed": run.seed}
        rows.append({**about, **figures, "diverged": trial.diverged, "budget": trial.budget})
    body = [
        [
            *(str(row[name]) for name in ("case", "run", "seed")),
            *(shown(row[name], style) for name, (_, style) in _COLUMNS.items()),
            "diverged" if row["diverged"] else row["budget"],
        ]
        for row in rows
    ]
    header = ["Case", "Run", "Seed", *(label for label, _ in _COLUMNS.values()), "Budget"]
    return Table(rows, header, body, [MEASURES_NOTE, *notes])
