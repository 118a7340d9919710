"""FORM's sensitivities and FORM on a nested system, beside OpenTURNS: the gap between the answers, and the calls.

python benchmarks/analysis_beside_openturns.py
"""

from typing import Any

import numpy as np
import openturns as ot
from estimators_beside_openturns import SMOOTH, Case
from scipy import special

import reliability_tf as rt

_MOMENTS = {"lognormal": ot.LogNormalMuSigma, "gumbel": ot.GumbelMuSigma, "weibull": ot.WeibullMinMuSigma}


def _solver(case: Case) -> Any:
    solver = ot.AbdoRackwitz()
    solver.setStartingPoint([mean for _, mean, _ in case.inputs])
    return solver


def sensitivities(case: Case) -> tuple[float, int, int]:
    """The largest gap, in beta for each standard deviation of change, and each side's calls."""
    ours, case.calls = rt.sensitivities(case.ours()), 0
    analysis = ot.FORM(_solver(case), case.theirs())
    analysis.run()
    gaps = []
    for index, native in enumerate(
        list(analysis.getResult().getHasoferReliabilityIndexSensitivity())[: len(case.inputs)]
    ):
        family, mean, std = case.inputs[index]
        # Theirs are by a family's native parameters, so the chain rule takes them to the moments.
        chain = np.array(_MOMENTS[family](mean, std).gradient())[:2] if family in _MOMENTS else np.eye(2)
        gaps.append(std * np.abs(chain @ np.array(native) - list(ours.beta[f"x{index}"].values())).max())
    return max(gaps), ours.calls, case.calls


def nested_system() -> tuple[float, float, int, int]:
    """Either both of two bars yield, or their anchor does. Each side's beta, and then each side's calls."""
    inputs = [("lognormal", 10.0, 1.0), ("lognormal", 11.0, 1.5), ("weibull", 14.0, 1.2), ("gumbel", 5.0, 1.0)]
    cases = [Case(inputs, lambda *x, index=index: x[index] - x[3]) for index in range(3)]
    first, second, anchor = (case.ours().limit_state for case in cases)
    system = rt.series(bars=rt.parallel(first=first, second=second), anchor=anchor)
    ours = rt.form(rt.Problem(cases[0].ours().inputs, system))

    events = [case.theirs() for case in cases]
    shared = events[0].getAntecedent()
    events = [
        ot.ThresholdEvent(ot.CompositeRandomVector(each.getFunction(), shared), ot.LessOrEqual(), 0) for each in events
    ]
    analysis = ot.SystemFORM(_solver(cases[0]), ot.UnionEvent([ot.IntersectionEvent(events[:2]), events[2]]))
    analysis.run()
    theirs = -special.ndtri(analysis.getResult().getEventProbability())
    return ours.beta, theirs, ours.calls, sum(case.calls for case in cases)


def main() -> None:
    print("| Problem | Largest gap | Our calls | OpenTURNS's calls |\n|---|---|---|---|")
    for name, case in SMOOTH.items():
        print("| Sensitivities: {} | {:.0e} | {} | {} |".format(name, *sensitivities(case)))
    ours, theirs, *calls = nested_system()
    print(f"| Nested system, β = {ours:.4f} | {abs(ours - theirs):.0e} | {calls[0]} | {calls[1]} |")


if __name__ == "__main__":
    main()
