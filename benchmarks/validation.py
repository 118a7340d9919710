"""Solves each problem with a known answer once, and writes the tables of docs/validation.md.

    python benchmarks/validation.py [formulas] [equations] [inputs] [sensitivities] [design] [updating]

The equations take about four minutes of processor time, and all the rest under one.
"""

import argparse
import datetime
import re
import warnings
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import analysis_problems
import known_problems
import published_cases

import reliability_tf as rt

PAGE = Path(__file__).parents[1] / "docs" / "validation.md"
SEED, COV = 0, 0.02
SAMPLING: dict[str, Any] = {"cov": COV, "rng": SEED, "progress": False}

_BY_QUADRATURE = {
    *("Weibull strength, Gumbel load", "10 variables, Pf 1e-9", "four branches", "uniform strength", "parallel"),
    *("Weibull strength, shifted exponential load", "series, one mode minor", "proof load", "evidence of 1e-9"),
    *("two modes", "curved ridge", "an event and a measurement"),
}
_SEPARATE = "Separate solution, quadrature"
_EQUATIONS = {  # what the problem is, and where its reference comes from
    "floor": ("oscillator near resonance, 26 cycles", _SEPARATE),
    "blast_pulse": ("oscillator under a pulse of random length", _SEPARATE),
    "stiff_kinetics": ("Robertson's reactions", _SEPARATE),
    "layered_wall": ("heat through two materials", _SEPARATE),
    "consolidation": ("Terzaghi's clay layer", _SEPARATE),
    "plume_front": ("advection and dispersion", _SEPARATE),
    "pressurised_bore": ("plane strain on a ring", _SEPARATE),
    "cooling_fin": ("steady heat in one coordinate", "Closed-form solution, sampled"),
    "timber_beam": ("bending with a random field", "Unit load method, sampled"),
    "drop_shock": ("two nonlinear masses", "Runge-Kutta, sampled"),
    "chloride_ingress": ("diffusion over 50 years", "Duhamel's integral, sampled"),
    "quenched_bar": ("transient heat in a plane", "Series solution, sampled"),
    "steel_plate": ("Kirchhoff plate", "Navier's series, sampled"),
    "decay": ("linear ODE", "Chakraborty (2020); closed form"),
    "cascade": ("three nonlinear reactions", "Chakraborty (2020); separate solver, sampled"),
    "burgers": ("Burgers' equation", "Chakraborty (2020); separate solver, root in its one input"),
    "elastic_plate": ("plane elasticity on a polygon", "Zhang and Shafieezadeh (2022); quadrature"),
}


class Row(NamedTuple):
    problem: str
    source: str
    reference: float
    ours: float
    interval: tuple[float, float] | None
    method: str
    converged: bool

    @property
    def holds(self) -> bool:
        return self.interval is not None and self.interval[0] <= self.reference <= self.interval[1]

    def __str__(self) -> str:
        interval = "{:.4g} to {:.4g}".format(*self.interval) if self.interval else "None"
        interval += ", **misses**" * bool(self.interval and not self.holds)
        cells = [self.problem, self.source, f"{self.reference:.5g}", f"{self.ours:.5g}", interval]
        cells += [f"{self.ours / self.reference - 1:+.2%}"]
        return f"| {' | '.join(cells)} | {self.method}{', **not converged**' * (not self.converged)} |"


def _of_pf(problem: str, source: str, reference: float, result: rt.Result) -> Row:
    return Row(problem, source, reference, result.pf, result.interval, result.method, result.converged)


def _of_value(problem: str, source: str, reference: float, ours: float, result: Any) -> Row:
    return Row(problem, source, reference, ours, None, result.method, result.converged)


def _source(name: str) -> str:
    return "Quadrature" if name in _BY_QUADRATURE else "Closed form"


def formulas() -> Iterator[Row]:
    for name, known in known_problems.PROBLEMS.items():
        yield _of_pf(name, _source(name), known.pf, rt.estimate(known.problem, **SAMPLING))
    for name, source, pf in (
        ("oscillator", "Gomes (2024); numerical integration", 2.8596e-2),
        ("linear_sum", "Li et al. (2023); closed form", known_problems.U.sf(3.5)),
    ):
        problem = getattr(rt.catalog, name)().black_box
        yield _of_pf(f"`{name}`", source, pf, rt.estimate(problem, **SAMPLING))
        yield _of_pf(f"`{name}`", source, pf, rt.active_learning(problem, rng=SEED, progress=False))


def equations() -> Iterator[Row]:
    import direct_accuracy  # only now, since it loads TensorFlow

    for name, (what, source) in _EQUATIONS.items():
        result = rt.estimate(direct_accuracy.equations(name), **SAMPLING)
        yield _of_pf(f"`{name}`: {what}", source, direct_accuracy.REFERENCE[name], result)


