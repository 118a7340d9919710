import numpy as np
import pytest

import reliability_tf as rt

LENGTHS = {"rmsprop_iterations": 1000, "batch_size": 100, "lbfgs_iterations": 300, "loss_reduction": None}


def interrupt_at(stage):
    def progress(report):
        if report.stage == stage:
            raise KeyboardInterrupt

    return progress


def test_a_run_interrupted_in_each_stage_equals_an_unbroken_one(cooling, train, tmp_path):
    problem, path, reports = rt.PhysicsProblem(**cooling), tmp_path / "run.npz", []
    for stage in ("RMSprop", "L-BFGS"):
        with pytest.raises(KeyboardInterrupt):
            train(problem, **LENGTHS, checkpoint=path, progress=interrupt_at(stage), rng=3)
    resumed = train(problem, **LENGTHS, checkpoint=path, progress=reports.append, rng=None)
    unbroken = train(problem, **LENGTHS, rng=3)

    assert (reports[0].stage, reports[0].done) == ("L-BFGS", 200)
    assert resumed.pf == unbroken.pf
    assert np.array_equal(resumed.history.loss, unbroken.history.loss)
    assert resumed.history.stops == unbroken.history.stops
    assert not resumed.converged  # an iteration limit is not convergence


def test_a_checkpoint_is_extended_but_never_taken_over(cooling, train, tmp_path, capsys):
    problem, path = rt.PhysicsProblem(**cooling), tmp_path / "run.npz"
    short = train(problem, lbfgs_iterations=20, checkpoint=path)
    longer = train(problem, lbfgs_iterations=60, checkpoint=path, progress=True)
    assert longer.history.loss[:-1].tolist() == short.history.loss.tolist()
    shown = capsys.readouterr().err
    assert "L-BFGS reached its limit of 60 iterations.  loss" in shown
    assert "\x1b" not in shown

    stored = path.read_bytes()
    with pytest.raises(ValueError, match="width was 12 there, and is 13 now"):
        train(problem, width=13, checkpoint=path)
    with pytest.raises(ValueError, match="equations differ"):
        train(rt.PhysicsProblem(**{**cooling, "residual": lambda p: p.diff("u", "t") + p.u}), checkpoint=path)
    with pytest.raises(ValueError, match="already 60 iterations"):
        train(problem, lbfgs_iterations=20, checkpoint=path)
    assert path.read_bytes() == stored

    path.write_bytes(stored[:2000])
    with pytest.raises(ValueError, match="damaged"):
        train(problem, checkpoint=path)
