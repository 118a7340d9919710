import pytest

import reliability_tf as rt


@pytest.fixture(scope="session")
def cooled(cooling):
    return rt.pinn(rt.PhysicsProblem(**cooling), progress=False, rng=0)
