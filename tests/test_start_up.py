"""A first result in a fresh interpreter, under the settings that users bring."""

import os
import subprocess
import sys

import pytest

FIRST_RESULT = """
import logging, os, warnings
logging.getLogger("tensorflow").setLevel(logging.DEBUG + 5)
import reliability_tf as rt

warnings.simplefilter("ignore", rt.ReliabilityWarning)
result = rt.pinn(rt.catalog.decay().physics, tolerance=0.05, progress=False, rng=0)
assert result.interval[0] < 3.539e-3 < result.interval[1]
assert logging.getLogger("tensorflow").level == logging.DEBUG + 5
assert "TF_CPP_MIN_LOG_LEVEL" not in os.environ
"""
OTHER_NETWORKS = """
rt.pinn_ra(rt.catalog.decay().physics, points=50, rmsprop_iterations=5, lbfgs_iterations=5, progress=False, rng=0)
rt.neural_hybrid(rt.catalog.decay().black_box, initial_calls=20, adam_iterations=5, population=2000, progress=False)
"""


def run(script, **variables):
    plain = {name: value for name, value in os.environ.items() if not name.startswith(("TF_", "KERAS_"))}
    return subprocess.run([sys.executable, "-c", script], env=plain | variables, capture_output=True, text=True)


def test_tensorflow_prints_nothing_and_no_level_changes():
    done = run(FIRST_RESULT)
    assert (done.returncode, done.stdout, done.stderr) == (0, "", "")


def test_a_user_who_imports_tensorflow_first_gets_no_more_than_its_import_prints():
    done = run("import sys, tensorflow; print('imported', file=sys.stderr, flush=True)\n" + FIRST_RESULT)
    assert done.returncode == 0, done.stderr
    assert done.stderr.endswith("imported\n")


def test_legacy_keras_makes_no_difference():
    pytest.importorskip("tf_keras")
    done = run(FIRST_RESULT + OTHER_NETWORKS, TF_USE_LEGACY_KERAS="1")
    assert done.returncode == 0, done.stderr
