"""What the paper asserts. docs/gomes2024.md lists the tolerances."""

import math
from itertools import pairwise

import numpy as np

from ..harness.claims import Claim, FigureClaim, joint_budget, ordering_claim, pf_claim
from ..harness.intervals import mean_of, share_of
from ..harness.paper import Records
from .plan import LATENT_SIZES, TITLES, Runs
from .published import LARGEST_DIFFERENCE, MONTE_CARLO, NETWORKS, POPULATION, REFERENCE
from .trials import Trials

HEADLINES = _WITHIN, _ONE_SUFFICES, _SEPARATE = (
    "Pf is within 2% of Monte Carlo with 200 calls",
    "One latent dimension suffices",
    "The classes separate in the latent space",
)
_INPUTS = {"branches": 2, "oscillator": 6}
_MOST_MIXING = 0.1  # our reading of "clearly distinguishable", for which the paper has only pictures


def table_claims(example: str, runs: Runs, records: Records) -> list[Claim]:
    monte_carlo, published = Trials(runs.monte_carlo(example), records), NETWORKS[example]
    found = {latent: Trials(runs.network(example, latent, extended=True), records) for latent in LATENT_SIZES}
    made: list[Claim] = [_pf_claim(None, monte_carlo, example)]
    for latent, trials in found.items():
        within = FigureClaim(
            text=f"Latent size {latent} is within 2% of MCS on the same population: its mean absolute difference",
            published=0.0,
            tolerance=LARGEST_DIFFERENCE,
            nulls=[1.0],
            ours=mean_of(np.abs(trials.differences(monte_carlo))),
            budget=_budget(trials, monte_carlo),
            headlines=[_WITHIN, _ONE_SUFFICES] if latent == 1 else [_WITHIN],
        )
        made += [_pf_claim(latent, trials, example), within]

    seeds, budget = list(found[LATENT_SIZES[-1]].values), _budget(monte_carlo, *found.values())
    ours = {latent: np.abs(trials.differences(monte_carlo, seeds)) for latent, trials in found.items()}
    theirs = {latent: abs(column.difference) for latent, column in published.items()}
    best, *others = sorted(LATENT_SIZES, key=theirs.__getitem__)
    text = f"Latent size {best} is nearest to MCS: the others' mean absolute difference, less its own"
    gains = np.mean([ours[latent] for latent in others], axis=0) - ours[best]
    made.append(
        ordering_claim(text, gains, budget, published=np.mean([theirs[each] for each in others]) - theirs[best])
    )
    for smaller, larger in pairwise(LATENT_SIZES if example == "branches" else ()):
        ratios = np.log10(found[smaller].each("loss", seeds) / found[larger].each("loss", seeds))
        text = f"The loss falls from latent size {smaller} to {larger}: log10 of the ratio"
        fall = math.log10(published[smaller].loss / published[larger].loss)
        made.append(ordering_claim(text, ratios, budget, published=fall))
    return made


def every_run_claims(runs: Runs, records: Records) -> list[Claim]:
    """The paper's six successes in six show, with 95% confidence, only that the share is above 0.05 ** (1 / 6).

    Seeds that only latent size 1 has are left out, or that one case would outweigh the others.
    """
    cells = [
        (Trials(runs.network(example, latent), records), Trials(runs.monte_carlo(example), records))
        for example in TITLES
        for latent in LATENT_SIZES
    ]
    differences = np.concatenate([trials.differences(monte_carlo) for trials, monte_carlo in cells])
    claim = FigureClaim(
        text="Runs are within 2% of MCS as often as the paper's six in six imply: the share that are",
        published=1.0,
        tolerance=1 - 0.05 ** (1 / len(cells)),
        nulls=[0.0],
        ours=share_of(np.abs(differences) <= LARGEST_DIFFERENCE),
        budget=_budget(*(trials for cell in cells for trials in cell)),
        headlines=[_WITHIN],
    )
    return [claim]


def separation_claims(runs: Runs, records: Records) -> list[Claim]:
    """All the inputs part the classes by definition, so the null result is what as few inputs do."""
    made: list[Claim] = []
    for example, title in TITLES.items():
        controls = Trials(runs.controls(example), records)
        for latent in LATENT_SIZES[: _INPUTS[example] - 1]:
            trials, unlearnt = Trials(runs.network(example, latent), records), controls.each(f"inputs {latent}")
            gains, budget = trials.each("separation", controls.values) - unlearnt, _budget(trials, controls)
            distinct = FigureClaim(
                text=f"{title}, latent size {latent}: the share of failures whose nearest neighbour fails",
                published=1.0,
                tolerance=_MOST_MIXING,
                nulls=[null if (null := float(unlearnt.mean())) < 1 else 0.0],
                ours=mean_of(trials.each("separation")),
                budget=budget,
                headlines=[_SEPARATE, _ONE_SUFFICES] if latent == 1 else [_SEPARATE],
            )
            text = f"{title}, latent size {latent}: that share, less what as many of the inputs give"
            made += [distinct, ordering_claim(text, gains, budget, headlines=[_SEPARATE])]
    return made


def _pf_claim(latent: int | None, trials: Trials, example: str) -> Claim:
    """The paper's figure has the sampling error of its population, and a network's has its stated error too."""
    published = (NETWORKS[example][latent] if latent else MONTE_CARLO[example]).pf
    sampling_error = 1.96 * math.sqrt(published * (1 - published) / POPULATION[example])
    return pf_claim(
        f"Pf with latent size {latent}" if latent else "Pf by MCS",
        published=published,
        reference=REFERENCE[example],
        tolerance=math.hypot(sampling_error, LARGEST_DIFFERENCE * published if latent else 0),
        ours=mean_of(trials.each("pf")),
        budget=trials.budget,
        kind="method" if latent else "baseline",
    )


def _budget(*found: Trials) -> str:
    return joint_budget([trials.budget for trials in found])
