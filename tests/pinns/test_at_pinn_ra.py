import warnings

import numpy as np
import pytest
from scipy import optimize, stats

import reliability_tf as rt

SMALL = {"depth": 2, "width": 12, "points": 1024, "batch_size": 64, "epochs": 12, "sampling_tolerance": 0.05}


def briefly(problem, **options):
    with warnings.catch_warnings(action="ignore", category=rt.ReliabilityWarning):
        return rt.at_pinn_ra(problem, **{**SMALL, "progress": False, "rng": 0, **options})


def weights_of(result):
    return result.model.network.flat_weights()


@pytest.fixture(scope="module")
def problem(cooling):
    return rt.PhysicsProblem(**cooling)


@pytest.fixture(scope="module")
def brief(problem):
    return briefly(problem, sharpness=10, precision="float64")


@pytest.fixture(scope="module")
def decay():
    return rt.at_pinn_ra(rt.catalog.decay().physics, points=7680, batch_size=256, progress=False, rng=0)


def test_a_short_training_reaches_the_exact_pf_of_the_decay_ode(decay):
    assert decay.pf == pytest.approx(stats.norm.sf(2 + np.log(2)), rel=0.046)  # the paper's error, and 3 deviations
    assert (decay.method, decay.calls, decay.interval_covers) == ("AT-PINN-RA", 0, "sampling")
    assert decay.history.stops[-1].outcome == "stalled"
    assert decay.epochs == decay.focus.epochs[-1] > 100


def test_the_batches_move_to_the_limit_state(decay):
    focus = decay.focus
    exact = np.exp(-np.abs(np.exp(-focus.anchors["Z"]) - 0.5))
    assert focus.weights[-1] == pytest.approx(exact / exact.sum(), abs=0.02)
    first, last = (np.abs(focus.batch(epoch)["Z"] - np.log(2)).mean() for epoch in (0, decay.epochs))
    assert last < first / 2
    with pytest.raises(ValueError, match="nearest is 10"):
        focus.batch(11)


def test_a_limit_state_outside_the_graph_trains_the_same_network(brief, cooling):
    untraceable = rt.PhysicsProblem(**{**cooling, "limit_state": lambda s: np.minimum(s.u(t=1), 1e9) - 0.3})
    outside = briefly(untraceable, sharpness=10, precision="float64")
    assert (brief.settings["traced"], outside.settings["traced"]) == (True, False)
    assert weights_of(outside) == pytest.approx(weights_of(brief), abs=1e-8)


def test_a_trace_that_disagrees_with_numpy_is_not_used(cooling):
    def two_faced(s):
        return s.u(t=1) - (0.3 if isinstance(s.u(t=1), np.ndarray) else 0.6)

    assert not briefly(rt.PhysicsProblem(**{**cooling, "limit_state": two_faced}), epochs=1).settings["traced"]


def test_the_baseline_starts_from_the_same_network_and_ends_elsewhere(problem):
    seen = {True: [], False: []}
    for adaptive, margins in seen.items():
        result = briefly(
            problem,
            adaptive=adaptive,
            epochs=2,
            callback=lambda epoch, surrogate, margins=margins: margins.append(float(surrogate.evaluate(k=1.0)[0])),
        )
    assert result.focus is None
    assert [one == other for one, other in zip(*seen.values(), strict=True)] == [True, False, False]


def test_a_resumed_training_equals_an_unbroken_one(brief, problem, cooling, tmp_path):
    options = {"sharpness": 10, "precision": "float64", "checkpoint": tmp_path / "run.npz"}
    briefly(problem, epochs=5, **options)
    resumed = briefly(problem, rng=None, **options)
    assert np.array_equal(weights_of(resumed), weights_of(brief))
    assert np.array_equal(briefly(problem, **options).focus.weights, brief.focus.weights)
    with pytest.raises(ValueError, match="belongs to another training"):
        briefly(rt.PhysicsProblem(**{**cooling, "limit_state": lambda s: s.u(t=1) - 0.4}), **options)


