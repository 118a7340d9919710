import runpy
import shutil
from pathlib import Path

import pytest
from scipy import stats

import reliability_tf as rt

pytestmark = pytest.mark.skipif(not shutil.which("ccx"), reason="CalculiX is not installed: apt install calculix-ccx")

EXAMPLE = runpy.run_path(str(Path(__file__).parents[2] / "examples/calculix/cantilever.py"))


def test_form_and_active_learning_agree_with_beam_theory(tmp_path, monkeypatch):
    def study():
        problem = EXAMPLE["cantilever"](tmp_path / "beam.sqlite")
        return rt.form(problem, step=1e-2), rt.active_learning(problem, rng=0)

    beta = EXAMPLE["beam_theory_beta"]()
    form, learnt = study()
    # The models may differ by the whole shear term, 0.1% of the deflection, which is 0.006 in beta and 2% in Pf.
    assert form.beta == pytest.approx(beta, abs=0.006)
    assert learnt.pf == pytest.approx(stats.norm.sf(beta), rel=0.02 + 0.04)  # and the method's own tolerance

    monkeypatch.setenv("PATH", "")  # a second run needs no solver
    assert [result.pf for result in study()] == [form.pf, learnt.pf]
