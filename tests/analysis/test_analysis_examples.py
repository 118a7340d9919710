import runpy
from pathlib import Path

import numpy as np
import pytest
from scipy import integrate, stats

import reliability_tf as rt


def example(name):
    return runpy.run_path(str(Path(__file__).parents[2] / "examples" / "analysis" / f"{name}.py"))


def test_the_tie_rods_two_methods_agree():
    by_form, by_sampling = example("tie_rod_sensitivities")["main"]()
    for name, kinds in by_form.beta.items():
        for kind, value in kinds.items():
            width = np.ptp(by_sampling.beta_interval[name][kind])  # four standard errors, beside FORM's own few percent
            assert by_sampling.beta[name][kind] == pytest.approx(value, abs=width + 0.03 * abs(value))


def test_the_floor_beam_is_as_slender_as_allowed_and_just_stiff_enough():
    design, factors = example("floor_beam_design")["main"]()
    assert design.values["depth"] == pytest.approx(4 * design.values["width"], rel=1e-4)
    assert design.results["deflection"].beta == pytest.approx(1.5, abs=1e-3)
    assert factors["strength"] < 1 < factors["permanent"] < factors["imposed"]


def test_the_girder_matches_weighted_samples():
    girder = example("bridge_girder_update")
    x = girder["problem"].inputs.sample(400_000, rng=0)
    fails = girder["problem"].inputs["moment"].sf(x["strength"] * x["section"] * girder["SECTION_MODULUS"])
    carried, tested = (
        girder["carried_the_proof_load"](x["strength"], x["section"]) <= 0,
        np.exp(girder["coupons"](x["strength"])),
    )
    for result, weights in zip(girder["main"]().values(), (None, carried, tested, carried * tested), strict=True):
        assert result.pf == pytest.approx(np.average(fails, weights=weights), rel=4 * 0.05)


def test_the_cantilever_matches_the_unit_load_method():
    beam = example("cantilever_all_the_way")
    first_try, design, tested = beam["main"]()
    length, load = beam["LENGTH"], rt.gumbel(mean=5, cov=0.2)
    shape = integrate.quad(lambda x: (length - x) ** 3 / 2 / (1 - beam["TAPER"] * x / length) ** 3, 0, length)[0]
    moduli = beam["fit"].predictive.ppf((np.arange(20_000) + 0.5) / 20_000)

    def flexibility(depth):
        return 12 * shape / (1e6 * moduli * beam["WIDTH"] * depth**3)

    def beta(depth, weights=None):
        return stats.norm.isf(np.average(load.sf(beam["LIMIT"] / flexibility(depth)), weights=weights))

    exact = (beta(0.301) - beta(0.299)) / 0.002
    assert first_try.beta["depth"]["value"] == pytest.approx(exact, rel=0.03)  # FORM's own error
    depth = design.values["depth"]
    assert beta(depth) == pytest.approx(3, abs=0.05)  # what the check allows FORM
    weights = stats.norm.pdf(beam["MEASURED"], beam["TEST_LOAD"] * flexibility(depth), beam["GAUGE_ERROR"])
    assert tested.pf == pytest.approx(stats.norm.sf(beta(depth, weights)), rel=4 * 0.05)
    assert tested.interval_covers == "sampling and discretisation"