def test_two_networks_are_saved_and_loaded_with_their_focus(tmp_path):
    spring = rt.PhysicsProblem(
        inputs={"k": rt.uniform(1, 2)},
        domain={"t": (0, 1)},
        fields=["x", "v"],
        residual=lambda p: [p.diff("x", "t") - p.v, p.diff("v", "t") + p.k * p.x],
        conditions=[rt.Condition(at={"t": 0}, residual=lambda p: [p.x - 1, p.v])],
        limit_state=lambda s: s.x(t=1) - np.cos(np.sqrt(1.5)),
    )
    result = briefly(spring, separate_networks=True, epochs=200, learning_rate=0.01, patience=200)
    assert result.pf == pytest.approx(0.5, abs=0.02)  # x(1) = cos √k, to within 0.008
    assert result.model.count_params() == 2 * (3 * 12 + 13 * 12 + 13)
    result.save(tmp_path / "spring.npz")
    with warnings.catch_warnings(action="ignore", category=rt.ReliabilityWarning):
        loaded = rt.load(tmp_path / "spring.npz", spring)
    assert (loaded.pf, loaded.epochs) == (result.pf, result.epochs)
    assert np.array_equal(loaded.focus.batch(10)["k"], result.focus.batch(10)["k"])


def test_a_root_that_does_not_exist_at_first_stops_nothing():
    falling = rt.PhysicsProblem(
        inputs={"speed": rt.uniform(1.5, 2.5)},
        domain={"t": (0, 1)},
        fields={"u": lambda p, net: 1 + p.t * net},
        residual=lambda p: p.diff("u", "t") + p.speed,
        limit_state=lambda s: s.u.root("t") - 0.5,
    )
    result = briefly(falling, output_scale=0.3, learning_rate=0.01, epochs=60, refresh=16, sharpness="auto")
    assert result.focus.weights[0] == pytest.approx(np.full(10, 0.1))
    assert result.focus.anchors["speed"][result.focus.weights[-1].argmax()] == pytest.approx(2, abs=0.1)
    assert result.pf == pytest.approx(0.5, abs=0.05)  # its sampling tolerance, and as much for the network


def test_a_limit_state_that_raises_at_first_stops_nothing(cooling):
    def strict(s):
        u = s.u(t=1)
        optimize.brentq(lambda c: c - u[0], 0, 0.8, xtol=1e-4)  # raises until the network has learnt some decay
        return u - 0.3 * s.k

    result = briefly(rt.PhysicsProblem(**{**cooling, "limit_state": strict}), learning_rate=0.01, output_scale=0.1)
    assert result.focus.weights[0] == pytest.approx(np.full(10, 0.1))
    assert np.ptp(result.focus.weights[-1]) > 0


def test_a_large_g_is_named_as_the_reason_for_doubt(cooling):
    in_pascals = rt.PhysicsProblem(**{**cooling, "limit_state": lambda s: 1e6 * (s.u(t=1) - 0.3)})
    with pytest.warns(rt.ReliabilityWarning, match='raise epochs.*sharpness="auto"'):
        assert not rt.at_pinn_ra(in_pascals, **SMALL, progress=False, rng=0).converged


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"sharpness": -1}, "away from the limit state"),
        ({"sharpness": "automatic"}, "'auto'"),
        ({"sharpness": np.nan}, "sharpness"),
        ({"anchors": 0}, "anchors"),
        ({"anchors": 10**6}, "anchors"),
        ({"points": 500}, "With points=500, batch_size"),
        ({"points": 10**9}, "points"),
        ({"decay": 7}, "would raise the learning rate"),
        ({"callback": 3}, "callback must be a function"),
    ],
)
def test_bad_settings_are_refused(problem, options, cause):
    with pytest.raises((ValueError, TypeError), match=cause):
        rt.at_pinn_ra(problem, **options)