def inputs() -> Iterator[Row]:
    frank = "Frank copula: Pf", "Lebrun and Dutfoy (2009); quadrature", published_cases.frank_pf()
    yield _of_pf(*frank, rt.estimate(published_cases.FRANK, **SAMPLING))
    yield _of_pf(*frank, rt.form(published_cases.FRANK))
    for name, limit_state in {"height": lambda Hs: 15.23 - Hs, "period": lambda T: 13.96 - T}.items():
        result = rt.form(rt.Problem(published_cases.SEA_STATES, limit_state))
        yield _of_value(f"Sea states, wave {name}: β", "Haselsteiner et al. (2017); quoted", 4.194, result.beta, result)
    sampled = rt.estimate(published_cases.decaying_resistance(), **SAMPLING)
    yield _of_pf("Decaying resistance under a Gaussian process: Pf", "Sudret (2008); quoted", 0.0158, sampled)


def sensitivities() -> Iterator[Row]:
    """Every parameter of the published case, and the first parameter of each other problem."""
    for name, known in analysis_problems.SENSITIVITIES.items():
        published = name == "correlated lognormals"
        source = "Bourinet (2017); closed form" if published else _source(name)
        truths = list(known.derivatives().items())[: None if published else 1]
        by_form = [rt.sensitivities(known.problem)] if published else []
        for found in [*by_form, rt.sensitivities(known.problem, method=rt.estimate, **SAMPLING)]:
            for (key, kind), (truth, _) in truths:
                label = f"{name}: {kind} of {key if isinstance(key, str) else ' and '.join(key)}"
                interval = found.beta_interval[key][kind] if found.beta_interval else None
                yield Row(label, source, truth, found.beta[key][kind], interval, found.result.method, found.converged)


def design() -> Iterator[Row]:
    bounds, source = {"b": (5, 15), "h": (15, 25)}, "Kuschel and Rackwitz (1997); quoted"
    column = rt.design(published_cases.short_column, variables=bounds, cost=lambda b, h: b * h, beta=2.5, rng=SEED)
    yield _of_value("Short column: width", source, 8.668, column.values["b"], column)
    yield _of_value("Short column: depth", source, 25, column.values["h"], column)
    source = "Sørensen's notes; quoted"
    for load, z, factor in (("Q1", 3.0431, 1.07), ("Q2", 3.0477, 1.10)):
        problem = partial(published_cases.load_combination, load)
        found: Any = rt.design(problem, variables={"z": (1, 10)}, cost=lambda z: z, beta=4.3, rng=SEED)
        yield _of_value(f"{load} leads: z", source, z, found.values["z"], found)
        factors = found.results["limit_state"].partial_factors({"R": 0.05, "G": "mean", load: 0.98})
        for name, quoted in {"R": 0.85, "G": 1.04, load: factor}.items():
            yield _of_value(f"{load} leads: factor on {name}", source, quoted, factors[name], found)


def updating() -> Iterator[Row]:
    for name, (problem, evidence, pf) in analysis_problems.UPDATES.items():
        yield _of_pf(name, _source(name), pf, rt.update(problem, **evidence, **SAMPLING))


SECTIONS = {each.__name__: each for each in (formulas, equations, inputs, sensitivities, design, updating)}


def table(rows: list[Row]) -> str:
    held, intervals = sum(row.holds for row in rows), sum(row.interval is not None for row in rows)
    stamp = f"Version {rt.__version__}, seed {SEED}, run on {datetime.date.today()}."
    stamp += f" The interval holds the reference in {held} of the {intervals} rows that have one." * bool(intervals)
    header = "| Problem | Source | Reference | Ours | 95% interval | Difference | Method |"
    return "\n".join([header, "|---" * 7 + "|", *map(str, rows), "", stamp])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("sections", nargs="*", default=list(SECTIONS))
    names = parser.parse_args().sections
    if unknown := set(names) - set(SECTIONS):
        parser.error(f"There is no section {unknown.pop()!r}. Choose from {', '.join(SECTIONS)}.")
    warnings.simplefilter("ignore", rt.ReliabilityWarning)  # the row says so
    for name in names:
        rows = []
        for row in SECTIONS[name]():
            print(row, flush=True)
            rows.append(row)
        start, end = f"<!-- {name} -->\n", "<!-- end -->"
        old = re.compile(f"{start}.*?{end}", re.S)
        PAGE.write_text(old.sub(f"{start}\n{table(rows)}\n\n{end}", PAGE.read_text("utf-8")), "utf-8")


if __name__ == "__main__":
    main()
