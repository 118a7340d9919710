"""The studies of initial weights and of learning rates, and the comparison with other surrogates."""

import math

import numpy as np
from matplotlib.figure import Figure

from ..harness.claims import NOT_RUN, Claim, figure_claim, joint_budget, ordering_claim
from ..harness.outputs import BLUE, VERMILION
from ..harness.paper import Item, Records
from .cases import CASES
from .figures import GREEN
from .plan import Runs
from .published import DIVERGING_RATE, DIVERGING_SHARE, GOOD_RATES, KOLMOGOROV_TOLERANCE, SEED_COUNT, SEEDS
from .trials import Trials, not_comparable

_STYLES = ((BLUE, "o"), (VERMILION, "s"), (GREEN, "^"))
_SURROGATES = ("DeepPDEM", "GPR", "Shallow NN")
_DISTANCE = "Kolmogorov distance at t = 1"


def seed_figure(number: int, case: str, runs: Runs) -> Item:
    title, study = f"Figure {number}. {CASES[case].title}: MLP-LBFGS from different weights", runs.seed_study(case)

    def draw(records: Records) -> Figure:
        trials, figure = Trials(study, records), Figure(figsize=(8, 3.6), layout="constrained")
        counts, distances = figure.subplots(1, 2)
        losses = trials.each("loss")
        finite = losses[np.isfinite(losses)]
        counts.hist(finite, bins=max(6, len(finite) // 4), color=BLUE, edgecolor="white")
        counts.set(xlabel="Loss", ylabel="Runs")
        counts.locator_params(axis="y", integer=True)
        distances.plot(losses, trials.each("kolmogorov"), "o", color=BLUE, label="One seed")
        distances.axhline(trials.each("smoothing_kolmogorov")[0], color="black", linestyle=":", label="Smoothing alone")
        distances.set(xlabel="Loss", ylabel=_DISTANCE, ylim=(0, 1.4 * distances.get_ylim()[1]))
        distances.legend(loc="lower right")
        for axes in figure.axes:
            axes.ticklabel_format(axis="x", scilimits=(-2, 2))
        figure.suptitle(f"{title}\nSeeds: {trials.made} of the paper's {SEED_COUNT}; diverged: {trials.diverged}")
        return figure

    def claims(records: Records) -> list[Claim]:
        trials, published = Trials(study, records), SEEDS[case]
        losses, scatter = trials.each("loss"), math.sqrt(published.variance) / published.mean
        cubes = ((losses - losses.mean()) / trials.spread("loss")) ** 3
        return [
            not_comparable("Mean loss", published.mean, float(losses.mean()), trials.budget, trials.spread("loss")),
            figure_claim(
                "The loss is not very sensitive to the first weights: its coefficient of variation",
                published=scatter,
                reference=0.0,
                tolerance=1.96 * scatter * math.sqrt((0.5 + scatter**2) / SEED_COUNT),  # the paper's sampling error
                ours=trials.spread("loss") / float(losses.mean()),
                budget=trials.budget,
            ),
            ordering_claim(
                f"The loss is skewed to the right: its skewness (the paper has {published.skewness:.2g})",
                list(cubes),
                trials.budget,
            ),
        ]

    return Item(f"fig{number}", title, study, draw, claims)


def rate_figure(number: int, case: str, runs: Runs) -> Item:
    title, study = f"Figure {number}. {CASES[case].title}: MLP-Adam at different rates", runs.rate_study(case)
    low, high = GOOD_RATES[case]

    def draw(records: Records) -> Figure:
        figure, rates = Figure(figsize=(8, 3.8), layout="constrained"), np.array(list(study))
        for axes, name, label in zip(figure.subplots(1, 2), ("loss", "kolmogorov"), ("Loss", _DISTANCE), strict=True):
            axes.axvspan(low, high, color="0.9", label="Adequate in the paper")
            for row, (colour, marker) in zip(zip(*study.values(), strict=True), _STYLES, strict=False):
                axes.plot(
                    rates, Trials(row, records).each(name), marker=marker, color=colour, label=f"Seed {row[0].seed}"
                )
                if lost := [rate for rate, run in zip(rates, row, strict=True) if Trials([run], records).diverged]:
                    top = axes.get_xaxis_transform()
                    axes.plot(lost, [0.97] * len(lost), "x", color=colour, transform=top, label="Diverged")
            axes.set(xscale="log", xlabel="First learning rate", ylabel=label, xlim=(rates[0] / 2, rates[-1] * 2))
        everything = Trials([run for row in study.values() for run in row], records)
        if everything.made > everything.diverged:
            floor = np.nanmax(everything.each("smoothing_kolmogorov"))
            figure.axes[1].axhline(floor, color="black", linestyle=":", label="Smoothing alone")
            figure.axes[1].set_ylim(bottom=0)
            figure.axes[0].set_yscale("log")
        figure.legend(*figure.axes[1].get_legend_handles_labels(), loc="outside lower center", ncols=4)
        figure.suptitle(f"{title}\nRuns: {everything.made} of the paper's 30; diverged: {everything.diverged}")
        return figure

    def claims(records: Records) -> list[Claim]:
        found = {rate: Trials(row, records) for rate, row in study.items()}
        # The grid's 4.64e-4 is the paper's 5e-4.
        inside = [trials for rate, trials in found.items() if 0.9 * low <= rate <= high]
        made = [
            figure_claim(
                f"Rates from {low:g} to {high:g} are adequate: their greatest Kolmogorov distance at t = 1",
                published=0.0,
                reference=0.0,
                tolerance=KOLMOGOROV_TOLERANCE[case],
                ours=float(np.max([trials.each("kolmogorov") for trials in inside])) if inside else math.nan,
                budget=joint_budget([trials.budget for trials in inside]),
            )
        ]
        if case == "free":
            fastest = found[DIVERGING_RATE]
            made.append(
                figure_claim(
                    f"The share of seeds that diverge at a rate of {DIVERGING_RATE:g}",
                    published=DIVERGING_SHARE,
                    reference=math.nan,
                    tolerance=0.34,  # one of the paper's three seeds
                    ours=fastest.diverged / fastest.made if fastest.made else math.nan,
                    budget=fastest.budget,
                )
            )
        return made

    return Item(f"fig{number}", title, [run for row in study.values() for run in row], draw, claims)


def comparison_figure(number: int, case: str, runs: Runs) -> Item:
    title, study = f"Figure {number}. {CASES[case].title}: three surrogates on the same points", runs.comparison(case)

    def errors(name: str, records: Records) -> np.ndarray:
        """A row for each size. The exact matrix's own norm is the unit, so that the mesh's step drops out."""
        return np.array(
            [Trials(row, records).each(name) / Trials(row, records).each("exact") for row in study.values()]
        )

    def draw(records: Records) -> Figure:
        figure = Figure(figsize=(6.4, 4), layout="constrained")
        axes, everything = figure.subplots(), Trials([run for row in study.values() for run in row], records)
        for name, (colour, marker) in zip(_SURROGATES, _STYLES, strict=True):
            axes.plot(list(study), np.median(errors(name, records), axis=1), color=colour, marker=marker, label=name)
            axes.plot(list(study), errors(name, records), ".", color=colour, alpha=0.5)
        axes.set(xlabel="Training points", ylabel="Largest singular value of the error, relative", xticks=list(study))
        axes.set_ylim(bottom=0)
        axes.legend()
        figure.suptitle(f"{title}\nRuns: {everything.made} of the paper's 25; diverged: {everything.diverged}")
        return figure

    def claims(records: Records) -> list[Claim]:
        budget, own = joint_budget([Trials(row, records).budget for row in study.values()]), errors("DeepPDEM", records)
        made = []
        for name in _SURROGATES[1:]:
            other = errors(name, records)
            for text, ratios in (
                (f"DeepPDEM is more accurate than {name} on the same points", (other / own).ravel()),
                (f"DeepPDEM on {min(study)} points is more accurate than {name} on {max(study):,}", other[-1] / own[0]),
            ):
                differences = [] if budget == NOT_RUN else list(np.log10(ratios))
                made.append(ordering_claim(f"{text}: log10 of the ratio", differences, budget))
        return made

    return Item(f"fig{number}", title, [run for row in study.values() for run in row], draw, claims)
