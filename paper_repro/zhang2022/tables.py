"""Tables 1 to 4: the two methods over paired trials, beside Monte Carlo and our own method."""

import math
from typing import Any

from scipy import stats

from ..harness.claims import Claim, FigureClaim, joint_budget, pf_claim
from ..harness.intervals import mean_of
from ..harness.outputs import Table, shown
from ..harness.paper import Item, Records
from .convergence import convergence_claims
from .headlines import ACCURATE, FEWER_EPOCHS, LESS_ERROR
from .plan import ADAPTIVE, BASELINE, METHODS, Runs
from .published import MONTE_CARLO, NONE, REFERENCE, ROWS, TRIALS, Figure, Row
from .trials import LARGEST_MISFIT, Trials, exceeds

_OURS = "rt.pinn"
_HEADER = (
    "Method",
    "Epochs",
    "Pf",
    "Error",
    "Error, as the paper",
    "Paper's epochs",
    "Paper's error",
    "Trials",
    "Budget",
)


def method_table(name: str, title: str, example: str, runs: Runs) -> Item:
    planned = {
        "MCS": runs.monte_carlo(example),
        **{method: runs.networks(example, method) for method in METHODS},
        _OURS: [runs.our_network(example)],
    }
    published = {"MCS": Row(NONE, Figure(MONTE_CARLO[example], math.nan), NONE), **ROWS[example]}

    def gathered(records: Records) -> dict[str, Trials]:
        return {method: Trials.of(its_runs, records) for method, its_runs in planned.items()}

    def draw(records: Records) -> Table:
        found = gathered(records)
        rows = [
            _row(method, example, trials, found["MCS"], published.get(method, Row(NONE, NONE, NONE)))
            for method, trials in found.items()
        ]
        reference = ["Reference", "-", f"{REFERENCE[example]:.4g}", *["-"] * 6]
        body = [reference, *(_cells(row, found[row["method"]]) for row in rows)]
        return Table(rows, _HEADER, body, _notes(found) + runs.plan.command_notes(name))

    def claims(records: Records) -> list[Claim]:
        found = gathered(records)
        baseline, adaptive = found[BASELINE], found[ADAPTIVE]

        def ordering(name: str, headline: str) -> Claim:
            gain = getattr(published[BASELINE], name).mean - getattr(published[ADAPTIVE], name).mean
            text = f"PINN-RA's {name} less AT-PINN-RA's"
            return exceeds(text, name, baseline, adaptive, published=gain, headlines=[headline])

        return [
            ordering("epochs", FEWER_EPOCHS),
            ordering("error", LESS_ERROR),
            *convergence_claims(example, baseline, adaptive),
            *(claim for method in METHODS for claim in _row_claims(method, example, found[method], found["MCS"])),
        ]

    return Item(name, title, [*runs.pairs(example), *planned["MCS"], *planned[_OURS]], draw, claims)


def _error_on_same_samples(trials: Trials, monte_carlo: Trials) -> dict[int, float]:
    solver = monte_carlo.values("pf")
    return {
        seed: abs(pf / solver[seed] - 1) if solver[seed] else math.nan
        for seed, pf in trials.values("pf_same_samples").items()
        if seed in solver
    }


def _row(method: str, example: str, trials: Trials, monte_carlo: Trials, published: Row) -> dict[str, Any]:
    row: dict[str, Any] = {"method": method, "source": "ours" if method == _OURS else "paper"}
    for name, values, figure in (
        ("pf", trials.values("pf"), published.pf),
        ("epochs", trials.values("epochs"), published.epochs),
        ("error", trials.values("error"), None),
        ("pf_same_samples", trials.values("pf_same_samples"), None),
        ("error_same_samples", _error_on_same_samples(trials, monte_carlo), published.error),
    ):
        mean = mean_of(values.values())
        row[name], row[f"{name}_std"] = mean.value, mean.spread
        if figure:
            row[f"published_{name}"], row[f"published_{name}_std"] = map(float, figure)
    return row | {
        "reference_pf": REFERENCE[example],
        "runs": len(trials.records),
        "runs_at_epoch_limit": trials.count("at_limit"),
        "runs_with_misfit": trials.misfits,
        "budget": trials.budget,
        "status": trials.status,
    }


