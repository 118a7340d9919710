"""A cantilever's deflection by CalculiX, checked against beam theory:  python examples/calculix/cantilever.py

It needs the program ccx, from Debian's calculix-ccx. Run it twice: the second run replays the log and calls nothing.
"""

import math
from concurrent.futures import Executor, ThreadPoolExecutor
from pathlib import Path

from matplotlib import pyplot
from scipy import stats

import reliability_tf as rt

LENGTH, WIDTH, DEPTH, ALLOWED_DEFLECTION = 1000.0, 20.0, 40.0, 25.0  # mm
LOAD, LOAD_COV = 1000.0, 0.15  # N
MODULUS, MODULUS_COV = 210e3, 0.05  # MPa


def margin(folder: Path) -> float:
    """The last line of the .dat file holds the tip's node number and its three displacements."""
    _node, _x, y, _z = (folder / "cantilever.dat").read_text().split()[-4:]
    return ALLOWED_DEFLECTION - abs(float(y))


def cantilever(log: str | Path, executor: Executor | None = None) -> rt.Problem:
    return rt.Problem(
        inputs={"load": rt.lognormal(mean=LOAD, cov=LOAD_COV), "modulus": rt.lognormal(mean=MODULUS, cov=MODULUS_COV)},
        limit_state=rt.external_program(
            ["ccx", "-i", "cantilever"],
            templates=Path(__file__).with_name("cantilever.inp"),
            read=margin,
            timeout=60,
            env={"OMP_NUM_THREADS": "1"},
        ),
        log=log,
        executor=executor,
    )


def beam_theory_beta() -> float:
    """Timoshenko's deflection is a constant times load / modulus, so it is lognormal and beta is exact."""
    bending = LENGTH**3 / (3 * WIDTH * DEPTH**3 / 12)
    shear = 2 * LENGTH / (5 / 6 * WIDTH * DEPTH)  # G = E / 2, as Poisson's ratio is zero
    load_variance, modulus_variance = math.log1p(LOAD_COV**2), math.log1p(MODULUS_COV**2)
    log_median = math.log((bending + shear) * LOAD / MODULUS) + (modulus_variance - load_variance) / 2
    return (math.log(ALLOWED_DEFLECTION) - log_median) / math.sqrt(load_variance + modulus_variance)


def main() -> None:
    with ThreadPoolExecutor(2) as executor:  # threads are enough, since the work is in the solver's processes
        problem = cantilever("cantilever.sqlite", executor)
        print(by_form := rt.form(problem))
        print(rt.active_learning(problem, batch_size=2))
    beta = beam_theory_beta()
    print(f"Beam theory\n  Pf            {stats.norm.sf(beta):.4g}\n  beta          {beta:.4f}")
    calls = rt.read_log("cantilever.sqlite")
    calls.to_csv("cantilever.csv")

    _, ax = pyplot.subplots(layout="constrained")
    load, modulus, safe = calls.samples["load"], calls.samples["modulus"], calls.values > 0
    ax.plot(load[safe], modulus[safe], "o", label="Within the limit")
    ax.plot(load[~safe], modulus[~safe], "X", label="Deflects too far")
    ax.plot(by_form.design_point["load"], by_form.design_point["modulus"], "k*", markersize=12, label="Design point")
    ax.set(xlabel="Load, N", ylabel="Modulus, MPa")
    ax.legend()
    pyplot.show()


if __name__ == "__main__":
    main()
