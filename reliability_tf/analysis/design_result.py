"""What `rt.design` returns, and what it says of the targets."""

from collections.abc import Mapping
from dataclasses import dataclass

from scipy import special

from ..base.arrays import Array
from ..base.display import Tabulated
from ..base.errors import ConvergenceError
from ..problem.result import Result
from .design_indices import Index
from .design_space import described
from .design_trials import ONLY, Trials

_MISS = 0.05  # in beta. Chosen: targets are stated to one decimal, so a smaller shortfall rounds to the target


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Design(Tabulated):
    """A design, and how far to trust it.

    Attributes:
        method: The name of the method.
        values: Each variable's value.
        cost: The cost there.
        results: The method's result there, for each limit state. A single problem has the name "limit_state".
        checks: An independent result by sampling for each, unless `check` was false.
        calls: The calls of all the limit states, with those of the checks.
        converged: Whether the search settled, and nothing shows that a target is missed.
        message: Why it stopped, and what the checks showed.
    """

    method: str
    values: dict[str, float]
    cost: float
    results: dict[str, Result]
    checks: dict[str, Result]
    calls: int
    converged: bool
    message: str

    def _rows(self) -> list[tuple[str, str]]:
        rows = [("values", described(self.values)), ("cost", f"{self.cost:.6g}")]
        for label, results in (("beta", self.results), ("checked beta", self.checks)):
            texts = [f"{'' if name == ONLY else name} {each.beta:.3f}".strip() for name, each in results.items()]
            rows += [(label, ", ".join(texts))] * bool(texts)
        verdict = "yes" if self.converged else "NO"
        return [*rows, ("calls", f"{self.calls:,}"), ("converged", verdict), ("message", self.message)]


class TargetOutOfReach(ConvergenceError, ValueError):
    """The input is at fault, but only a search could show that."""


def verdicts(
    at_end: Mapping[str, Index], checks: Mapping[str, Result], targets: Mapping[str, float]
) -> tuple[list[str], list[str]]:
    """The caveats and the notes."""
    caveats, notes = list[str](), list[str]()
    for name, (beta, result, cause) in at_end.items():
        target, check, on = targets[name], checks.get(name), "" if name == ONLY else f" for {name!r}"
        if result is None:
            ruled_out = check is not None and check.pf < special.ndtr(-target)
            (notes if ruled_out else caveats).append(f"The method gave no result{on} at this design: {cause}")
        elif not result.converged and not (result.pf == 0 and beta > target + _MISS):
            caveats.append(f"{result.method} did not converge{on}. {result.message}")
        if check is None:
            continue
        high, low = -special.ndtri(check.interval or (check.pf, check.pf))
        seen = f"{check.method} gives beta = {check.beta:.3f} ({low:.3f} to {high:.3f}){on}, against {target:.4g}"
        if high < target - _MISS:
            excess = check.pf / special.ndtr(-target)
            remedy = "Design with method=rt.estimate." if result is None or not result.interval else "Lower cov."
            caveats.append(f"The target is missed: {seen}, so Pf is {excess:.2g} times too high. {remedy}")
        elif high < target:
            notes.append(f"The target is missed by a little: {seen}.")
        elif not check.converged and low < target - _MISS:
            notes.append(f"The check could not tell: {seen}. {check.message}")
        else:
            notes.append(f"{seen}.")
    return caveats, notes if checks else [*notes, "It was not checked by sampling."]


def out_of_reach(trials: Trials, x: Array, at_end: Mapping[str, Index], targets: Array) -> ConvergenceError:
    shortfalls = [
        (f"the best beta reached is {index.beta:.3f}" if index.result else f"the method failed ({index.cause})")
        + ("" if name == ONLY else f" for {name!r}")
        + f", against a target of {target:.4g}"
        for (name, index), target in zip(at_end.items(), targets, strict=True)
        if index.beta < target
    ]
    message = (
        f"No design was found within the bounds that meets the target. At {described(trials.space.values(x))}, "
        f"{'; '.join(shortfalls)}. Widen the bounds, relax any constraints, or lower the target."
    )
    return TargetOutOfReach(message, assembled(trials, x, at_end, {}, [message], []))


def assembled(
    trials: Trials,
    x: Array,
    at_end: Mapping[str, Index],
    checks: dict[str, Result],
    caveats: list[str],
    notes: list[str],
) -> Design:
    results = checks | {name: index.result for name, index in at_end.items() if index.result}
    return Design(
        method="Design" + "".join([f" by {index.result.method}" for index in at_end.values() if index.result][:1]),
        values=trials.space.values(x),
        cost=trials.space.cost(x),
        results=results,
        checks=checks,
        calls=trials.calls,
        converged=not caveats,
        message=" ".join([*caveats, *notes]),
    )