def _cells(row: dict[str, Any], trials: Trials) -> list[str]:
    def cell(name: str, style: str, spread_style: str = "") -> str:
        spread = row[f"{name}_std"]
        return shown(row[name], style) + ("" if math.isnan(spread) else f" ({spread:{spread_style or style}})")

    return [
        row["method"] + " (ours)" * (row["source"] == "ours"),
        cell("epochs", ".0f"),
        cell("pf", ".4g", ".1e") if trials.status == "finished" else trials.status,
        cell("error", ".2%"),
        cell("error_same_samples", ".2%"),
        cell("published_epochs", ".0f"),
        cell("published_error_same_samples", ".2%"),
        str(row["runs"]),
        row["budget"],
    ]


def _notes(found: dict[str, Trials]) -> list[str]:
    notes = [
        "Means over trials, with standard deviations. Error is the size of each trial's error in Pf, against the "
        "reference. As the paper, it is against Monte Carlo with the solver on the same samples."
    ]
    for record in list(found[ADAPTIVE].records.values())[:1]:
        training = record.settings["training"]
        reached = " and ".join(f"{found[method].count('at_limit')} of {method}" for method in METHODS)
        notes.append(
            f"Batches of {training['batch_size']:,} from a pool of {training['points']:,}; "
            f"{record.settings['population']:,} samples a trial. "
            f"Trials that reached the limit of {training['epochs']:,} epochs: {reached}."
        )
        if training.get("denominators") == "kept":
            notes.append(
                "Both methods train on Eq. 33 as it stands, and not on Eq. 38, which clears its denominators. "
                "For Eq. 38: `--set denominators=cleared start=middle`"
            )
        elif "denominators" in training and "start" not in record.settings.get("readings", {}):
            notes.append("From the zero start some trials end in a false minimum. To avoid it: `--set start=middle`")
    if any(found[method].misfits for method in METHODS):
        flagged = " and ".join(f"{found[method].misfits} of {method}" for method in METHODS)
        notes.append(
            f"Trials that warned of missing an equation or condition by over {LARGEST_MISFIT:.0%} of its own size: "
            f"{flagged}. They stay in the means." + "".join(_other_trials(each, found[each]) for each in METHODS)
        )
    for record in found[_OURS].records.values():
        if record.outcome == "finished":
            notes.append(
                f"{_OURS} is our own method, not the paper's. Its 95% interval, which counts the network's error, is "
                f"{record.number('low'):.4g} to {record.number('high'):.4g}."
                + " It did not converge."
                * (not record.values["converged"])
            )
    return notes


def _other_trials(method: str, trials: Trials) -> str:
    quiet = trials.without_misfits()
    if not trials.misfits or not quiet.records:
        return ""
    pf, error = (mean_of(quiet.values(name).values()).value for name in ("pf", "error"))
    return f" The other {len(quiet.records)} of {method}: mean Pf {shown(pf, '.4g')}, mean error {shown(error, '.2%')}."


def tolerance_of_mean(published: Figure, trials: int) -> float:
    """95% of the difference between the paper's mean and one of `trials`, if both scatter as the paper's trials do."""
    return float(stats.t.ppf(0.975, TRIALS - 1) * published.std * math.sqrt(1 / TRIALS + 1 / max(trials, 1)))


def _row_claims(method: str, example: str, trials: Trials, monte_carlo: Trials) -> list[Claim]:
    row, [other] = ROWS[example][method], [ROWS[example][each] for each in METHODS if each != method]

    def fields(published: Figure, values: dict[int, float]) -> dict[str, Any]:
        tolerance = tolerance_of_mean(published, len(values))
        return {"published": published.mean, "tolerance": tolerance, "ours": mean_of(values.values())}

    return [
        pf_claim(
            f"Mean Pf of {method}",
            reference=REFERENCE[example],
            budget=trials.budget,
            **fields(row.pf, trials.values("pf")),
        ),
        FigureClaim(
            text=f"Mean epochs of {method}",
            nulls=[0.0, other.epochs.mean],
            budget=trials.budget,
            **fields(row.epochs, trials.values("epochs")),
        ),
        FigureClaim(
            text=f"Mean error of {method}",
            nulls=[1.0],  # that of Pf = 0, and of twice the reference
            # The paper's case rests on the baseline's being poor, so a smaller error there is no support.
            reference=0.0 if method == ADAPTIVE else math.nan,
            budget=joint_budget([trials.budget, monte_carlo.budget]),
            headlines=[ACCURATE] * (method == ADAPTIVE),
            **fields(row.error, _error_on_same_samples(trials, monte_carlo)),
        ),
    ]
