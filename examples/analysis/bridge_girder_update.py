"""An old bridge girder of uncertain strength: what a proof load shows, what three coupons show, and both."""

import numpy as np
from matplotlib import pyplot
from scipy import stats

import reliability_tf as rt

SECTION_MODULUS = 9.0  # litres, so that MPa gives kN m
PROOF_MOMENT = 2100.0  # kN m, with the girder's own weight
COUPONS, COUPON_ERROR = np.array([281.0, 269.0, 288.0]), 15.0  # MPa

problem = rt.Problem(
    inputs={
        "strength": rt.lognormal(mean=260, cov=0.12),  # MPa
        "section": rt.normal(mean=0.95, std=0.04),  # the share that corrosion has left
        "moment": rt.gumbel(mean=1400, cov=0.1),  # kN m, the greatest in a year
    },
    limit_state=lambda strength, section, moment: strength * section * SECTION_MODULUS - moment,
)


def carried_the_proof_load(strength: np.ndarray, section: np.ndarray) -> np.ndarray:
    return PROOF_MOMENT - strength * section * SECTION_MODULUS


def coupons(strength: np.ndarray) -> np.ndarray:
    return stats.norm.logpdf(COUPONS, strength[:, None], COUPON_ERROR).sum(axis=1)


def main() -> dict[str, rt.Result]:
    results: dict[str, rt.Result] = {
        "before any test": rt.estimate(problem, rng=0),
        "after the proof load": rt.update(problem, observed=carried_the_proof_load, rng=0),
        "after the coupons": rt.update(problem, log_likelihood=coupons, rng=0),
        "after both": rt.update(problem, observed=carried_the_proof_load, log_likelihood=coupons, rng=0),
    }
    for when, result in results.items():
        print(f"{when:<22}Pf = {result.pf:.2e}, beta = {result.beta:.2f}")
    return results


if __name__ == "__main__":
    _, ax = pyplot.subplots(figsize=(6.4, 3), layout="constrained")
    for when, result in main().items():
        ax.plot(np.array(result.interval), [when, when], "|-C0", result.pf, when, "oC0")
    ax.set(xlabel="Pf in a year, with its 95% interval", xscale="log", ylim=(3.5, -0.5))
    pyplot.show()
