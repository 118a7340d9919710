from pathlib import Path

import numpy as np
import pytest

import reliability_tf as rt


def test_a_saved_model_of_format_1_still_opens(cooling):
    loaded = rt.load(Path(__file__).with_name("saved_model_format1.npz"), rt.PhysicsProblem(**cooling))
    assert (loaded.method, loaded.settings["width"], loaded.history.stops[-1].stage) == ("PINN-RA", 8, "L-BFGS")
    assert loaded.pf == pytest.approx(1.5 + np.log(0.3), rel=0.01)
