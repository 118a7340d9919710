"""Whether our cap on L-BFGS, which is below the paper's, may count as the paper's setting."""

from ..harness.paper import Records
from .plan import Runs
from .published import LBFGS_CAP, METHOD_ROWS
from .tolerances import sampling_error

CAPPED = "capped"  # the paper's settings, but for a cap that may matter


def checked_budget(budget: str, example: str, runs: Runs, records: Records) -> str:
    """The label for a claim on this example's networks. One run at twice the cap answers for all of them."""
    if budget != "paper" or runs.setting(example, "lbfgs_iterations") >= LBFGS_CAP:
        return budget
    pfs = _at_the_cap_and_twice(example, runs, records)
    return budget if pfs and _settled(example, *pfs) else CAPPED


def cap_notes(example: str, runs: Runs, records: Records) -> list[str]:
    cap = runs.setting(example, "lbfgs_iterations")
    if runs.networks(example)[0].budget != "paper" or cap >= LBFGS_CAP:
        return []
    opening = f"L-BFGS stops at {cap:,} iterations, and the paper allows {LBFGS_CAP:,}."
    if not (pfs := _at_the_cap_and_twice(example, runs, records)):
        return [f"{opening} Without a run at twice that cap, the network's claims count as not tested."]
    finding = "so the cap counts as the paper's" if _settled(example, *pfs) else "so the cap is too low for a verdict"
    return [f"{opening} Twice that cap takes the first trial from {pfs[0]:.4g} to {pfs[1]:.4g}, {finding}."]


def _at_the_cap_and_twice(example: str, runs: Runs, records: Records) -> list[float]:
    found = [records(runs.networks(example)[0]), records(runs.at_twice_the_cap(example))]
    pfs = [record.number("pf") for record in found if record]
    return pfs if len(pfs) == len(found) else []


def _settled(example: str, at_cap: float, at_twice: float) -> bool:
    """It moves by less than one standard error of the paper's own figure."""
    return abs(at_twice - at_cap) <= sampling_error(example, METHOD_ROWS[example]["PI-DNN"].pf) / 1.96
