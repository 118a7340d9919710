"""The studies of initial weights and of learning rates."""

import math

import numpy as np
from matplotlib.figure import Figure

from ..harness.claims import NOT_RUN, Claim, FigureClaim, joint_budget, ordering_claim
from ..harness.intervals import Measured, mean_of, share_of
from ..harness.outputs import BLUE
from ..harness.paper import Item, Records
from .cases import CASES
from .figures import STYLES
from .plan import Runs
from .published import DIVERGING_RATE, DIVERGING_SHARE, GOOD_RATES, OWN_ERROR_TOLERANCE, SEED_COUNT, SEEDS
from .trials import OWN_ERROR, Trials, not_comparable

_DISTANCE = "Kolmogorov distance at t = 1"
_LEAST_FOR_A_HISTOGRAM = 20


def seed_figure(number: int, case: str, runs: Runs) -> Item:
    title, study = f"Figure {number}. {CASES[case].title}: MLP-LBFGS from different weights", runs.seed_study(case)

    def draw(records: Records) -> Figure:
        trials, figure = Trials(study, records), Figure(figsize=(8, 3.6), layout="constrained")
        scatter, distances = figure.subplots(1, 2)
        losses = trials.each("loss")
        finite = losses[np.isfinite(losses)]
        if len(finite) >= _LEAST_FOR_A_HISTOGRAM:
            scatter.hist(finite, bins=len(finite) // 4, color=BLUE, edgecolor="white")
        else:
            scatter.plot(losses, [run.seed for run in study], "o", color=BLUE)
        scatter.set(xlabel="Loss", ylabel="Runs" if len(finite) >= _LEAST_FOR_A_HISTOGRAM else "Seed")
        scatter.locator_params(axis="y", integer=True)
        distances.plot(losses, trials.each("kolmogorov"), "o", color=BLUE, label="One seed")
        distances.axhline(_floor(case, runs), color="black", linestyle=":", label="Smoothing alone")
        distances.set(xlabel="Loss", ylabel=_DISTANCE, ylim=(0, 1.4 * distances.get_ylim()[1]))
        distances.legend(loc="lower right")
        for axes in figure.axes:
            axes.set_xlim(0, 1.1 * axes.get_xlim()[1])
            axes.ticklabel_format(axis="x", scilimits=(-2, 2))
        figure.suptitle(f"{title}\nSeeds: {trials.made} of the paper's {SEED_COUNT}; diverged: {trials.diverged}")
        return figure

    def claims(records: Records) -> list[Claim]:
        trials, published = Trials(study, records), SEEDS[case]
        losses, variation = trials.each("loss"), math.sqrt(published.variance) / published.mean
        mean = mean_of(losses)
        ours = mean.spread / mean.value
        reach = _sampling_error(ours, len(losses))
        return [
            not_comparable("Mean loss", published.mean, mean, trials.budget),
            FigureClaim(
                text="The coefficient of variation of the loss over the first weights",
                ours=Measured(ours, ours - reach, ours + reach, seeds=mean.seeds, diverged=mean.diverged),
                budget=trials.budget,
                published=variation,
                tolerance=_sampling_error(variation, SEED_COUNT),
                nulls=(0.0, 2 * variation),
            ),
            ordering_claim(
                f"The loss is skewed to the right: its skewness (the paper has {published.skewness:.2g})",
                ((losses - mean.value) / mean.spread) ** 3 if mean.spread > 0 else 0 * losses,
                trials.budget,
            ),
        ]

    return Item(f"fig{number}", title, study, draw, claims)


def rate_figure(number: int, case: str, runs: Runs) -> Item:
    title, study = f"Figure {number}. {CASES[case].title}: MLP-Adam at different rates", runs.rate_study(case)
    low, high = GOOD_RATES[case]
    every_run = [run for row in study.values() for run in row]

    def draw(records: Records) -> Figure:
        figure, rates = Figure(figsize=(8, 4), layout="constrained"), np.array(list(study))
        losses, distances = figure.subplots(1, 2)
        for axes, label in ((losses, "Loss"), (distances, _DISTANCE)):
            axes.axvspan(low, high, color="0.9", label="Adequate in the paper")
            axes.set(xscale="log", xlabel="First learning rate", ylabel=label, xlim=(rates[0] / 2, rates[-1] * 2))
        distances.axhline(_floor(case, runs), color="black", linestyle=":", label="Smoothing alone")
        top = distances.get_xaxis_transform()
        for index, (row, (colour, marker)) in enumerate(zip(zip(*study.values(), strict=True), STYLES, strict=False)):
            trials, style = Trials(row, records), {"color": colour, "marker": marker}
            losses.plot(rates, trials.each("loss"), **style)
            kept = np.where(trials.failed, math.nan, trials.each("kolmogorov"))
            distances.plot(rates, kept, label=f"Seed {row[0].seed}", **style)
            if len(lost := rates[trials.failed]):
                label = f"No density from seed {row[0].seed}"
                distances.plot(lost, [0.96 - 0.05 * index] * len(lost), "x", color=colour, transform=top, label=label)
        everything = Trials(every_run, records)
        distances.set_ylim(0, 1.3 * distances.get_ylim()[1])
        if everything.made > everything.diverged:
            losses.set_yscale("log")
        figure.legend(*distances.get_legend_handles_labels(), loc="outside lower center", ncols=4)
        figure.suptitle(
            f"{title}\nRuns: {everything.made} of the paper's 30. "
            f"With no density (a NaN, or a mass off by half): {everything.failed.sum()}"
        )
        return figure

    def claims(records: Records) -> list[Claim]:
        found = {rate: Trials(row, records) for rate, row in study.items()}
        # The grid's 4.64e-4 is the paper's 5e-4.
        inside = [trials for rate, trials in found.items() if 0.9 * low <= rate <= high]
        flat = CASES[case].flat().pdf(CASES[case].grid())
        made: list[Claim] = [
            FigureClaim(
                text=f"Rates from {low:g} to {high:g} are adequate: a seed's greatest own error among them",
                ours=mean_of(np.max([trials.each(OWN_ERROR) for trials in inside], axis=0) if inside else []),
                budget=joint_budget([trials.budget for trials in inside]),
                published=0.0,
                tolerance=OWN_ERROR_TOLERANCE,
                nulls=[CASES[case].own_error(flat, runs.setting(case, "smoothing"))],
            )
        ]
        if case == "free":
            fastest = found[DIVERGING_RATE]
            made.append(
                FigureClaim(
                    text=f"The share of seeds that end with no density at a rate of {DIVERGING_RATE:g}",
                    ours=share_of([] if fastest.budget == NOT_RUN else fastest.failed),
                    budget=fastest.budget,
                    published=DIVERGING_SHARE,
                    tolerance=0.34,  # one of the paper's three seeds
                    nulls=[0.0],
                )
            )
        return made

    return Item(f"fig{number}", title, every_run, draw, claims)


def _floor(case: str, runs: Runs) -> float:
    return CASES[case].kolmogorov(lambda x: CASES[case].smoothed_cdf(x, runs.setting(case, "smoothing")))


def _sampling_error(variation: float, count: int) -> float:
    """Half the 95% interval of a coefficient of variation, by the delta method for a normal sample."""
    return 1.96 * variation * math.sqrt((0.5 + variation**2) / count)
