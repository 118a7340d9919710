import runpy
import shutil
from pathlib import Path

import pytest
from scipy import stats

import reliability_tf as rt

pytestmark = pytest.mark.skipif(not shutil.which("ccx"), reason="CalculiX is not installed: apt install calculix-ccx")

FOLDER = Path(__file__).parents[2] / "examples/calculix"
EXAMPLE = runpy.run_path(str(FOLDER / "cantilever.py"))


def test_form_and_active_learning_agree_with_beam_theory(tmp_path, monkeypatch):
    def study():
        problem = EXAMPLE["cantilever"](tmp_path / "beam.sqlite")
        return rt.form(problem), rt.active_learning(problem, rng=0)

    beta = EXAMPLE["beam_theory_beta"]()
    form, learnt = study()
    # The models may differ by the whole shear term, 0.1% of the deflection, which is 0.006 in beta and 2% in Pf.
    assert form.beta == pytest.approx(beta, abs=0.006)
    assert learnt.pf == pytest.approx(stats.norm.sf(beta), rel=0.02 + 0.04)  # and the method's own tolerance

    monkeypatch.setenv("PATH", "")  # a second run needs no solver
    assert [result.pf for result in study()] == [form.pf, learnt.pf]


def test_calculix_reads_20_characters_and_we_write_no_more(tmp_path):
    deck = (FOLDER / "cantilever.inp").read_text()

    def deflection(text, load):
        (tmp_path / "cantilever.inp").write_text(deck.replace("{{load}}", text))
        return rt.external_program(
            ["ccx", "-i", "cantilever"],
            templates=tmp_path / "cantilever.inp",
            read=lambda folder: float((folder / "cantilever.dat").read_text().split()[-2]),
            timeout=60,
        )(load=load, modulus=210e3)

    load, compliance = 1.234567890123457e-05, deflection("{{load}}", 1.0)
    assert deflection(repr(load), 0) == pytest.approx(1e5 * load * compliance, rel=1e-5)  # 21 lose the exponent
    for text, value in (("{{load}}", load), ("{{load}}", -load), ("{{load:25.16e}}", load)):
        assert deflection(text, value) == pytest.approx(value * compliance, rel=1e-5)  # it prints seven digits
